"""The base of the ISL97635A's driver: it decides what to write, and detects power losses.

A change of settings takes three steps, all under the bus lock:

1. `_wake_and_read` reads the registers, which also detects a power loss.
2. `_request` checks the change, and notes it as pending in the chip's state (see `chips.state`).
3. `_write_pending` writes and verifies all that is pending.

Throughout, `live` is the four registers that read back as written: CONTROL, BRT (the PWM duty),
BRTDC (the LED current) and CONFIG. Settings (`Fields`) are the named values that are packed into
them. A register is `programmed` if it differs from its power-up value.

Three things stop the registers from simply being the settings:

- The chip powers up off, but at full brightness and current. Before it is lit, it must be given
  everything that is wanted, and not only what has just changed.
- A 16-bit `level` is made by lowering BRTDC a little, so BRTDC may be under the `current` setting.
- In PWMI mode BRT reads as the pin's duty, and CHANNELS reads as only the strings that are lit.
"""

import math
from collections.abc import Callable, Sequence

from ...errors import BusError, HardwareError
from ...messages import located
from ...transport import I2C, Clock, Pin
from ..chip import Chip
from ..state import BLANKED, NO_POWER, ChipState, Fields, Layout, subset
from . import registers
from ._access import RegisterAccess
from .dimming import level_of
from .registers import DIMMING, POWER_UP, Register, Registers, is_on, is_pwmi, merge, programmed
from .settings import BacklightSettings, Codec, check_dimmable, parse_groups

EN_TO_ON_S = 4.5e-3  # t4: from EN high to switching on. It covers t2, the 80 us before a transfer
EN_TO_FAULTS_S = 30e-3  # t11: from EN high until a short at start-up shows

# Keys of `state.notes`.
LAST_VERIFIED = "held"  # the registers as they last read back, packed by `as_number`
LATCHED = "latched"  # present if the monitor has cleared the fault flag, and the user has not
FAULTS_AT = "faults_at"  # when a failed string will show, in microseconds on the clock
_LOWERED = "lowered"  # present if a level may have left BRTDC under the wanted current


