"""The driver of the ISL24201. Read `protocol` first.

The EEPROM cannot be read, but a power-up copies it to the DAC register. So whenever that has a code
which was not written here, the driver takes it for the stored code, and the change for a power-up.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...circuits.vcom import ISL24201_STORE_AVDD_V
from ...errors import BusError, StoreError
from ...transport import I2C, Clock, Pin
from ..calibrator import FROM_EEPROM, STORED, VCOM, Calibrator, StoreResult
from ..chip import driven
from ..state import ChipState
from ..steps import Mismatch, play
from ..vcom import Amplifier, Limit
from . import protocol

SEVEN_BIT_PART = "an ISL45041, which answers at the same addresses but has only 7 bits"

# Keys of `state.notes`.
_LAST_READ = "last_read"
_SENT = "sent"  # a code that may have been written since then


class ISL24201(Calibrator):
    """The driver of the ISL24201. A higher code gives a lower VCOM.

    Any method that uses the bus raises `BusError` if the chip does not answer in four attempts.
    Every store spends a write cycle, and only a power cycle confirms it.

    Args:
        avdd: The voltage across the VCOM divider. To work in volts, give all three resistors too.
            If it is under 10.8 V, stores are refused.
        r_upper: The resistor from AVDD to the VCOM tap, in ohms.
        r_lower: The resistor from the tap to ground, in ohms.
        r_set: The resistor that sets the full-scale sink current, in ohms.
        vcom_min: The lowest value that may be written: a code, or a voltage such as "6.8V".
        vcom_max: The highest, in the same unit.
        vcom_gain: The gain of an amplifier after the chip, negative if it inverts.
        vcom_offset: The volts that it adds. Every VCOM voltage here is then the panel's.
        wp_pin: The GPIO line that drives WP, which is raised only for writes. None if WP is tied.
        name: The device's name in error messages.
        clock: Times every wait, in place of the bus's clock.
    """

    CHIP = "ISL24201"
    ADDRESS = protocol.ADDRESS
    LAYOUT = Calibrator.LAYOUT._replace(notes=(STORED, _LAST_READ, _SENT))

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
        vcom_gain: float = 1.0,
        vcom_offset: float = 0.0,
        wp_pin: Pin | None = None,
        name: str = "",
        clock: Clock | None = None,
    ) -> None:
        divider, amplifier = (avdd, r_upper, r_lower, r_set), Amplifier(vcom_gain, vcom_offset)
        super().__init__(bus, name, clock, divider, (vcom_min, vcom_max), amplifier)
        self._avdd = avdd
        self._wp_pin = wp_pin

    def check_storable(self) -> None:
        """Raise `InputError` if `avdd` is too low for a store, or the limits leave one code."""
        super().check_storable()
        if self._avdd is not None and self._avdd < ISL24201_STORE_AVDD_V:
            raise self._refuse(
                f"a store needs AVDD of {ISL24201_STORE_AVDD_V:g} V or more, "
                f"and avdd is {self._avdd:g} V.",
                "Set the code at every boot instead, with `islctl save`.",
            )
        if self.scale.lowest == self.scale.highest:
            raise self._refuse(
                "a store proves that WP is high by trying a second code, but only one is allowed.",
                "Widen vcom_min or vcom_max.",
            )

    def _read_live(self, state: ChipState) -> int:
        return self._retry(lambda: self._read_once(state))

    def _move(self, state: ChipState, choose: Callable[[], int]) -> int:
        with self._writable():
            return self._write_dac(state, choose)

    def _store(self, state: ChipState, code: int, *, rewrite: bool) -> StoreResult:
        with self._writable():
            # Reading back a code that was there already would not prove that WP is high.
            if self._read_live(state) == code:
                neighbour = code + 1 if self.scale.allows(code + 1) else code - 1
                self._write_dac(state, lambda: neighbour)
            self._write_dac(state, lambda: code)
            self._program(state, code)
        self._note_store(state, None, code)
        self._mark_live(state, code)
        return StoreResult(code, written=True, verified=False)

    def _read_once(self, state: ChipState) -> int:
        code, notes = play(protocol.READ_DAC, self._bus, self.clock), state.notes
        if code not in (notes.get(_LAST_READ), notes.pop(_SENT, None)) or STORED not in notes:
            if STORED in notes:
                state.note_power_loss()
            notes[STORED] = code
        notes[_LAST_READ] = code
        state.assume({VCOM: FROM_EEPROM})
        return code

    def _write_dac(self, state: ChipState, choose: Callable[[], int]) -> int:
        """`_move`, once WP is high."""

        def attempt() -> int:
            self._read_once(state)
            code = state.notes[_SENT] = choose()
            state.save()  # if this process dies, the next must not take the code for the stored one
            try:
                state.notes[_LAST_READ] = play(protocol.write_dac(code), self._bus, self.clock)
            except Mismatch as error:
                state.notes[_LAST_READ] = error.found
                self._blame_wp(error, code)
                raise
            return state.notes.pop(_SENT)

        return self._retry(attempt)

    def _program(self, state: ChipState, code: int) -> None:
        """Store `code`, which must be live, then wait and check that it still is.

        The frame is never sent again: one that reports an error may still have used a write cycle.
        """
        try:
            try:
                play(protocol.program(code), self._bus, self.clock)
            finally:
                self._sleep_in_full(protocol.WRITE_TIME_S)
            if self._read_live(state) == code:
                return
            cause = "the code changed during the write, as after a power loss"
        except BusError as error:
            cause = error.message.rstrip(".")
        raise StoreError(
            f"it is unknown whether the EEPROM holds {code}: {cause}.",
            "Power-cycle the chip and read the code before you store again.",
            kind="store-unknown",
        )

    @contextmanager
    def _writable(self) -> Iterator[None]:
        """Hold WP high during the block, if it is wired."""
        with driven(self._wp_pin, True):
            try:
                yield
            finally:
                if self._wp_pin:
                    self._wp_pin.set(False)  # some kernels keep a released line as it was

    def _blame_wp(self, error: Mismatch, code: int) -> None:
        """Give the likely causes of a write of `code` that did not read back."""
        error.kind = "write-protected"
        error.message = f"{error.message.rstrip('.')}, so WP is likely low."
        error.hint = "Tie WP high, or name its line as wp_gpio."
        if self._wp_pin:
            error.hint = "Check the wiring of wp_gpio."
        if error.found == code ^ 1:
            error.hint += f" Only bit 0 differs, so check that the chip is not {SEVEN_BIT_PART}."
