"""The VCOM potentiometer of the ISL97649A (FN8774) and the ISL78419 (FN8292).

Register 0 is both the wiper (WR) and its EEPROM byte (IVR), and the ACR selects between them. The
ACR powers up selecting the EEPROM, so every sequence starts by writing it, and ends with it at 80h.
"""

from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum

from ..circuits.vcom import PMIC_STORE_VGH_V
from ..errors import BusError, HardwareError, StoreError, VerifyError
from ..transport import I2C, Clock, Pin
from ..transport.clock import uninterrupted
from .chip import T, see_through
from .vcom import Calibrator, Limit, StoreResult

__all__ = ["DCP", "ISL78419", "ISL97649A"]


class _Register(IntEnum):
    """Table 6. Register 1 is reserved."""

    VALUE = 0
    ACR = 2


class _Access(IntEnum):
    """The only two values that the ACR may be given."""

    EEPROM = 0x00
    WIPER = 0x80


_ERROR_CODE = 128  # where any I2C error can leave the wiper
_WRITE_TIME_S = 0.025  # typical; no maximum is given
_WRITE_DEADLINE_S = 0.5
_POLL_INTERVAL_S = 0.005
_SUPPLY_START_S = 0.05  # inferred: three times the longest soft-start quoted, for VGH to follow


