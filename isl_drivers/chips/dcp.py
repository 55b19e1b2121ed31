"""The VCOM potentiometer of the ISL97649A (FN8774) and the ISL78419 (FN8292).

Register 0 is both the wiper (WR) and its EEPROM byte (IVR), and the ACR selects between them. The
ACR powers up selecting the EEPROM, so it is written before every write of register 0. Every
sequence leaves it at 80h, and so 00h is the sign of a power-up.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum

from ..circuits.vcom import PMIC_STORE_VGH_V, SHARES
from ..errors import BusError, HardwareError, StoreError, VerifyError
from ..transport import I2C, Clock, Pin
from ..transport.clock import uninterrupted
from .calibrator import RECALLED, VCOM, Calibrator, Divider, StoreResult, wanted_code
from .chip import SUPPLY_START_S, see_through
from .state import DEFAULT_TIMESTAMP, ChipState
from .vcom import Limit

__all__ = ["DCP", "ISL78419", "ISL97649A"]


class Register(IntEnum):
    """Table 6. Register 1 is reserved."""

    VALUE = 0
    ACR = 2


class Access(IntEnum):
    """The only two values that the ACR may be given."""

    EEPROM = 0x00
    WIPER = 0x80


ACR_READS_BACK = True  # inferred; without it, only the wiper can show a power-up

_ERROR_CODE = 128  # where any I2C error can leave the wiper
_WRITE_TIME_S = 0.025  # typical; no maximum is given
_WRITE_DEADLINE_S = 0.5
_POLL_INTERVAL_S = 0.005

_ARMED = "armed"  # a note: the ACR was left at 80h
_STORED = "stored"  # a note: what the EEPROM held when it was last read


class DCP(Calibrator):
    """What the ISL97649A and ISL78419 share. A higher code gives a higher VCOM."""

    ADDRESS = 0x28
    LAYOUT = Calibrator.LAYOUT._replace(notes=(_ARMED, _STORED))

    def __init__(
        self,
        bus: I2C,
        *,
        avdd: float | None = None,
        r_upper: float | None = None,
        r_lower: float | None = None,
        r_set: float | None = None,
        vgh: float | None = None,
        vcom_min: Limit = None,
        vcom_max: Limit = None,
        enable_pin: Pin | None = None,
        reset_pin: Pin | None = None,
        name: str = "",
        clock: Clock | None = None,
        start_time: float = SUPPLY_START_S,
    ) -> None:
        divider = Divider(avdd, r_upper, r_lower, r_set)
        super().__init__(bus, name, clock, SHARES[self.CHIP], divider, (vcom_min, vcom_max))
        self._check_positive({"vgh": vgh, "start_time": start_time})
        self._start_time_s = start_time
        self._vgh = vgh
        self._enable_pin = enable_pin
        self._reset_pin = reset_pin
        self._erred = False  # a transfer of this sequence failed, and the wiper is not yet seen to

    def get_code(self) -> int:
        with self._sequence() as state:
            return self._live_code(state)

    def get_stored_code(self) -> int:
        """The code in the EEPROM, which the wiper takes at power-up."""
        with self._sequence() as state:
            return self._stored_code(state, self._live_code(state))

    def set_code(self, code: int) -> int:
        self.scale.check(code)
        with self._sequence() as state:
            state.note_possible_reset()  # the ACR is written unread, which saves a transfer
            state.request({VCOM: code})
            self._move_wiper(state, code)
            state.mark_written([VCOM])
        return code

    def store(self, code: int | None = None) -> StoreResult:
        """Write the EEPROM unless it already holds the code, and verify it. The wiper follows."""
        if code is not None:
            self.scale.check(code)
        self.check_storable()
        with self._sequence() as state, self.claim():
            self._check_powered(state)
            self._check_supply(state)
            if code is None:
                live = self._live_code(state, assume_stored=False)
                code = self._undisputed(live, state.pending.get(VCOM, live))
            self._raise_enable(state)
            with uninterrupted():
                return self._store(state, code)

    def check_storable(self) -> None:
        if self._vgh is not None and self._vgh <= PMIC_STORE_VGH_V:
            raise self._refuse(
                f"a store needs VGH above {PMIC_STORE_VGH_V:g} V, and vgh is {self._vgh:g} V.",
                "Set the code at every boot instead, with `islctl save`.",
            )

    def enable(self) -> None:
        """Raise EN, and wait for the panel supplies."""
        self._wired(self._enable_pin, "EN", "enable_gpio")
        with self.state() as state:
            self._raise_enable(state)

    def disable(self) -> None:
        """Lower EN, which stops every output but the logic supply."""
        pin = self._wired(self._enable_pin, "EN", "enable_gpio")
        with self.lock():
            pin.set(False)

    def in_reset(self) -> bool:
        """Whether RESET is low: the input supply is under its threshold."""
        self._wired(self._reset_pin, "RESET", "reset_gpio")
        with self.state() as state:
            return self._is_reset_low(state)

    def check_supply(self) -> None:
        """Fail if RESET is wired and low."""
        with self.state() as state:
            self._check_supply(state)

    def standing_code(self) -> int:
        with self._sequence() as state:
            code = self._examine(state)
            return self._pending_code(state, code) if state.pending else code

    def runs_from_eeprom(self) -> bool:
        with self.lock():
            return super().runs_from_eeprom() and self.standing_code() == self.get_stored_code()

    def check_power_loss(self, *, quick: bool = False, alone: bool = False) -> None:
        with self._sequence() as state:
            if quick and not self._retry(lambda: self._is_armed(state)):
                self._retry(lambda: self._select(state, Access.WIPER))
            if self._erred or not quick:
                self._examine(state)

    def sync(self) -> None:
        with self._sequence() as state:
            if state.pending.get(VCOM, RECALLED) != RECALLED:
                self._retry(lambda: self._is_armed(state))
                self._move_wiper(state, self.scale.check(wanted_code(state)))
            else:
                live = self._examine(state)
                if state.pending and (code := self._pending_code(state, live)) != live:
                    self._put_back(state, code, live)
            state.mark_written([VCOM])

    @contextmanager
    def _sequence(self) -> Iterator[ChipState]:
        """Hold the lock. If anything goes wrong, leave the ACR at 80h and see to the wiper."""
        with self.state() as state:
            self._erred = False
            try:
                yield state
            except (BusError, VerifyError, StoreError) as error:
                if not self._recover(state):
                    error.hint += "\nIf the chip is powered, its wiper may have moved to 128."
                    if self._enable_pin:
                        error.hint += " If EN is low, `islctl apply` raises it."
                raise
            except (KeyboardInterrupt, SystemExit):
                self._recover(state)
                raise

    def _recover(self, state: ChipState) -> bool:
        with uninterrupted(), suppress(HardwareError):
            see_through(lambda: self._live_code(state))
            return True
        return False

    def _is_reset_low(self, state: ChipState) -> bool:
        if low := self._reset_pin is not None and not self._reset_pin.get():
            self._note_power_loss(state)
        return low

    def _check_supply(self, state: ChipState) -> None:
        if self._is_reset_low(state):
            raise HardwareError(
                "RESET is low, so the input supply is under its threshold.",
                "Check VIN, and the pull-up on RESET.",
                kind="in-reset",
            )

    def _raise_enable(self, state: ChipState) -> None:
        if self._enable_pin and self._enable_pin.hold():
            self.clock.sleep(self._start_time_s)
            state.note_possible_reset()  # the panel's rails may have been down

    def _is_armed(self, state: ChipState) -> bool:
        """Read the ACR, and note a power-up if it shows one."""
        if not ACR_READS_BACK:
            return False
        if self._read(Register.ACR) == Access.WIPER:
            state.notes[_ARMED] = 1
            return True
        if _ARMED in state.notes:
            self._note_power_loss(state)
        else:
            state.note_possible_reset()
            state.save_if_possible()
        return False

    def _live_code(self, state: ChipState, *, assume_stored: bool = True) -> int:
        """The wiper, put back first if an error of this sequence has thrown it."""

        def read() -> int:
            code = self._read(Register.VALUE)  # first, so that the ACR vouches for it
            return code if self._is_armed(state) else self._read_as(state, Access.WIPER)

        code = self._retry(read)
        erred, self._erred = self._erred, False
        if not erred or code != _ERROR_CODE:
            return code
        if wanted_code(state) == RECALLED and not assume_stored:
            raise self._moved(code)
        if (wanted := self._pending_code(state, code)) != code:
            self._put_back(state, wanted, code)
        return wanted

    def _examine(self, state: ChipState) -> int:
        """The wiper. If a power-up or anyone's bus error explains it, the wanted code is owed."""
        code, wanted = self._live_code(state), wanted_code(state)
        if state.pending or code == wanted or (wanted == RECALLED and code != _ERROR_CODE):
            return code
        if _STORED not in state.notes:
            self._stored_code(state, code)
        if code == state.notes.get(_STORED):
            if wanted != RECALLED:
                self._note_power_loss(state)
        elif code == _ERROR_CODE:
            state.request({VCOM: wanted}, DEFAULT_TIMESTAMP)
        return code

    def _pending_code(self, state: ChipState, live: int) -> int:
        wanted = wanted_code(state)
        return self._stored_code(state, live) if wanted == RECALLED else wanted

    def _stored_code(self, state: ChipState, live: int) -> int:
        """Read the EEPROM, and leave the wiper at `live`."""
        with uninterrupted():
            stored = self._retry(lambda: self._read_as(state, Access.EEPROM))
            after = self._retry(lambda: self._read_as(state, Access.WIPER))
        erred, self._erred = self._erred, False
        if after != live and erred and after == _ERROR_CODE:
            self._put_back(state, live, after)
        elif after != live:
            self._note_power_loss(state)
        state.notes |= {_STORED: stored, _ARMED: 1}
        return stored

    def _put_back(self, state: ChipState, code: int, live: int) -> None:
        if self.scale.allows(code):
            self._move_wiper(state, code)
        elif live == _ERROR_CODE:
            raise self._moved(live)

    def _moved(self, code: int) -> HardwareError:
        return HardwareError(
            f"the wiper on {self._bus.name} reads {code}, so a bus error may have moved it.",
            "Set the code that you want, and check the SDA and SCL wiring.",
            kind="wiper-moved",
        )

    def _move_wiper(self, state: ChipState, code: int) -> None:
        def attempt() -> None:
            self._select(state, Access.WIPER)
            self._write(Register.VALUE, code)
            if (found := self._read(Register.VALUE)) != code:
                state.note_possible_reset()  # the next attempt would hide a power loss
                raise VerifyError(
                    f"wrote {code} on {self._bus.name} and read back {found}.",
                    f"Check that the chip at 0x{self.ADDRESS:02x} is an {self.CHIP}, "
                    "and that its supply is steady.",
                )

        self._retry(attempt)
        self._erred = False

    def _store(self, state: ChipState, code: int) -> StoreResult:
        state.notes.clear()
        state.note_possible_reset()
        state.request(
            {VCOM: wanted_code(state)}, DEFAULT_TIMESTAMP
        )  # owed again if the store fails
        if written := self._retry(lambda: self._read_as(state, Access.EEPROM)) != code:
            self._write_eeprom(code)
        state.note_possible_reset()
        state.request({VCOM: RECALLED})
        try:
            if self._retry(lambda: self._read_as(state, Access.WIPER)) != code:
                self._move_wiper(state, code)
        except BusError as error:
            error.message = f"the EEPROM holds {code}, but then: {error.message}"
            raise
        state.mark_written([VCOM])
        return StoreResult(code, written, verified=True)

    def _write_eeprom(self, code: int) -> None:
        """One write, never repeated: a write that reports an error may still have landed."""
        hint = f"A store needs VGH above {PMIC_STORE_VGH_V:g} V, and so EN high."
        try:
            self._write(Register.VALUE, code)
        except BusError as error:
            hint = f"The write met a bus error ({error.message.rstrip('.')}). Store again."
        finally:
            self._stay_off(_WRITE_TIME_S)
            stored = see_through(self._await_eeprom)
        if stored != code:
            raise StoreError(f"the EEPROM on {self._bus.name} holds {stored}, not {code}.", hint)

    def _await_eeprom(self) -> int:
        deadline = self.clock.now() + _WRITE_DEADLINE_S
        while True:
            try:
                return self._read(Register.VALUE)
            except BusError as error:
                if self.clock.now() >= deadline:
                    raise StoreError(
                        f"no answer on {self._bus.name} for {_WRITE_DEADLINE_S:g} s after the "
                        "EEPROM write, so what it holds is unknown.",
                        "Read it with `islctl vcom get` before you store again.",
                        kind="store-unknown",
                    ) from error
                self.clock.sleep(_POLL_INTERVAL_S)

    def _read_as(self, state: ChipState, access: Access) -> int:
        self._select(state, access)
        return self._read(Register.VALUE)

    def _select(self, state: ChipState, access: Access) -> None:
        state.notes.pop(_ARMED, None)
        self._write(Register.ACR, access)
        if self._erred:
            state.note_possible_reset()  # a chip that did not answer may have been powering up
        if access == Access.WIPER:
            state.notes[_ARMED] = 1

    def _read(self, register: Register) -> int:
        try:
            return self._bus.read_register(self.ADDRESS, register)
        except BusError:
            self._erred = True
            raise

    def _write(self, register: Register, value: int) -> None:
        try:
            self._bus.write_register(self.ADDRESS, register, value)
        except BusError:
            self._erred = True
            raise


class ISL97649A(DCP):
    """ISL97649AR5566. The ISL97649B has another address and protocol, and is not supported."""

    CHIP = "ISL97649A"


class ISL78419(DCP):
    """ISL78419, the automotive part."""

    CHIP = "ISL78419"