class Core(Chip):
    """The part of `ISL97635A` that keeps the chip in step with its state.

    Its private methods need the bus lock held. `ISL97635A` documents the arguments.
    """

    CHIP = registers.CHIP
    ADDRESS = registers.ADDRESS
    LAYOUT = Layout(registers.VALUES, (LAST_VERIFIED, LATCHED, FAULTS_AT, _LOWERED), merge)

    def __init__(
        self,
        bus: I2C,
        *,
        r_set: float | None = None,
        groups: Sequence[Sequence[int]] = (),
        enable_pin: Pin | None = None,
        defaults: BacklightSettings | None = None,
        name: str = "",
        clock: Clock | None = None,
    ) -> None:
        super().__init__(bus, name, clock)
        self._check_positive(r_set=r_set)
        self._io = RegisterAccess(bus, self.clock)
        self._enable_pin = enable_pin
        with located("groups"):
            self._codec = Codec(self.label, r_set, parse_groups(groups))
        self._identity: int | None = None
        self._just_seen_lit = False  # by `new_faults`, for the `check_power_loss` that follows it
        with located("defaults"):
            fields = self._codec.encode(defaults or BacklightSettings())
        # A function, so that a board can put in one that reads its saved settings when needed.
        self.defaults: Callable[[], Fields] = fields.copy

    def check_power_loss(self, *, quick: bool = False, alone: bool = False) -> None:
        """Mark every setting as pending if the chip is back at its power-up values.

        It reads one register that should be programmed, and the other three only if that one is at
        its power-up value. If none should be programmed, a loss cannot be seen and nothing is read.
        Nor is anything read in a monitor's poll, if `new_faults` has just found the chip lit: it
        powers up dark. A `quick` check is no part of a poll, and `alone` makes no difference.
        """
        seen_lit, self._just_seen_lit = self._just_seen_lit, False
        if seen_lit and not quick:
            return
        with self.state() as state:
            if candidates := programmed(expected_registers(state)):
                sample = {candidates[0]: self._read(candidates[0])}
                if not programmed(POWER_UP | sample):
                    self._retry(lambda: self._read_once(state, sample))

    def sync(self) -> None:
        """Write and verify the pending settings, and switch on if that is wanted."""
        with self.state() as state:
            if state.pending and not state.is_unpowered:
                self._wake()
                self._identify()
                self._write_pending(state, may_light=True)

    def switch(self, reasons: int, *, off: bool, as_of: int | None = None) -> None:
        """Add or remove reasons for being off. Adding one puts the light out at once.

        Removing one writes nothing: "on" is left pending, for `sync` to light the chip in its turn.
        The reasons change even if the chip does not answer.
        """
        with self.state() as state:
            old_reasons, live = state.off, None
            may_be_lit = is_on(expected_registers(state))
            try:
                if off and (may_be_lit or not state.is_unpowered):
                    # The light must come back as it is now, even in settings that nobody requested.
                    live = self._read_registers(state)
                    settings = self._effective_settings(state, live)
                    to_keep = settings if reasons & NO_POWER else subset(settings, "on")
                    state.request_defaults(to_keep)
            finally:
                state.switch(reasons, off=off, as_of=as_of)
                if state.off != old_reasons and "on" in state.wanted:
                    state.request_defaults(subset(state.wanted, "on"))  # BL_CTL must follow
            if live and is_on(live):
                self._write_pending(state, live)  # which writes "on" as 0 while `state.off`
            if state.is_unpowered and self._enable_pin:
                # EN is about to fall and reset the chip. That must not count as a power loss.
                state.notes[LAST_VERIFIED] = registers.as_number(POWER_UP)

    # Step 1: reading

    def _wake_and_read(
        self, state: ChipState, change: Fields, cached: Callable[[], Registers | None] | None = None
    ) -> Registers:
        """`_live_registers`, after raising EN unless the chip is meant to be without power.

        Args:
            change: If there is a `BusError`, this is requested anyway, for a monitor to write.
            cached: Gives the registers without reading them all, or None if they must be read.
        """
        try:
            if not state.is_unpowered:
                self._wake()
            return (cached and cached()) or self._live_registers(state)
        except BusError:
            state.request(change)
            raise

    def _live_registers(self, state: ChipState) -> Registers:
        """Read the registers or, while the power is off, give their power-up values."""
        return dict(POWER_UP) if state.is_unpowered else self._read_registers(state)

    def _read_registers(self, state: ChipState) -> Registers:
        """Check the chip's ID, then `_read_once` with retries."""
        self._identify()
        return self._retry(lambda: self._read_once(state))

    def _read_once(self, state: ChipState, already_read: Registers | None = None) -> Registers:
        """Read the four registers, bar any `already_read`, and note a power loss if they show one.

        They show one if a register has gone back to its power-up value, and all the others are at
        theirs too. Registers with a pending setting are exempt, as they may have been written
        since the loss. Any other mixture is taken for another tool's writes.
        """
        live = dict(already_read or {})
        live |= {register: self._io.read(register) for register in POWER_UP if register not in live}
        if _any_reverted(state, live) and programmed(live):
            # The power may have failed between two of those reads.
            live = {register: self._io.read(register) for register in POWER_UP}
        unexplained = set(programmed(live)) - registers.registers_of(state.pending)
        if _any_reverted(state, live) and not unexplained:
            state.note_power_loss()
            state.notes[LAST_VERIFIED] = registers.as_number(POWER_UP)
            state.save_if_possible()
        return live

    def _read(self, register: Register) -> int:
        """Read one register, with retries."""
        return self._retry(lambda: self._io.read(register))

    def _wake(self) -> None:
        """Hold EN high if it is wired, and wait for the chip to start if it may have been low."""
        if self._enable_pin and self._enable_pin.hold():
            self._io.faults_ready_at = self.clock.now() + EN_TO_FAULTS_S
            self.clock.sleep(EN_TO_ON_S)

    def _identify(self) -> int:
        """Return the ID register, which is read only once. Raises if the chip is another part."""
        if self._identity is None:
            found = self._read(Register.ID)
            if not registers.is_isl97635a(found):
                raise HardwareError(
                    f"the chip at 0x{self.ADDRESS:02x} on {self._bus.name} has ID 0x{found:02x}, "
                    "not 0xc8, so it was not written.",
                    "Other backlight chips use this address. Check the part and the bus.",
                    kind="wrong-chip",
                )
            self._identity = found
        return self._identity

    # Step 2: requesting

    def _request(self, state: ChipState, change: Fields, live: Registers) -> None:
        """Check `change` against the other settings, and request it. Switching on ends blanking.

        Raises:
            InputError: It dims in PWMI mode, or the chip would be on with too much current.
        """
        after = merge(self._effective_settings(state, live), change)
        check_dimmable(change, after["mode"])
        if change.get("on", is_on(live)):
            self._codec.current.check(after["current"])
        state.request(change)
        if change.get("on"):
            state.switch(BLANKED, off=False)

    def _effective_settings(self, state: ChipState, live: Registers) -> Fields:
        """The settings that the chip will have once the pending ones are written.

        Steps and saves start from these. They come from the registers where possible, so that
        another tool's writes count, and from the state where the registers cannot show them.
        """
        if _is_unconfigured(state, live):
            return merge(registers.unpack(live), self._default_settings(), state.wanted)
        unreadable = ["channels"]
        if _current_may_be_lowered(state):
            unreadable += ["level", "current"]
        if is_pwmi(live):
            unreadable += DIMMING  # BRT may read as the pin's duty
        if state.off:
            unreadable += ["on"]  # BL_CTL is clear for now, whatever is wanted
        from_chip = merge(registers.unpack(live), self._infer_level(state, live))
        return merge(from_chip, subset(state.wanted, *unreadable), state.pending)

    def _infer_level(self, state: ChipState, live: Registers) -> Fields:
        """Recover the level and current after a reboot during which the chip kept its power.

        The state is empty then, and a lowered BRTDC would pass for the configured current. So if
        some level gives exactly these registers at the default current, this returns that level
        and current. Otherwise, or if the state knows better, it returns nothing.
        """
        if LAST_VERIFIED in state.notes or "current" in state.wanted:
            return {}
        current = self.defaults().get("current", POWER_UP[Register.BRTDC])
        if not self._codec.current.allows(current):
            return {}
        level = level_of(registers.pair_of(live), current)
        return {} if level is None else {"level": level, "current": current}

    def _default_settings(self) -> Fields:
        """The defaults without "on", as only a request may light the chip."""
        return {name: value for name, value in self.defaults().items() if name != "on"}

    # Step 3: writing

    def _write_pending(
        self, state: ChipState, live: Registers | None = None, *, may_light: bool = False
    ) -> None:
        """Write and verify the pending settings, and mark them as written.

        While the power is meant to be off they stay pending, unless the chip is still lit.

        Args:
            live: The registers, if they are known. That spares the first attempt from reading them.
                A retry always reads them, as the failure may have been a power loss.
            may_light: Whether the chip may be switched on. If not, "on" stays pending.
        """
        if state.is_unpowered and not (live and is_on(live)):
            return

        def attempt() -> None:
            nonlocal live
            before = live or self._read_once(state)
            live = None  # so that a retry reads them
            settings = self._settings_to_write(state, before, may_light=may_light)
            target = self._target_registers(before, settings)
            # Without this note, a power loss during the very first write could not be detected.
            state.notes.setdefault(LAST_VERIFIED, registers.as_number(before))
            self._io.update(before, target, settings.get("channels"))
            if is_on(before) != is_on(target):
                state.notes.pop(LATCHED, None)  # toggling BL_CTL clears the chip's own flag too
            if target[Register.BRTDC] == state.wanted.get("current"):
                state.notes.pop(_LOWERED, None)
            if self._io.faults_ready_at > self.clock.now():
                state.notes[FAULTS_AT] = math.ceil(self._io.faults_ready_at * 1e6)
            state.notes[LAST_VERIFIED] = registers.as_number(target)
            state.mark_written(settings)

        self._retry(attempt)

    def _settings_to_write(self, state: ChipState, live: Registers, *, may_light: bool) -> Fields:
        """Make the `_prerequisites` pending too, and return the settings to write now.

        They are the pending ones, except for "on". That is 0 while there is a reason to be off. It
        is left out if it would light the chip without `may_light`: after a power loss, the picture
        must be put right before it is shown.
        """
        if LAST_VERIFIED not in state.notes or _is_unconfigured(state, live):
            state.note_possible_reset()  # a power loss just now would have left no evidence
        needed = self._prerequisites(state, live)
        if "level" in state.wanted or "level" in needed:
            state.notes[_LOWERED] = 1
        state.request_defaults(needed)
        settings = state.pending
        if state.off and "on" in settings:
            settings["on"] = 0
        if settings.get("on") and not may_light and not is_on(live):
            del settings["on"]
        return settings

    def _prerequisites(self, state: ChipState, live: Registers) -> Fields:
        """The settings that must be written along with the pending ones, even if unchanged."""
        needed: Fields = {}
        if _is_unconfigured(state, live):
            needed = merge(self._default_settings(), state.wanted)  # all, or it would flash
        if subset(state.pending, *DIMMING, "current", "mode"):
            settings = self._effective_settings(state, live)
            uses_level = "level" in settings or _current_may_be_lowered(state)
            if uses_level or self._infer_level(state, live):
                needed |= subset(settings, "level", "current")  # BRTDC depends on both
            if is_pwmi(live):
                needed |= subset(state.wanted, "brightness")  # BRT reads as the pin's duty
        if state.pending.get("on"):
            needed |= self._known_channels(state)  # they can be verified only while lit
        return needed

    def _known_channels(self, state: ChipState) -> Fields:
        """The "channels" setting that is wanted, or else the default one, or else nothing."""
        return subset(self.defaults() | state.wanted, "channels")

    def _target_registers(self, live: Registers, settings: Fields) -> Registers:
        """`live` with `settings` packed in. Raises if that would light it with too much current."""
        mode = subset(registers.unpack(live), "mode")
        target = registers.pack(registers.drop_ignored(mode | settings), live)
        if is_on(target):
            self._codec.current.check(target[Register.BRTDC])
        return target


