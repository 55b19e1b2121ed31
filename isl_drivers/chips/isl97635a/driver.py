"""The driver of the ISL97635A. Read `protocol` first.

Every change begins by reading the four settings registers, called `live` here. What differs from
last time is either a power loss or another tool's write, and is noted in the chip's state. So the
state has all of the chip's settings, even those that the registers cannot show:

- A 16-bit `level` is made by lowering BRTDC a little, so BRTDC may be under the `current` setting.
- In PWMI mode BRT may read as the pin's duty, and CHANNELS reads as only the strings that are lit.

A fade is a request for its target, which stays pending until the fade ends. The fade holds the
lease meanwhile, so a monitor writes the target only if the process dies.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from ...circuits import dimming
from ...circuits.dimming import Pair
from ...errors import BusError, HardwareError, VerifyError
from ...messages import located
from ...scale import Scale
from ...transport import I2C, Clock, Pin
from ...transport.clock import uninterrupted, wait_until
from ...units import Value, parse_value
from ..chip import Chip
from ..state import BLANKED, ChipState, Fields, Layout, subset, without
from ..steps import Expect, Mismatch, Read, Register, Step, Write, play
from . import cache, protocol
from .fields import LIGHT, VALUES, drop_ignored, overlay, pack, pair_of, unpack, with_pair
from .protocol import ALL_STRINGS, BRT, BRTDC, CHANNELS, POWER_UP, Registers, is_on, is_pwmi
from .settings import BacklightSettings, Codec, Mode, check_dimmable, decode, mode_of, parse_groups
from .status import MEANINGS, BacklightStatus, Fault, FaultReport, describe, read_faults

_FADE_STEP_S = 0.02
_LONGEST_FADE_S = 3600

# Keys of `state.notes`, besides those of `cache`.
_LATCHED = "latched"  # present if the monitor has cleared the fault flag, and the user has not
_FAULTS_AT = "faults_at"  # when a failed string will show, in microseconds on the clock

_DARK = (Fault.OVERCURRENT, Fault.THERMAL_SHUTDOWN, Fault.NOT_LIT)  # these leave no string lit


class ISL97635A(Chip):
    """The driver of the ISL97635A LED backlight.

    A change of settings raises EN if it is wired, and is verified. Writes that dim go first, so
    the light cannot flash. Only a request to switch on lights the chip. Reads leave EN alone.
    While the panel is powered off, changes are kept for when it comes back.

    Args:
        r_set: The resistor that sets the full-scale LED current, in ohms. It allows currents in
            amperes, and makes the driver refuse to light the chip above 35 mA a channel.
        max_current: The most that a string may be given: a code, or a current such as "20mA". It
            is also the current where no other is given.
        min_brightness: The least brightness that a step or a boot gives: a code, or a percentage.
        groups: The channels that are joined to feed a string each, as in `[[0, 1, 2], [3, 4, 5]]`.
            A current in amperes is then a whole group's, and a group is enabled only as a whole.
        enable_pin: The GPIO line that drives EN/PWMI, if there is one.
        defaults: Settings to use where none has been requested, in place of the chip's power-up
            values (full brightness). They are written with the first change after a power-up.
            Their `on` is ignored.
        name: The device's name in error messages.
        clock: Times every wait, in place of the bus's clock.

    Raises:
        InputError: From any method, if a value is bad or out of range. Nothing was written.
        BusError: The chip did not answer in four attempts.
        VerifyError: A write did not read back.
        HardwareError: The chip at this address is another part (kind "wrong-chip"), or it was
            switched on and did not light ("not-lit"). It is then left switched on.
    """

    CHIP = "ISL97635A"
    ADDRESS = protocol.ADDRESS
    LAYOUT = Layout(VALUES, (_LATCHED, _FAULTS_AT, *cache.NOTES), overlay)
    _bus: I2C

    def __init__(
        self,
        bus: I2C,
        *,
        r_set: float | None = None,
        max_current: int | str | Value | None = None,
        min_brightness: int | str | Value = 0,
        groups: Sequence[Sequence[int]] = (),
        enable_pin: Pin | None = None,
        defaults: BacklightSettings | None = None,
        name: str = "",
        clock: Clock | None = None,
    ) -> None:
        super().__init__(bus, name, clock)
        self._check_positive(r_set=r_set)
        self._enable_pin = enable_pin
        self._identity: int | None = None
        with located("groups"):
            joined = parse_groups(groups)
        self.codec = Codec(self.label, r_set, joined, max_current)
        with located("min_brightness"):
            self.min_brightness = self.codec.brightness.code(min_brightness)
        with located("defaults"):
            self.defaults = self.codec.encode(defaults or BacklightSettings()).copy

    def identify(self) -> int:
        """Check the ID register, which is read only once, and return the silicon revision."""
        with self.lock():
            if self._identity is None:
                found = self._get(protocol.ID)
                if not protocol.is_isl97635a(found):
                    raise HardwareError(
                        f"the chip at 0x{self.ADDRESS:02x} on {self._bus.name} has ID "
                        f"0x{found:02x}, not 0xc8, so it was not written.",
                        "Other backlight chips use this address. Check the part and the bus.",
                        kind="wrong-chip",
                    )
                self._identity = found
            return self._identity & protocol.REVISION

    def configure(self, settings: BacklightSettings) -> None:
        """Change the settings that are not None, all at once. Steps like "+10%" are refused."""
        with located(self.label):
            self.set_fields(self.codec.encode(settings))

    def set_fields(self, change: Fields) -> None:
        """Like `configure`, for settings that are register codes already. See `fields`."""
        with self.state() as state:
            live = self._wake_and_read(state, change)
            self._request(state, change, live)
            self._write(state, live, may_light="on" in change)
        if change.get("on"):
            self._check_lit()

    def settings(self) -> BacklightSettings:
        """The settings, as `configure` takes them. A failed string still counts as enabled.

        Pending settings are included. `channels` is None unless it was requested or has a default.
        """
        with self.state() as state:
            return decode(self._settings(state, self._read(state)))

    def on(self, *, fade_s: float = 0) -> None:
        """Switch the light on, fading up over `fade_s` seconds. PWMI mode allows no fade."""
        self._turn(True, fade_s)
        self._check_lit()

    def off(self, *, fade_s: float = 0) -> None:
        """Switch the light off, fading down over `fade_s` seconds. The brightness setting stays."""
        self._turn(False, fade_s)

    def toggle(self, *, fade_s: float = 0) -> bool:
        """Switch off if the light is on or meant to be, and otherwise on. Returns True for on.

        While the panel is blanked or powered off, it always requests on.
        """
        if on := self._turn(None, fade_s):
            self._check_lit()
        return on

    def set_mode(self, mode: Mode | str) -> None:
        """Choose what sets the PWM duty: "smbus" (BRT), "pwmi" (the pin) or "dpst" (both)."""
        self.configure(BacklightSettings(mode=mode))

    def set_channels(self, channels: Iterable[int]) -> None:
        """Enable these LED strings, numbered from 0 to 5, and no others."""
        self.configure(BacklightSettings(channels=channels))

    def set_switching_frequency(self, frequency: float | str) -> None:
        """Set the boost converter to 600 kHz or 1.2 MHz, given in hertz or as text."""
        self.configure(BacklightSettings(switching_frequency=frequency))

    def set_short_threshold(self, threshold: float | str) -> None:
        """Set the voltage at which a string counts as shorted: 3.1 V, 8 V or "off"."""
        self.configure(BacklightSettings(short_threshold=threshold))

    def set_current(self, value: int | str | Value) -> int:
        """Set the current per string (`200`, `"15.7mA"`, `"+1mA"`), and return its code."""
        with located(self.label):
            # Refuse a bad value before any transfer. A step is worked out again below.
            code = self.codec.current_code(value, self.codec.current.lowest)
        with self._stepping(is_step := parse_value(value).relative) as state:
            # The change is left pending if the chip does not answer. A step has no code to leave.
            live = self._wake_and_read(state, {} if is_step else {"current": code})
            code = self.codec.current_code(value, self._settings(state, live)["current"])
            self._request(state, {"current": code}, live)
            self._write(state, live)
        return code

    def set_brightness(
        self, value: int | str | Value, *, perceptual: bool = False, fade_s: float = 0
    ) -> int:
        """Set the PWM duty (`102`, `"40%"`, `"+10%"`), and return its 8-bit code.

        It raises `InputError` in PWMI mode, where the pin sets the duty.

        Args:
            perceptual: Take percentages as CIE lightness, on which equal steps look equal.
            fade_s: Seconds to fade for, up to an hour. A newer request from any process ends the
                fade, which then returns the code that it had reached.
        """
        return self._dim("brightness", self.codec.brightness, value, perceptual, fade_s)

    def set_level(
        self, value: int | str | Value, *, perceptual: bool = False, fade_s: float = 0
    ) -> int:
        """Like `set_brightness`, but with a 16-bit code.

        The extra resolution comes from running the LEDs a little under the `current` setting.
        """
        return self._dim("level", self.codec.level, value, perceptual, fade_s)

    def status(self, *, fresh: bool = True) -> BacklightStatus:
        """Read the settings and the faults.

        While the panel is powered off, nothing is read. It then gives the settings that will be
        written at power-on, except that `on` is False.

        Args:
            fresh: If False, use the settings registers as the last change read them back.
        """
        with self.state() as state:
            live = (None if fresh else cache.last_read(state)) or self._read(state)
            settings, report = self._settings(state, live), self._faults(state)
            if state.is_unpowered:
                revision, live = None, pack(drop_ignored(settings) | {"on": 0}, POWER_UP)
            else:
                revision = self.identify()
        return describe(live, settings, self.codec, report, revision)

    def faults(self) -> FaultReport:
        """Read the faults, and which strings have failed.

        Just after the light is switched on, it first waits up to 30 ms for faults to show.
        """
        with self.state() as state:
            return self._faults(state)

    def new_faults(self) -> FaultReport:
        """Like `faults`, but `Fault.LATCHED` is reported only once. It is meant for polling.

        `Fault.LATCHED` means that a fault has come and gone: the chip's flag is set, with no cause
        showing. This clears the flag, so that the next brief fault shows too. `faults` goes on
        reporting `Fault.LATCHED` until `clear_faults`, or until the light is switched on or off.
        """
        with self.state() as state:
            report = self._read_faults(state)
            if report.faults == (Fault.LATCHED,):
                state.notes[_LATCHED] = 1
                state.save()
                self._retry(lambda: self._play(protocol.CLEAR_FAULT))
            return report

    def clear_faults(self) -> FaultReport:
        """Clear the latched flag, and return the faults that are still there."""
        with self.state() as state:
            self.identify()
            self._retry(lambda: self._play(protocol.CLEAR_FAULT))
            state.notes.pop(_LATCHED, None)
            return self._faults(state)

    def retry_channels(self) -> FaultReport:
        """Restart the failed strings while the others stay lit, then clear the latched flag."""
        with self.state() as state:
            if failed := sum(1 << string for string in self._faults(state).failed_channels):
                # Disable the failed strings. `_write` then enables the whole mask again.
                enabled = self._strings(state)
                state.assume({"channels": enabled})
                state.mark_pending(["channels"])
                state.save()
                try:
                    self._retry(lambda: self._play([Write(CHANNELS, enabled & ~failed)]))
                finally:
                    self._write(state)
            return self.clear_faults()

    def watch_faults(self, interval_s: float = 1.0) -> Iterator[FaultReport]:
        """Call `faults` every `interval_s` seconds for ever. Yields the first, then each change."""
        self._check_positive(interval_s=interval_s)
        last = None
        while True:
            if (report := self.faults()) != last:
                yield (last := report)
            self.clock.sleep(interval_s)

    def enable(self) -> None:
        """Drive EN high, and wait until the chip can be switched on. EN must be wired."""
        self._require_pin(self._enable_pin, "EN", "enable_gpio")
        self.power_up()

    def disable(self) -> None:
        """Drive EN low, and wait for the chip to shut down and reset. EN must be wired."""
        pin = self._require_pin(self._enable_pin, "EN", "enable_gpio")
        with self.lock():
            pin.set(False)
            self.clock.sleep(protocol.EN_LOW_SHUTDOWN_S)

    # For `Board`

    def power_up(self) -> None:
        with self.state() as state:
            if self._enable_pin and not state.is_unpowered and self._enable_pin.hold():
                self._expect_faults(state, protocol.EN_TO_FAULTS_S)
                self.clock.sleep(protocol.EN_TO_ON_S)

    def check_ready(self) -> None:
        self.identify()

    def sync(self) -> None:
        """Write the pending settings, and switch on if that is wanted."""
        with self.state() as state:
            if state.pending and not state.is_unpowered:
                self._write(state, may_light=True)

    def switch(self, reasons: int, *, off: bool) -> None:
        """Add or remove reasons for being off. Adding one puts the light out at once.

        Removing one writes nothing: "on" is left pending, for `sync` to light the chip in its turn.
        The reasons change even if the chip does not answer.
        """
        with self.state() as state:
            live = cache.last_read(state) or POWER_UP
            try:
                if off and (is_on(live) or not state.is_unpowered):
                    self.identify()
                    live = self._retry(lambda: self._read_once(state))
            finally:
                state.switch(reasons, off=off)
            if off and is_on(live):
                self._write(state, live)
            if state.is_unpowered and self._enable_pin:
                # EN is about to reset it, which is no power loss.
                cache.note_registers(state, POWER_UP)

    def held(self) -> Fields:
        """The settings that the chip had when it was last read. Nothing is sent."""
        with self.state() as state:
            shown = unpack(cache.last_read(state) or POWER_UP) | {"channels": ALL_STRINGS}
            return overlay(shown, state.held)

    # Reading

    def _check(self, state: ChipState) -> None:
        self._read(state)

    def _wake_and_read(self, state: ChipState, change: Fields) -> Registers:
        """Raise EN and `_read`. After a `BusError`, `change` is left pending for a monitor."""
        try:
            self.power_up()
            return self._read(state)
        except BusError:
            state.request(change)
            raise

    def _read(self, state: ChipState) -> Registers:
        """Read the settings registers or, while the power is off, give their power-up values."""
        if state.is_unpowered:
            if not cache.last_read(state):
                cache.note_reading(state, POWER_UP, self.codec, lambda: self._defaults(state))
            return dict(POWER_UP)
        self.identify()
        return self._retry(lambda: self._read_once(state))

    def _read_once(self, state: ChipState) -> Registers:
        """Read the settings registers, and note what has happened since they were last read."""
        live = self._read_registers()
        if cache.may_be_torn(state, live):
            live = self._read_registers()
        cache.note_reading(state, live, self.codec, lambda: self._defaults(state))
        return live

    def _read_registers(self) -> Registers:
        """CONTROL is read last, so that a power loss on the way cannot look like full light."""
        return {register: self._play([Read(register)]) for register in reversed(POWER_UP)}

    def _settings(self, state: ChipState, live: Registers) -> Fields:
        """The settings that the chip will have once the pending ones are written.

        A current that was wanted under other limits is capped at this driver's.
        """
        settings = self.LAYOUT.merge(unpack(live), self._known_strings(state), state.standing)
        if "current" in state.requests | state.defaults:
            settings["current"] = self.codec.current.nearest_allowed(settings["current"])
        return settings

    def _known_strings(self, state: ChipState) -> Fields:
        """The "channels" setting, or else the default one, or else nothing."""
        return subset(state.standing, "channels") or subset(self._defaults(state), "channels")

    def _strings(self, state: ChipState) -> int:
        """The strings that are meant to be enabled. CHANNELS itself omits the failed ones."""
        return self._known_strings(state).get("channels", ALL_STRINGS)

    def _defaults(self, state: ChipState) -> Fields:
        return state.defaults if state.is_loaded else self.defaults()

    # Writing

    def _request(self, state: ChipState, change: Fields, live: Registers) -> None:
        """Check `change` against the other settings, and request it. Switching on ends blanking.

        Raises:
            InputError: It dims in PWMI mode, or the chip would be on with too much current.
        """
        after = overlay(self._settings(state, live), change)
        check_dimmable(change, after["mode"])
        if change.get("on", is_on(live)):
            self.codec.current.check(after["current"])
        if "channels" in change:
            state.assume({"channels": ALL_STRINGS})  # to go back to, as they cannot be read
        state.request(change)
        if change.get("on"):
            state.switch(BLANKED, off=False)

    def _write(
        self, state: ChipState, live: Registers | None = None, *, may_light: bool = False
    ) -> None:
        """Write and verify the pending settings. While the power is off, only put the light out.

        Args:
            live: The registers, if they have just been read. A retry always reads them again, as
                the failure may have been a power loss.
            may_light: Whether the chip may be switched on. If not, "on" stays pending: after a
                power loss, the picture must be put right before it is shown.
        """
        if state.is_unpowered and not (live and is_on(live)):
            return
        self.power_up()
        self.identify()
        known = [live] if live else []

        def attempt() -> None:
            before = known.pop() if known else self._read_once(state)
            pending, target = state.pending, self._target(state, before)
            if is_on(target) and not (may_light or is_on(before)):
                target[protocol.CONTROL] &= ~protocol.Control.BL_CTL
                pending = without(pending, ["on"])
            self._update(state, before, target, self._strings_to_write(state))
            state.mark_written(pending)

        self._retry(attempt)

    def _target(self, state: ChipState, live: Registers) -> Registers:
        """The registers that the settings give. Raises if that would light too much current."""
        settings = self._settings(state, live) | ({"on": 0} if state.off else {})
        target = pack(drop_ignored(settings), live)
        if is_on(live) and is_pwmi(target) and not is_pwmi(live):
            target[BRT] = min(live[BRT], pack(settings, live)[BRT])  # or leaving the mode flashes
        if is_on(target):
            self.codec.current.check(target[BRTDC])
        elif not self.codec.current.allows(target[BRTDC]):
            target[BRTDC] = live[BRTDC]  # switching off must work, whatever is wanted
        return target

    def _strings_to_write(self, state: ChipState) -> int | None:
        """The mask is also written with each switch-on, as only then can it be verified."""
        is_due = "channels" in state.pending or state.pending.get("on")
        return self._known_strings(state).get("channels") if is_due else None

    def _update(
        self, state: ChipState, live: Registers, target: Registers, strings: int | None
    ) -> None:
        """Take the registers from `live` to `target` once, and verify them."""
        writes, read_back = protocol.update(live, target, strings)
        self._play(writes)
        if protocol.starts_strings(live, target, strings):
            self._expect_faults(state, protocol.STRING_FAULT_S)
            if strings is not None:
                self._verify_strings(strings, target)
        self._play(read_back)
        if is_on(live) != is_on(target):
            state.notes.pop(_LATCHED, None)  # toggling BL_CTL clears the chip's own flag too
        cache.note_registers(state, target)

    def _verify_strings(self, mask: int, target: Registers) -> None:
        """Check the enabled strings of a chip that is on. CHANNELS reads as the working ones.

        A string outside `mask` is always an error. A missing one is excused if the chip reports a
        fault or has not lit, which the faults will show, or if the duty or the current is zero.
        """
        working = self._play([Expect(CHANNELS, mask, ALL_STRINGS & ~mask)]) & ALL_STRINGS
        if working not in (0, mask) and pair_of(target).light:
            status = self._play([Read(protocol.STATUS)])
            if status & protocol.Status.BL_STAT and not status & protocol.Status.FAULT:
                self._play([Expect(CHANNELS, mask, ALL_STRINGS)])

    def _play(self, steps: Iterable[Step]) -> int:
        try:
            return play(steps, self._bus, self.clock)
        except Mismatch as error:
            error.hint = "Check that VIN and EN are steady, and that the bus is at 100 kHz or less."
            raise
        except BusError as error:
            error.hint += " With EN low the chip is shut down, and does not answer."
            raise

    def _get(self, register: Register) -> int:
        """Read one register, with retries."""
        return self._retry(lambda: self._play([Read(register)]))

    # Dimming and switching, at once or with a fade

    def _dim(self, field: str, scale: Scale, raw: object, perceptual: bool, fade_s: float) -> int:
        """Set `field`, which is "brightness" or "level", from a user's value. Returns its code."""
        value = scale.parse(raw)
        if perceptual and not value.unit:
            raise self._refuse("the perceptual scale is in percent.", "Write the value like 50%.")
        self._check_fade(fade_s)
        code = 0 if value.relative else scale.code(value)
        if perceptual and not value.relative:
            code = dimming.perceptual_code(value.amount, scale.top)
        with self._stepping(value.relative) as state:
            live = self._wake_and_read(state, {} if value.relative else {field: code})
            settings = self._settings(state, live)
            before = round(dimming.share_of(settings) * scale.top)
            if value.relative and perceptual:
                code = dimming.perceptual_step(before, value.amount, scale.top)
            elif value.relative:
                code = scale.move(before, value).code
            if value.relative:  # a step down stops at the minimum
                code = max(code, min(before, self.min_brightness * scale.top // 255))
            self._request(state, {field: code}, live)
            # There is no fade while the panel is off, or if more than the dimming must be written.
            if not fade_s or state.off or state.pending.keys() - LIGHT:
                self._write(state, live)
                return code
            end, lease = pair_of(self._target(state, live)), state.take_lease()
        reached = self._fade(live, end, fade_s, lease)
        if reached is None:
            return code
        full_light = 255 * max(settings["current"], 1)
        return min(round(reached.light / full_light * scale.top), scale.top)

    def _turn(self, on: bool | None, fade_s: float) -> bool:
        """Switch on or off, or with None toggle. Returns True for on."""
        self._check_fade(fade_s)
        with self.state() as state:
            live = self._wake_and_read(state, {} if on is None else {"on": on})
            settings = self._settings(state, live)
            if on is None:
                on = not settings["on"] or bool(state.off)
            if fade_s and mode_of(settings["mode"]) == Mode.PWMI:
                raise self._refuse("in pwmi mode the pin dims.", "Leave out the fade.")
            self._request(state, {"on": on}, live)
            if not fade_s or state.is_unpowered or not (on or is_on(live)):
                self._write(state, live, may_light=True)
                return on
            state.mark_pending(LIGHT)  # to be put back when the fade ends
            target = self._target(state, live)
            if not is_on(live):  # switch on at zero duty, and fade up from there
                try:
                    self._update(state, live, target | {BRT: 0}, self._strings_to_write(state))
                except (BusError, VerifyError):
                    self._write(state, may_light=True)  # better lit at once than not at all
                    return on
                live = target | {BRT: 0}
            end, lease = pair_of(target) if on else Pair(0, live[BRTDC]), state.take_lease()
        self._fade(live, end, fade_s, lease)
        return on

    def _check_fade(self, fade_s: float) -> None:
        if not 0 <= fade_s <= _LONGEST_FADE_S:
            raise self._refuse(f"a fade cannot last {fade_s:g} s.", "Give up to an hour.")

    def _fade(self, live: Registers, end: Pair, seconds: float, lease: int) -> Pair | None:
        """Move the light from `live` to `end` in small steps, then write the pending settings.

        The bus is free between steps. A newer request or a power loss ends the lease, and the fade
        then stops and returns the pair that it had reached. One that finishes returns None.
        """
        began, start = self.clock.now(), pair_of(live)
        try:
            while True:
                self.clock.sleep(min(_FADE_STEP_S, seconds))
                if (progress := (self.clock.now() - began) / seconds) >= 1:
                    break
                with self.state() as state:
                    if state.lease != lease:
                        break
                    step = dimming.fade_pair(start, end, progress)
                    low, high = sorted((pair_of(live).light, end.light))
                    if low < step.light < high:  # rounding must not take it backwards
                        for write in protocol.safe_order(live, with_pair(live, step)):
                            self._retry(partial(self._play, [write, Expect(*write)]))
                        live = with_pair(live, step)
                    lease = state.take_lease()
        finally:  # also after Ctrl-C, as the target is what was requested
            with uninterrupted(), self.state() as state:
                if finished := state.lease == lease:
                    self._write(state)
        return None if finished else pair_of(live)

    # Faults

    def _check_lit(self) -> None:
        """Raise `HardwareError` if the chip is switched on, but gives no light.

        A power loss during the check is made good, as one during the write before it would be.
        """
        with self.state() as state:
            faults, last_loss = self._read_faults(state).faults, state.power_lost_at
            live = self._read(state)
            if state.power_lost_at != last_loss:
                self._write(state, live, may_light=True)
                faults = self._read_faults(state).faults
            if dark := [fault for fault in _DARK if fault in faults]:
                message = f"it is switched on, but did not light ({', '.join(faults)})."
                raise HardwareError(message, MEANINGS[dark[0]][1], kind="not-lit")

    def _faults(self, state: ChipState) -> FaultReport:
        """`_read_faults` or, if that finds none, any `Fault.LATCHED` that `new_faults` cleared."""
        report = self._read_faults(state)
        remembered = (Fault.LATCHED,) if _LATCHED in state.notes else ()
        return report._replace(faults=report.faults or remembered)

    def _read_faults(self, state: ChipState) -> FaultReport:
        """The faults that the chip itself shows, once they have had time to."""
        if state.is_unpowered:
            return FaultReport((), ())
        self.identify()
        # The process that noted the time may have another clock, so the wait is bounded.
        latest = self.clock.now() + protocol.EN_TO_FAULTS_S
        wait_until(self.clock, min(state.notes.get(_FAULTS_AT, 0) / 1e6, latest))
        return read_faults(self._get, self.clock, self._strings(state))

    def _expect_faults(self, state: ChipState, seconds: float) -> None:
        """Note that faults may take this much longer to show."""
        moment = math.ceil((self.clock.now() + seconds) * 1e6)
        state.notes[_FAULTS_AT] = max(state.notes.get(_FAULTS_AT, 0), moment)
