"""The ISL24201, a VCOM calibrator with an 8-bit code and an EEPROM that cannot be read.

Datasheet: ISL24201, "Programmable VCOM Calibrator with EEPROM", FN7586.

The chip has no register pointer: any byte sent to it is data, and an even one programs the EEPROM.
So this driver uses only SMBus send-byte and receive-byte. While the WP (write protect) pin is low,
the chip acknowledges writes and drops them.

`chips.state` explains the terms wanted, pending, power loss and possible reset. The wanted code is
`FROM_EEPROM`, meaning whatever the EEPROM holds, before any request and after a store.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from ..circuits.vcom import ISL24201_STORE_AVDD_V
from ..errors import BusError, StoreError, VerifyError
from ..transport import I2C, Clock, Pin
from ..transport.clock import uninterrupted
from .calibrator import FROM_EEPROM, VCOM, Calibrator, Divider, StoreResult, wanted_code
from .chip import driven
from .state import ChipState
from .vcom import Amplifier, Limit

__all__ = ["ISL24201"]

BUS_FREE_S = 200e-6  # tBUF: the least time from any STOP on the bus to our START
_WRITE_TIME_S = 0.1  # tW: the longest that an EEPROM write takes

SEVEN_BIT_PART = "an ISL45041, which answers at the same addresses but has only 7 bits"


def _frame(code: int, *, program: bool) -> tuple[int, int]:
    """The I2C address and the data byte that write `code`, or with `program` store it.

    Inferred: the code's bit 0 (D0) is sent as bit 0 of the address. Bit 0 of the byte is 1 to set
    the live code, and 0 to program the EEPROM.
    """
    return ISL24201.ADDRESS | code & 1, code & 0xFE | (not program)


class ISL24201(Calibrator):
    """The driver of the ISL24201. A higher code gives a lower VCOM.

    Any method that uses the bus raises `BusError` if the chip does not answer in four attempts.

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
    ADDRESS = 0x4E  # and 0x4F, for odd codes and for reads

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
        divider = Divider(avdd, r_upper, r_lower, r_set)
        amplifier = Amplifier(vcom_gain, vcom_offset)
        super().__init__(bus, name, clock, divider, (vcom_min, vcom_max), amplifier)
        self._avdd = avdd
        self._wp_pin = wp_pin

    def get_code(self) -> int:
        """Read the live code, from 0 to 255."""
        with self.state() as state:
            return self._check_code(state)

    def set_code(self, code: int) -> int:
        """Set the live code, verify it, and return it. The EEPROM is not written.

        Raises:
            InputError: The code is outside the limits.
            VerifyError: It did not read back, most likely because WP is low.
        """
        self.scale.check(code)
        with self.state() as state:
            state.note_possible_reset()  # the code is written unread, which saves a transfer
            state.request({VCOM: code})
            with self._writable():
                self._write_code(code)
            state.mark_written([VCOM])
        return code

    def store(self, code: int | None = None, *, rewrite: bool = False) -> StoreResult:
        """Store a code, or by default the live one, in the EEPROM, and make it live.

        The EEPROM cannot be read, so every call spends one write, with or without `rewrite`, and
        only a power cycle confirms the result. Ctrl-C is held back until the store ends.

        Raises:
            InputError: The code is outside the limits, `check_storable` fails, the panel is powered
                off, or a measurement has claimed the chip. Also if no code is given and the live
                code is not the one last requested.
            VerifyError: WP is low. The EEPROM was not written.
            StoreError: It is unknown whether the EEPROM took the code.
        """
        if code is not None:
            self.scale.check(code)
        self.check_storable()
        with self.state() as state, self.claim(), uninterrupted():
            self._check_powered(state)
            live = self._check_code(state)
            target = self._confirm_live_code(live, wanted_code(state)) if code is None else code
            state.note_possible_reset()  # with the live code stored, a power loss leaves no sign
            state.request({VCOM: target})
            with self._writable():
                self._prove_writable(live, target)
                self._program(target)
            self._note_stored(state)
        return StoreResult(target, written=True, verified=False)

    def check_storable(self) -> None:
        """Raise `InputError` if `avdd` is too low for a store, or the limits leave one code."""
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

    def standing_code(self) -> int:
        """The code that a step starts from: the one last requested, or else the live one.

        The EEPROM cannot be read, so a live code that differs may always be due to a power loss.
        """
        with self.state() as state:
            live, wanted = self._check_code(state), wanted_code(state)
        return live if wanted == FROM_EEPROM else wanted

    def check_power_loss(self, *, quick: bool = False, alone: bool = False) -> None:
        """Mark the wanted code as pending if the live code has changed: see `_check_code`.

        That is weak evidence, so a `quick` check is skipped unless the chip is `alone`: no other
        chip on the board detects a power loss reliably.
        """
        if alone or not quick:
            with self.state() as state:
                self._check_code(state, alone=alone)

    def sync(self) -> None:
        """Write the pending code, unless it is live already or the EEPROM's code is wanted."""
        with self.state() as state:
            live = self._check_code(state)
            if (code := state.pending.get(VCOM, FROM_EEPROM)) not in (live, FROM_EEPROM):
                with self._writable():
                    self._write_code(self.scale.check(code))
            state.mark_written(state.pending)

    def _check_code(self, state: ChipState, *, alone: bool = False) -> int:
        """Read and return the live code. If it is no longer the one written, note a power loss.

        With WP wired, and so normally low, only a power-up can change the code. With WP tied high
        another tool may have set it, so the change counts only if the chip is `alone`.
        """
        code = self._retry(self._read)
        has_changed = not state.pending and wanted_code(state) not in (code, FROM_EEPROM)
        if has_changed and (alone or self._wp_pin):
            self._note_power_loss(state)
        return code

    @contextmanager
    def _writable(self) -> Iterator[None]:
        """Hold WP high during the block, if it is wired."""
        with driven(self._wp_pin, True):
            try:
                yield
            finally:
                if self._wp_pin:
                    self._wp_pin.set(False)  # some kernels keep a released line as it was

    def _prove_writable(self, live: int, code: int) -> None:
        """Write `code` in a way that raises `VerifyError` if WP is low.

        Reading back the code that was there already proves nothing. So if `code` is live, a
        neighbouring code is written first.
        """
        try:
            if live == code:
                self._write_code(code + 1 if self.scale.allows(code + 1) else code - 1)
        finally:
            self._write_code(code)

    def _program(self, code: int) -> None:
        """Store `code`, which must be live, then wait and check that it still is.

        The frame is never sent again: one that reports an error may still have used a write cycle.
        """
        try:
            try:
                self._send(code, program=True)
            finally:
                self._sleep_in_full(_WRITE_TIME_S)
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

    def _write_code(self, code: int) -> None:
        """Set the live code and read it back, with retries."""

        def attempt() -> None:
            self._send(code, program=False)
            if (found := self._read()) != code:
                raise self._read_back_error(code, found)

        self._retry(attempt)

    def _read_back_error(self, code: int, found: int) -> VerifyError:
        message = f"wrote {code} on {self._bus.name} and read back {found}, so WP is likely low."
        hint = "Tie WP high, or name its line as wp_gpio."
        if self._wp_pin:
            hint = "Check the wiring of wp_gpio."
        if found == code ^ 1:
            hint += f" Only bit 0 differs, so check too that the chip is not {SEVEN_BIT_PART}."
        return VerifyError(message, hint, kind="write-protected")

    def _send(self, code: int, *, program: bool) -> None:
        self.clock.sleep(BUS_FREE_S)
        self._bus.write_byte(*_frame(code, program=program))

    def _read(self) -> int:
        self.clock.sleep(BUS_FREE_S)
        return self._bus.read_byte(self.ADDRESS | 1)