def cached_registers(state: ChipState) -> Registers | None:
    """The registers as they last read back, or None if they never have or anything is pending."""
    is_current = LAST_VERIFIED in state.notes and not state.pending
    return registers.from_number(state.notes[LAST_VERIFIED]) if is_current else None


def expected_registers(state: ChipState) -> Registers:
    """What the registers should be: as last read back, or else as the written settings imply."""
    if LAST_VERIFIED in state.notes:
        return registers.from_number(state.notes[LAST_VERIFIED])
    written = dict(state.wanted.items() - state.pending.items())
    return registers.pack(registers.drop_ignored(written), POWER_UP)


def _any_reverted(state: ChipState, live: Registers) -> bool:
    """Whether any register that should differ from its power-up value is back at it."""
    should_differ = set(programmed(expected_registers(state)))
    return not should_differ.issubset(programmed(live))


def _is_unconfigured(state: ChipState, live: Registers) -> bool:
    """Whether the chip is at its power-up values, or no write has been completed since it was."""
    return not programmed(live) or state.notes.get(LAST_VERIFIED) == registers.as_number(POWER_UP)


def _current_may_be_lowered(state: ChipState) -> bool:
    """Whether BRTDC may be under the wanted current, because a level is or was in use.

    If a current is wanted but the registers have never read back, that cannot be ruled out.
    """
    unverified = LAST_VERIFIED not in state.notes and "current" in state.wanted
    return "level" in state.wanted or _LOWERED in state.notes or unverified
