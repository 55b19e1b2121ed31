"""ISL24201 VCOM calibrator (FN7586).

The chip has no register pointer: any byte sent to it is data, and an even one programs the EEPROM.
So this driver uses send-byte and receive-byte only.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from ..circuits.vcom import ISL24201_STORE_AVDD_V, isl24201_share
from ..errors import BusError, StoreError, VerifyError
from ..transport import I2C, Clock, Pin
from ..transport.clock import uninterrupted
from .calibrator import RECALLED, VCOM, Calibrator, Divider, StoreResult, wanted_code
from .chip import driven
from .state import ChipState
from .vcom import Limit

__all__ = ["ISL24201"]

BUS_FREE_S = 200e-6  # tBUF, from any STOP to our START
_WRITE_TIME_S = 0.1  # tW, a maximum


def _frame(code: int, *, program: bool) -> tuple[int, int]:
    """The address and the byte of a write. Inferred: D0 rides in the address."""
    return ISL24201.ADDRESS | code & 1, code & 0xFE | (not program)


class ISL24201(Calibrator):
    """A higher code gives a lower VCOM."""

    CHIP = "ISL24201"
    ADDRESS = 0x4E  # and 0x4F

    def __init__(
        self,
        bus: I2C,
        *,
        avdd: float | None = None,
        r_upper: float | None = None,
        r_lower: float | None = None,
        r_set: float | None = None,
        vcom_min: Limit = None,
        vcom_max: Limit = None,
        wp_pin: Pin | None = None,
        name: str = "",
        clock: Clock | None = None,
    ) -> None:
        divider = Divider(avdd, r_upper, r_lower, r_set)
        super().__init__(bus, name, clock, isl24201_share, divider, (vcom_min, vcom_max))
        self._avdd = avdd
        self._wp_pin = wp_pin

    def get_code(self) -> int:
        with self.state() as state:
            return self._examine(state)

    def set_code(self, code: int) -> int:
        self.scale.check(code)
        with self.state() as state:
            state.note_possible_reset()  # the code is written unread, which saves a transfer
            state.request({VCOM: code})
            with self._writable():
                self._write(code)
            state.mark_written([VCOM])
        return code

    def store(self, code: int | None = None) -> StoreResult:
        """Write the EEPROM once. It cannot be read, so only a power cycle confirms the result."""
        if code is not None:
            self.scale.check(code)
        self.check_storable()
        with self.state() as state, self.claim(), uninterrupted():
            self._check_powered(state)
            present = self._examine(state)
            target = self._undisputed(present, wanted_code(state)) if code is None else code
            state.note_possible_reset()  # from now on, a power-up will look like no change
            state.request({VCOM: target})
            with self._writable():
                self._prove_writable(present, target)
                self._program(target)
            self._note_stored(state)
        return StoreResult(target, written=True, verified=False)

    def check_storable(self) -> None:
        if self._avdd is not None and self._avdd < ISL24201_STORE_AVDD_V:
            raise self._refuse(
                f"a store needs AVDD of {ISL24201_STORE_AVDD_V:g} V or more, "
                f"and avdd is {self._avdd:g} V.",
                "Set the code at every boot instead, with `islctl save`.",
            )
        if self.scale.lowest == self.scale.highest:
            raise self._refuse(
                "a store needs two codes, to prove that WP is high.", "Widen vcom_min or vcom_max."
            )

    def standing_code(self) -> int:
        """The EEPROM cannot be read, so any code but the one asked for may be a power-up's."""
        with self.state() as state:
            live, wanted = self._examine(state), wanted_code(state)
        return live if wanted == RECALLED else wanted

    def check_power_loss(self, *, quick: bool = False, alone: bool = False) -> None:
        if alone or not quick:
            with self.state() as state:
                self._examine(state, alone=alone)

    def sync(self) -> None:
        with self.state() as state:
            live = self._examine(state)
            if (code := state.pending.get(VCOM, RECALLED)) not in (live, RECALLED):
                with self._writable():
                    self._write(self.scale.check(code))
            state.mark_written(state.pending)

    def _examine(self, state: ChipState, *, alone: bool = False) -> int:
        """The live code. Only a power-up changes it while WP is low; else another tool may have."""
        code = self._retry(self._read)
        strayed = not state.pending and wanted_code(state) not in (code, RECALLED)
        if strayed and (alone or self._wp_pin):
            self._note_power_loss(state)
        return code

    @contextmanager
    def _writable(self) -> Iterator[None]:
        with driven(self._wp_pin, True):
            try:
                yield
            finally:
                if self._wp_pin:
                    self._wp_pin.set(False)  # some kernels keep a released line as it was

    def _prove_writable(self, present: int, code: int) -> None:
        """With WP low, writes are acknowledged and dropped: only a change proves anything."""
        try:
            if present == code:
                self._write(code + 1 if self.scale.allows(code + 1) else code - 1)
        finally:
            self._write(code)

    def _program(self, code: int) -> None:
        """One program frame, never repeated: one that reports an error may still have landed."""
        try:
            try:
                self._send(code, program=True)
            finally:
                self._stay_off(_WRITE_TIME_S)
            if self._retry(self._read) == code:
                return
            cause = "the code changed during the write, as after a power loss"
        except BusError as error:
            cause = error.message.rstrip(".")
        raise StoreError(
            f"it is unknown whether the EEPROM holds {code}: {cause}.",
            "Power-cycle the chip and read the code before you store again.",
            kind="store-unknown",
        )

    def _write(self, code: int) -> None:
        def attempt() -> None:
            self._send(code, program=False)
            if (found := self._read()) != code:
                raise VerifyError(
                    f"wrote {code} on {self._bus.name} and read back {found}, so WP is likely low.",
                    "Check the wiring of wp_gpio."
                    if self._wp_pin
                    else "Tie WP high, or name its line as wp_gpio.",
                    kind="write-protected",
                )

        self._retry(attempt)

    def _send(self, code: int, *, program: bool) -> None:
        self.clock.sleep(BUS_FREE_S)
        self._bus.write_byte(*_frame(code, program=program))

    def _read(self) -> int:
        self.clock.sleep(BUS_FREE_S)
        return self._bus.read_byte(self.ADDRESS | 1)
