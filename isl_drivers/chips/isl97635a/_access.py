"""Reading and writing the ISL97635A's registers: in an order that cannot flash, and verified."""

from ...errors import BusError, VerifyError
from ...transport import I2C, Clock
from . import registers
from .registers import ADDRESS, ALL_STRINGS, TURN_ON_S, Control, Register, Registers, Status, is_on

STRING_FAULT_S = 6e-3  # t8: from lighting a string until its failure shows


class RegisterAccess:
    """The transfers to one chip. The caller holds the bus lock, and does any retrying.

    Attributes:
        faults_ready_at: When, on the clock, the faults of what was last started will show.
    """

    def __init__(self, bus: I2C, clock: Clock) -> None:
        self._bus, self._clock = bus, clock
        self.faults_ready_at = 0.0

    def read(self, register: Register) -> int:
        try:
            return self._bus.read_register(ADDRESS, register)
        except BusError as error:
            error.hint += " With EN low the chip is shut down, and does not answer."
            raise

    def write(self, register: Register, value: int) -> None:
        self._bus.write_register(ADDRESS, register, value)

    def write_and_verify(self, register: Register, value: int) -> None:
        self.write(register, value)
        if (found := self.read(register)) != value:
            raise self._mismatch(register, value, found)

    def update(self, live: Registers, target: Registers, channels: int | None) -> None:
        """Take the registers from `live` to `target` in `safe_order`, and verify them.

        Switching on comes last. A chip that has just powered up is at full brightness, so before
        each write that sets BL_CTL the registers are read back to rule that out.

        Args:
            channels: The mask of the LED strings to enable, or None to leave them as they are.

        Raises:
            VerifyError: A register did not read back, as after a power loss on the way.
        """
        expected = dict(live)
        for register, value in registers.safe_order(live, target):
            if register == Register.CONTROL and value & Control.BL_CTL:
                self._verify(expected)  # or this write could light a chip that has just powered up
            self.write(register, value)
            expected[register] = value
        if channels is not None:
            self.write(Register.CHANNELS, channels)
        switches_on = is_on(target) and not is_on(live)
        if switches_on:
            self._verify(expected)
            self.write(Register.CONTROL, target[Register.CONTROL])
        starts_light = registers.should_light(target) and not registers.should_light(live)
        if switches_on or starts_light or (channels is not None and is_on(target)):
            self._clock.sleep(TURN_ON_S)
            self.faults_ready_at = max(self.faults_ready_at, self._clock.now() + STRING_FAULT_S)
            if channels is not None:
                self._verify_channels(channels, target)
        self._verify(target, only_control_is_new=switches_on)

    def stays_dark(self) -> bool:
        """Whether a chip that has just read as dark should be lit, and is not.

        It is lit when BL_STAT is 1 and CHANNELS is not 0 ("Device Control Register").
        """
        if not self.read(Register.CONTROL) & Control.BL_CTL:
            return False
        self._clock.sleep(TURN_ON_S)  # another tool may have only just switched it on
        if self.read(Register.STATUS) & Status.BL_STAT and self.working_strings():
            return False
        # CONTROL is read last, so that a power loss is not taken for this fault.
        live = {register: self.read(register) for register in reversed(registers.POWER_UP)}
        return registers.should_light(live)

    def working_strings(self) -> int:
        """The mask of the strings that are enabled and have not failed. It is 0 while off."""
        return self.read(Register.CHANNELS) & ALL_STRINGS

    def _verify(self, target: Registers, *, only_control_is_new: bool = False) -> None:
        """Read the registers back, and raise `VerifyError` unless they are `target`.

        If the others have just been verified, it is enough to read CONTROL, and one more that a
        power loss in between would have changed.
        """
        order = registers.reading_order(target)
        if only_control_is_new:
            order = [*registers.programmed(target)[1:2], Register.CONTROL]  # [0] is CONTROL
        live = target | {register: self.read(register) for register in order}
        if wrong := registers.differing(live, target):
            raise self._mismatch(wrong[0], target[wrong[0]], live[wrong[0]])

    def _verify_channels(self, mask: int, target: Registers) -> None:
        """Check the enabled strings of a chip that is on. CHANNELS reads as the working ones.

        A string outside `mask` is always an error. A missing one is excused if the chip reports a
        fault or has not lit, which the faults will show, or if the duty or the current is zero.
        """
        working = self.working_strings()
        some_missing = working != mask and registers.pair_of(target).light
        if working & ~mask or (some_missing and self._is_lit_without_fault()):
            raise self._mismatch(Register.CHANNELS, mask, working)

    def _is_lit_without_fault(self) -> bool:
        return self.read(Register.STATUS) & (Status.BL_STAT | Status.FAULT) == Status.BL_STAT

    def _mismatch(self, register: Register, wanted: int, found: int) -> VerifyError:
        return VerifyError(
            f"{register.name} on {self._bus.name} reads 0x{found:02x}, not 0x{wanted:02x}.",
            "Check that VIN and EN are steady, and that the bus runs at 100 kHz or less.",
        )
