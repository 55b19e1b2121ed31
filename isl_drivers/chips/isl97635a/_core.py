"""Bringing the chip's registers to what its record owes, without a flash on the way."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from isl_drivers.chips.state import BLANKED, DEFAULT_TIMESTAMP, NO_POWER, ChipState, Fields, Layout

from ...errors import BusError, HardwareError, VerifyError
from ...messages import located
from ...transport import I2C, Clock, Pin
from ...transport.clock import wait_until
from ..chip import Chip
from .dimming import level_of
from .registers import (
    ADDRESS,
    ALL_STRINGS,
    CHIP,
    DIMMING,
    POWER_UP,
    VALUES,
    Control,
    Register,
    Registers,
    Status,
    as_number,
    differing,
    from_number,
    in_force,
    is_isl97635a,
    merge,
    pack,
    pair_of,
    reading_order,
    registers_of,
    safe_order,
    unpack,
)
from .settings import BacklightSettings, Codec, check_dimmable

EN_TO_ON_S = 4.5e-3  # t4, which covers the 80 us before the first transfer (t2)
EN_TO_FAULTS_S = 30e-3  # t11
EN_LOW_SHUTDOWN_S = 28e-3
TURN_ON_S = 4e-3
STRING_FAULT_S = 6e-3  # t8

HELD = "held"  # a note: the registers as they last read back
LATCHED = "latched"  # a note: the monitor has cleared the fault flag, which the user has not
_FAULTS_AT = "faults_at"  # a note: when a failed string will show, in microseconds of the clock
_LOWERED = "lowered"  # a note: BRTDC may be under the current that is wanted


class Core(Chip):
    """The half of the driver that writes. Its private methods need the lock held."""

    CHIP, ADDRESS = CHIP, ADDRESS
    LAYOUT = Layout(VALUES, (HELD, LATCHED, _FAULTS_AT, _LOWERED), merge)

    def __init__(
        self,
        bus: I2C,
        *,
        r_set: float | None = None,
        enable_pin: Pin | None = None,
        defaults: BacklightSettings | None = None,
        name: str = "",
        clock: Clock | None = None,
    ) -> None:
        """`defaults` replace the chip's power-up values (full brightness) at the first write."""
        super().__init__(bus, name, clock)
        self._check_positive({"r_set": r_set})
        self._bus = bus
        self._enable_pin = enable_pin
        self._codec = Codec(self.label, r_set)
        self._identity: int | None = None
        self._faults_ready_at = 0.0
        with located("defaults"):
            fields = self._codec.encode(defaults or BacklightSettings())
        self.defaults: Callable[[], Fields] = fields.copy  # wanted where nothing was asked

    def check_power_loss(self, *, quick: bool = False, alone: bool = False) -> None:
        """One transfer, unless the first register that could tell is at its power-up value."""
        with self.state() as state:
            if telling := differing(_expected(state), POWER_UP):
                witness = {telling[0]: self._retry(lambda: self._read(telling[0]))}
                if not differing(POWER_UP | witness, POWER_UP):
                    self._retry(lambda: self._check_power_loss(state, witness))

    def sync(self) -> None:
        with self.state() as state:
            if state.pending and not state.is_unpowered:
                self._wake()
                self._identify()
                self._catch_up(state, may_light=True)

    def switch(self, reasons: int, *, off: bool, as_of: int | None = None) -> None:
        with self.state() as state:
            before, live = state.off, None
            try:
                may_be_lit = _expected(state)[Register.CONTROL] & Control.BL_CTL
                if off and (may_be_lit or not state.is_unpowered):
                    self._identify()
                    live = self._retry(lambda: self._check_power_loss(state))
                    # It must come back as it is now, even in what nobody has asked for.
                    present = self._present(state, live)
                    state.request(
                        present if reasons & NO_POWER else {"on": present["on"]}, DEFAULT_TIMESTAMP
                    )
            finally:
                state.switch(reasons, off=off, as_of=as_of)
                if state.off != before and "on" in state.wanted:
                    state.request({"on": state.wanted["on"]}, DEFAULT_TIMESTAMP)
            if live and live[Register.CONTROL] & Control.BL_CTL:
                self._catch_up(state, may_light=False, live=live)
            if state.is_unpowered and self._enable_pin:
                state.notes[HELD] = as_number(POWER_UP)  # which will be no news to the others

    def _start(self, state: ChipState) -> Registers:
        """Get ready to write, and read the registers."""
        if not state.is_unpowered:
            self._wake()
        return self._registers(state)

    def _registers(self, state: ChipState) -> Registers:
        """With no power, they are those that it will power up with."""
        if state.is_unpowered:
            return dict(POWER_UP)
        self._identify()
        return self._retry(lambda: self._check_power_loss(state))

    @contextmanager
    def _counting(self, state: ChipState, change: Fields) -> Iterator[None]:
        """A request counts even if the chip does not answer, for a monitor to carry out."""
        try:
            yield
        except BusError:
            state.request(change)
            raise

    def _request(self, state: ChipState, change: Fields, live: Registers) -> None:
        """Note a request, if the chip can take it in the state that it is in."""
        after = merge(self._present(state, live), change)
        check_dimmable(change, after["mode"])
        if change.get("on", live[Register.CONTROL] & Control.BL_CTL):
            self._codec.current.check(after["current"])
        state.request(change)
        if change.get("on"):
            state.switch(BLANKED, off=False)

    def _deliver(self, state: ChipState, live: Registers, *, may_light: bool) -> None:
        if not state.is_unpowered:
            self._catch_up(state, may_light=may_light, live=live)

    def _wake(self) -> None:
        if self._enable_pin and self._enable_pin.hold():
            self._faults_ready_at = self.clock.now() + EN_TO_FAULTS_S
            self.clock.sleep(EN_TO_ON_S)

    def _identify(self) -> int:
        if self._identity is None:
            found = self._retry(lambda: self._read(Register.ID))
            if not is_isl97635a(found):
                raise HardwareError(
                    f"the chip at 0x{self.ADDRESS:02x} on {self._bus.name} has ID 0x{found:02x}, "
                    "not 0xc8, so it was not written.",
                    "Other backlight chips use this address. Check the part and the bus.",
                    kind="wrong-chip",
                )
            self._identity = found
        return self._identity

    def _check_power_loss(self, state: ChipState, known: Registers | None = None) -> Registers:
        """Read the registers. A power-up resets them all, bar those being written meanwhile."""
        live = dict(known or {})
        live |= {register: self._read(register) for register in POWER_UP if register not in live}
        if _undone(state, live) and differing(live, POWER_UP):
            live = {register: self._read(register) for register in POWER_UP}  # it may be torn
        if _undone(state, live) and set(differing(live, POWER_UP)) <= registers_of(state.pending):
            state.note_power_loss()
            state.notes[HELD] = as_number(POWER_UP)
            state.save_if_possible()
        return live

    def _present(self, state: ChipState, live: Registers) -> Fields:
        """The settings in force, with what is owed: those that a save or a step goes by."""
        wanted, shown = state.wanted, unpack(live)
        if _is_blank(state, live):
            return merge(shown, merge(self._defaults(), wanted))
        unreadable = {"channels"} | ({"level", "current"} if _is_lowered(state) else set())
        unreadable |= {"on"} if state.off else set()
        known = {name: wanted[name] for name in unreadable & wanted.keys()}
        return merge(merge(shown, self._inherited(state, live)), merge(known, state.pending))

    def _inherited(self, state: ChipState, live: Registers) -> Fields:
        """The level and current behind registers that fine dimming set before the host rebooted."""
        if HELD in state.notes or "current" in state.wanted:
            return {}
        current = self._defaults().get("current", POWER_UP[Register.BRTDC])
        level = level_of(pair_of(live), current) if self._codec.current.allows(current) else None
        return {} if level is None else {"level": level, "current": current}

    def _defaults(self) -> Fields:
        return {name: value for name, value in self.defaults().items() if name != "on"}

    def _mask(self, state: ChipState) -> int:
        return state.wanted.get("channels") or self._defaults().get("channels", ALL_STRINGS)

    def _catch_up(
        self, state: ChipState, *, may_light: bool, live: Registers | None = None
    ) -> None:
        """Write what is owed. The first attempt may start from registers that are known."""
        known = [live] if live else []

        def attempt() -> None:
            before = known.pop() if known else self._check_power_loss(state)
            due = self._due(state, before, may_light)
            target = self._target(before, due)
            state.notes.setdefault(HELD, as_number(before))  # for a power loss from here on
            self._program(before, target, due.get("channels"))
            if (before[Register.CONTROL] ^ target[Register.CONTROL]) & Control.BL_CTL:
                state.notes.pop(LATCHED, None)
            if target[Register.BRTDC] == state.wanted.get("current"):
                state.notes.pop(_LOWERED, None)
            if self._faults_ready_at > self.clock.now():
                state.notes[_FAULTS_AT] = math.ceil(self._faults_ready_at * 1e6)
            state.notes[HELD] = as_number(target)
            state.mark_written(due)

        self._retry(attempt)

    def _due(self, state: ChipState, live: Registers, may_light: bool) -> Fields:
        """What is owed, and all that it cannot be written without. That is noted as owed too."""
        wanted, pending = state.wanted, state.pending
        needed: Fields = {}
        if _is_blank(state, live):
            needed = merge(self._defaults(), wanted)
        if HELD not in state.notes or _is_blank(state, live):
            state.note_possible_reset()  # there is nothing to tell a power-up by, or one from two
        if pending.keys() & {*DIMMING, "current", "mode"}:
            present = self._present(state, live)
            # BRTDC holds part of a level, and BRT reads as the pin's duty in PWMI mode.
            if "level" in present or _is_lowered(state) or self._inherited(state, live):
                needed |= {name: present[name] for name in ("level", "current") if name in present}
            if live[Register.CONTROL] & Control.PWM_SEL and "brightness" in wanted:
                needed["brightness"] = wanted["brightness"]
        if pending.get("on") and "channels" in (masks := self._defaults() | wanted):
            needed["channels"] = masks["channels"]  # it can be verified only while lit
        if "level" in wanted or "level" in needed:
            state.notes[_LOWERED] = 1
        state.request(needed, DEFAULT_TIMESTAMP)
        due = state.pending
        if state.off and "on" in due:
            due["on"] = 0
        if due.get("on") and not may_light and not live[Register.CONTROL] & Control.BL_CTL:
            del due["on"]  # after a power loss, the picture behind it may still be wrong
        return due

    def _target(self, live: Registers, due: Fields) -> Registers:
        target = pack(in_force({"mode": unpack(live)["mode"]} | due), live)
        if target[Register.CONTROL] & Control.BL_CTL:
            self._codec.current.check(target[Register.BRTDC])
        return target

    def _program(self, live: Registers, target: Registers, mask: int | None) -> None:
        expected = dict(live)
        for register, value in safe_order(live, target):
            if register == Register.CONTROL and value & Control.BL_CTL:
                self._verify(expected)  # or this write would light a chip that has just powered up
            self._write(register, value)
            expected[register] = value
        if mask is not None:
            self._write(Register.CHANNELS, mask)
        control = target[Register.CONTROL]
        lights = control & ~live[Register.CONTROL] & Control.BL_CTL
        if lights:
            self._verify(expected)
            self._write(Register.CONTROL, control)
        if lights or (mask is not None and control & Control.BL_CTL):
            self._strings_started()
            if mask is not None:
                self._verify_mask(mask, glowing=bool(pair_of(target).light))
        self._verify(target, briefly=bool(lights))

    def _strings_started(self) -> None:
        self.clock.sleep(TURN_ON_S)
        self._faults_ready_at = max(self._faults_ready_at, self.clock.now() + STRING_FAULT_S)

    def _await_faults(self, state: ChipState) -> None:
        """Whichever process lit the strings. Its clock may not be this one, so there is a bound."""
        noted = min(state.notes.get(_FAULTS_AT, 0) / 1e6, self.clock.now() + EN_TO_FAULTS_S)
        wait_until(self.clock, max(self._faults_ready_at, noted))

    def _verify(self, target: Registers, *, briefly: bool = False) -> None:
        """`briefly` is for when only CONTROL is new: it and one sign of a power loss are read."""
        order = reading_order(target)
        if briefly:
            order = [*differing(target, POWER_UP)[1:2], Register.CONTROL]
        live = target | {register: self._read(register) for register in order}
        if wrong := differing(live, target):
            raise self._mismatch(wrong[0], target[wrong[0]], live[wrong[0]])

    def _verify_mask(self, mask: int, *, glowing: bool) -> None:
        working = self._read(Register.CHANNELS) & ALL_STRINGS
        if working & ~mask or (
            working != mask and glowing and not self._read(Register.STATUS) & Status.FAULT
        ):
            raise self._mismatch(Register.CHANNELS, mask, working)

    def _mismatch(self, register: Register, wanted: int, found: int) -> VerifyError:
        return VerifyError(
            f"{register.name} on {self._bus.name} reads 0x{found:02x}, not 0x{wanted:02x}.",
            "Check that VIN and EN are steady, and that the bus runs at 100 kHz or less.",
        )

    def _read(self, register: Register) -> int:
        try:
            return self._bus.read_register(self.ADDRESS, register)
        except BusError as error:
            error.hint += " With EN low the chip is shut down, and does not answer."
            raise

    def _write(self, register: Register, value: int) -> None:
        self._bus.write_register(self.ADDRESS, register, value)


def held(state: ChipState) -> Registers | None:
    """The registers as they last read back, if nothing has been owed since."""
    return from_number(state.notes[HELD]) if HELD in state.notes and not state.pending else None


def _expected(state: ChipState) -> Registers:
    if HELD in state.notes:
        return from_number(state.notes[HELD])
    pending = state.pending
    written = {name: value for name, value in state.wanted.items() if name not in pending}
    return pack(in_force(written), POWER_UP)


def _undone(state: ChipState, live: Registers) -> bool:
    """Whether any register has gone back to its power-up value."""
    return not set(differing(_expected(state), POWER_UP)) <= set(differing(live, POWER_UP))


def _is_blank(state: ChipState, live: Registers) -> bool:
    """Whether the chip has not been set up since it powered up."""
    return not differing(live, POWER_UP) or state.notes.get(HELD) == as_number(POWER_UP)


def _is_lowered(state: ChipState) -> bool:
    never_read_back = HELD not in state.notes and "current" in state.wanted
    return "level" in state.wanted or _LOWERED in state.notes or never_read_back