class DCP(Calibrator):
    """What the ISL97649A and ISL78419 share. A higher code gives a higher VCOM."""

    ADDRESS = 0x28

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
    ) -> None:
        super().__init__(bus, name, clock, (avdd, r_upper, r_lower, r_set), (vcom_min, vcom_max))
        self._check_positive({"vgh": vgh})
        self._vgh = vgh
        self._enable_pin = enable_pin
        self._reset_pin = reset_pin
        self._disturbed = False  # a transfer failed since the wiper was last verified
        self._seen: dict[int | None, int] = {}  # the last reading, by the code then asked for
        self._foreign: int | None = None  # a code that some other tool is known to have set

    def get_code(self) -> int:
        return self._sequence(self._live_code)

    def get_stored_code(self) -> int:
        """The code in the EEPROM, which the wiper takes at power-up."""

        def read() -> int:
            self._live_code()  # so that there is a code to put back after an error
            with uninterrupted():
                stored = self._retry(self._read_eeprom)
                self._live_code()
            return stored

        return self._sequence(read)

    def set_code(self, code: int) -> int:
        self.scale.check(code)
        self._sequence(lambda: self._write_remembered(code, lambda: self._move_wiper(code)))
        return code

    def store(self, code: int | None = None) -> StoreResult:
        """Write the EEPROM unless it already holds the code, and verify it. The wiper follows."""
        if code is not None:
            self.scale.check(code)
        self.check_storable()
        return self._sequence(lambda: self._store(code))

    def check_storable(self) -> None:
        if self._vgh is not None and self._vgh <= PMIC_STORE_VGH_V:
            raise self._refuse(
                f"a store needs VGH above {PMIC_STORE_VGH_V:g} V, and vgh is {self._vgh:g} V.",
                "Set the code at every boot instead, with `islctl save`.",
            )

    def enable(self) -> None:
        """Raise EN, and wait for the panel supplies."""
        pin = self._wired(self._enable_pin, "EN", "enable_gpio")
        with self.lock():
            if pin.hold():
                self.clock.sleep(_SUPPLY_START_S)

    def disable(self) -> None:
        """Lower EN, which stops every output but the logic supply."""
        pin = self._wired(self._enable_pin, "EN", "enable_gpio")
        with self.lock():
            pin.set(False)

    def in_reset(self) -> bool:
        """Whether RESET is low: the input supply is under its threshold."""
        pin = self._wired(self._reset_pin, "RESET", "reset_gpio")
        with self.lock():
            return not pin.get()

    def _sequence(self, steps: Callable[[], T]) -> T:
        """Run under the lock. If it goes wrong, leave the ACR at 80h and see to the wiper."""
        with self.lock():
            self._disturbed = False
            try:
                return steps()
            except (BusError, VerifyError, StoreError) as error:
                if not self._recover():
                    error.hint += "\nIf the chip is powered, its wiper may have moved to 128."
                    if self._enable_pin:
                        error.hint += " If EN is low, `islctl apply` raises it."
                raise
            except (KeyboardInterrupt, SystemExit):
                self._recover()
                raise

    def _recover(self) -> bool:
        with uninterrupted(), suppress(HardwareError):
            see_through(self._live_code)
            return True
        return False

    def _live_code(self) -> int:
        code, asked = self._retry(self._read_wiper), self._asked()
        if self._disturbed and code == _ERROR_CODE:
            known = self._seen.get(asked, asked)
            if known is None or not (known == code or self.scale.allows(known)):
                self._disturbed = False
                raise HardwareError(
                    f"after an error on {self._bus.name} the wiper reads {code}, "
                    "so the error may have moved it.",
                    "Set the code that you want, and check the SDA and SCL wiring.",
                    kind="wiper-moved",
                )
            if known != code:
                self._move_wiper(code := known)
        self._disturbed, self._seen = False, {asked: code}
        return code

    def _move_wiper(self, code: int) -> None:
        def attempt() -> None:
            self._write(_Register.ACR, _Access.WIPER)
            self._write(_Register.VALUE, code)
            if (found := self._read(_Register.VALUE)) != code:
                raise VerifyError(
                    f"wrote {code} on {self._bus.name} and read back {found}.",
                    f"Check that the chip at 0x{self.ADDRESS:02x} is an {self.CHIP}, "
                    "and that its supply is steady.",
                )

        self._retry(attempt)
        self._disturbed, self._seen = False, {}

    def _store(self, wanted: int | None) -> StoreResult:
        code = self.scale.check(self._live_code()) if wanted is None else wanted
        if self._enable_pin:
            self.enable()
        result = StoreResult(code, written=False, verified=True)

        def write() -> None:
            nonlocal result
            if self._retry(self._read_eeprom) != code:
                self._write_eeprom(code)
                result = StoreResult(code, written=True, verified=True)
            try:
                if self._retry(self._read_wiper) != code:
                    self._move_wiper(code)
            except BusError as error:
                error.message = f"the EEPROM holds {code}, but then: {error.message}"
                raise
            self._seen = {}

        with uninterrupted():
            self._write_remembered(code, write)
        return result

    def _write_eeprom(self, code: int) -> None:
        """One write, never repeated: a write that reports an error may still have landed."""
        hint = f"A store needs VGH above {PMIC_STORE_VGH_V:g} V, and so EN high."
        try:
            self._write(_Register.VALUE, code)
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
                return self._read(_Register.VALUE)
            except BusError as error:
                if self.clock.now() >= deadline:
                    raise StoreError(
                        f"no answer on {self._bus.name} for {_WRITE_DEADLINE_S:g} s after the "
                        "EEPROM write, so what it holds is unknown.",
                        "Read it with `islctl vcom get` before you store again.",
                        kind="store-unknown",
                    ) from error
                self.clock.sleep(_POLL_INTERVAL_S)

    def _lost_settings(self) -> bool:
        def probe() -> bool:
            if self._retry(lambda: self._read(_Register.ACR)) != _Access.WIPER:
                self._live_code()  # back to 80h, so that the next loss shows too
                return True
            code = self._retry(lambda: self._read(_Register.VALUE))
            if self._disturbed:
                code = self._live_code()
            asked = self._asked()
            self._seen = {asked: code}
            if asked in (None, code) or code == self._foreign:
                return False
            # A read by another process rewrites the ACR, and then only the wiper tells.
            if code in (_ERROR_CODE, self.get_stored_code()):
                return True
            self._foreign = code
            return False

        return self._sequence(probe)

    def _read_wiper(self) -> int:
        self._write(_Register.ACR, _Access.WIPER)
        return self._read(_Register.VALUE)

    def _read_eeprom(self) -> int:
        self._write(_Register.ACR, _Access.EEPROM)
        return self._read(_Register.VALUE)

    def _read(self, register: _Register) -> int:
        try:
            return self._bus.read_register(self.ADDRESS, register)
        except BusError:
            self._disturbed = True
            raise

    def _write(self, register: _Register, value: int) -> None:
        try:
            self._bus.write_register(self.ADDRESS, register, value)
        except BusError:
            self._disturbed = True
            raise


class ISL97649A(DCP):
    """ISL97649AR5566. The ISL97649B has another address and protocol, and is not supported."""

    CHIP = "ISL97649A"


class ISL78419(DCP):
    """ISL78419, the automotive part."""

    CHIP = "ISL78419"
