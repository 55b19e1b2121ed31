"""The VCOM potentiometer of the ISL97649A and ISL78419, two power supply chips for TFT panels.

Datasheets:
    ISL97649AR5566, "TFT-LCD Supply + DCP + VCOM Amplifier + Gate Pulse Modulator + RESET", FN8774.
    ISL78419, "Integrated Automotive TFT-LCD Power Supply Regulator", FN8292.

The digitally controlled potentiometer (DCP) has an 8-bit wiper (WR), which sets VCOM, and one byte
of EEPROM (IVR), which is copied to the wiper at power-up. Both are at register 0. The access
control register (ACR) selects which one a transfer reaches.

Four facts about the chip shape this driver:

1. The ACR powers up selecting the EEPROM, which lasts for 1,000 writes. So the driver never assumes
   what the ACR holds, and selects the wiper before every write to it, retries included. Only a
   power loss between those two transfers can still turn the write into an EEPROM write.
2. The chip has no status register. The driver always leaves the wiper selected, so finding the
   EEPROM selected is how it detects a power loss. That the ACR can be read is inferred.
3. Any I2C error can reset the wiper to 128. So after an error the driver reads the wiper, and puts
   it back if it has moved.
4. The chip has no ID, and other makers' 7-bit parts share its address and protocol. So a store
   proves its code on the wiper before it writes the EEPROM.

`state` below is the chip's `ChipState`. `chips.state` explains its terms: wanted, pending, power
loss and possible reset. The wanted code is `FROM_EEPROM`, meaning whatever the EEPROM holds,
before any request and after a store.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum

from ..circuits.vcom import PMIC_STORE_VGH_V
from ..errors import BusError, HardwareError, StoreError, VerifyError
from ..transport import I2C, Clock, Pin
from ..transport.clock import uninterrupted
from .calibrator import FROM_EEPROM, VCOM, Calibrator, Divider, StoreResult, wanted_code
from .chip import SUPPLY_START_S, finish_despite_interrupt
from .state import ChipState
from .vcom import Amplifier, Limit

__all__ = ["DCP", "ISL78419", "ISL97649A"]


class Register(IntEnum):
    """The register addresses (Table 6). Register 1 is reserved."""

    VALUE = 0  # the wiper or the EEPROM, as the ACR selects
    ACR = 2


class Access(IntEnum):
    """What the ACR selects. No other value may be written to it."""

    EEPROM = 0x00
    WIPER = 0x80


def selected_by(acr: int) -> Access:
    """What a value read from the ACR selects. Only its top bit counts ("Access Control")."""
    return Access(acr & Access.WIPER)


SEVEN_BIT_PART = "another maker's 7-bit VCOM part, which has the same address and protocol"
ACR_ADVICE = "Add acr_reads_back = false to this device in the board file."

_CODE_AFTER_ERROR = 128  # where any I2C error can leave the wiper
_WRITE_TIME_S = 0.025  # of the EEPROM; it is typical, and no maximum is given
_WRITE_DEADLINE_S = 0.5
_POLL_INTERVAL_S = 0.005

# Keys of `state.notes`.
_WIPER_SELECTED = "armed"  # present if the ACR was left selecting the wiper
_EEPROM_CODE = "stored"  # what the EEPROM held when it was last read


class DCP(Calibrator):
    """The driver of the ISL97649A and ISL78419. A higher code gives a higher VCOM.

    Create an `ISL97649A` or an `ISL78419`. Any method that uses the bus raises `BusError` if the
    chip does not answer in four attempts, and `HardwareError` of kind "wiper-moved" if a bus error
    has reset the wiper and it cannot be put back.

    Args:
        avdd: The voltage across the VCOM divider. To work in volts, give all three resistors too.
        r_upper: The resistor from AVDD to the VCOM tap, in ohms.
        r_lower: The resistor from the tap to ground, in ohms.
        r_set: The resistor that sets the full-scale sink current, in ohms.
        vgh: The gate-on supply, in volts. If it is 12 V or less, stores are refused.
        vcom_min: The lowest value that may be written: a code, or a voltage such as "3.3V".
        vcom_max: The highest, in the same unit.
        vcom_gain: The gain of an amplifier after the chip, negative if it inverts.
        vcom_offset: The volts that it adds. Every VCOM voltage here is then the panel's.
        enable_pin: The GPIO line that drives EN, if there is one.
        reset_pin: The GPIO line that reads the RESET output, if there is one.
        name: The device's name in error messages.
        clock: Times every wait, in place of the bus's clock.
        start_time: Seconds from raising EN until the panel's supplies are good.
        acr_reads_back: False for a chip whose ACR cannot be read. A power loss is then detected
            from the wiper alone, so it does not show while the wiper has the EEPROM's code.
    """

    ADDRESS = 0x28
    LAYOUT = Calibrator.LAYOUT._replace(notes=(_WIPER_SELECTED, _EEPROM_CODE))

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
        vcom_gain: float = 1.0,
        vcom_offset: float = 0.0,
        enable_pin: Pin | None = None,
        reset_pin: Pin | None = None,
        name: str = "",
        clock: Clock | None = None,
        start_time: float = SUPPLY_START_S,
        acr_reads_back: bool = True,
    ) -> None:
        divider = Divider(avdd, r_upper, r_lower, r_set)
        amplifier = Amplifier(vcom_gain, vcom_offset)
        super().__init__(bus, name, clock, divider, (vcom_min, vcom_max), amplifier)
        self._check_positive(vgh=vgh, start_time=start_time)
        self._start_time_s = start_time
        self._vgh = vgh
        self._enable_pin = enable_pin
        self._reset_pin = reset_pin
        self._acr_reads_back = acr_reads_back
        self._had_bus_error = False  # a transfer has failed, and the wiper is not yet checked
        self._acr_read_failed = False  # the last transfer to fail was a read of the ACR

    def get_code(self) -> int:
        """Read the wiper's code, from 0 to 255."""
        with self._operation() as state:
            # Either way, the read also detects a power loss.
            return self._read_wiper(state) if self._acr_reads_back else self._check_wiper(state)

    def get_stored_code(self) -> int:
        """Read the code in the EEPROM, which the wiper takes at power-up."""
        with self._operation() as state:
            return self._read_eeprom(state, live=self._read_wiper(state))

    def set_code(self, code: int) -> int:
        """Move the wiper to `code`, verify it, and return it. The EEPROM is not written.

        Raises:
            InputError: The code is outside the limits.
            VerifyError: It did not read back.
        """
        self.scale.check(code)
        with self._operation() as state:
            state.note_possible_reset()  # to save a transfer, the ACR is not checked first
            state.request({VCOM: code})
            self._write_wiper(state, code)
            state.mark_written([VCOM])
        return code

    def store(self, code: int | None = None, *, rewrite: bool = False) -> StoreResult:
        """Store a code, or by default the live one, in the EEPROM, and move the wiper to it.

        The code is proved on the wiper. Then the EEPROM is written once and verified, or not at all
        if it holds the code already. EN is raised first, if it is wired. From then on, Ctrl-C is
        held back until the store ends.

        Args:
            rewrite: Write the EEPROM even if it holds the code, to renew its 88,000 hours of
                retention. The read-back cannot show whether such a write took effect.

        Raises:
            InputError: The code is outside the limits, `vgh` is too low, the panel is powered off,
                or a measurement has reserved the chip (see `claim`). Also if no code is given and
                the pending code differs from the wiper's, as either could be meant.
            HardwareError: RESET is low.
            VerifyError: The wiper did not take the code. The EEPROM was not written.
            StoreError: The EEPROM did not take the code, or did not answer after the write.
        """
        if code is not None:
            self.scale.check(code)
        self.check_storable()
        with self._operation() as state, self.claim():
            self._check_powered(state)
            self._check_supply(state)
            if code is None:
                live = self._read_wiper(state, may_use_eeprom=False)
                code = self._confirm_live_code(live, state.pending.get(VCOM, live))
            self._drive_enable_high(state)
            with uninterrupted():
                return self._store(state, code, rewrite=rewrite)

    def check_storable(self) -> None:
        """Raise `InputError` if `vgh` is too low to write the EEPROM. Nothing is sent."""
        if self._vgh is not None and self._vgh <= PMIC_STORE_VGH_V:
            raise self._refuse(
                f"a store needs VGH above {PMIC_STORE_VGH_V:g} V, and vgh is {self._vgh:g} V.",
                "Set the code at every boot instead, with `islctl save`.",
            )

    def enable(self) -> None:
        """Drive EN high and wait for the panel's supplies. Raises `InputError` if EN is unwired."""
        self._require_pin(self._enable_pin, "EN", "enable_gpio")
        with self.state() as state:
            self._drive_enable_high(state)

    def disable(self) -> None:
        """Drive EN low, which stops every output but the logic supply.

        Raises:
            InputError: EN is not wired.
        """
        pin = self._require_pin(self._enable_pin, "EN", "enable_gpio")
        with self.lock():
            pin.set(False)

    def in_reset(self) -> bool:
        """Whether RESET is low, which means that the input supply is under its threshold.

        Raises:
            InputError: RESET is not wired.
        """
        self._require_pin(self._reset_pin, "RESET", "reset_gpio")
        with self.state() as state:
            return self._is_reset_low(state)

    def check_supply(self) -> None:
        """Raise `HardwareError` of kind "in-reset" if RESET is wired and low."""
        with self.state() as state:
            self._check_supply(state)

    def standing_code(self) -> int:
        """The code that a step such as +5 starts from: the pending one if any, else the wiper's.

        So a move by another tool counts, but one by a power loss or a bus error does not.
        """
        with self._operation() as state:
            live = self._check_wiper(state)
            return self._target_code(state, live) if state.pending else live

    def runs_from_eeprom(self) -> bool:
        """Whether the wanted code is `FROM_EEPROM`, and no other tool has moved the wiper."""
        with self.lock():
            return super().runs_from_eeprom() and self.standing_code() == self.get_stored_code()

    def check_power_loss(self, *, quick: bool = False, alone: bool = False) -> None:
        """Mark the wanted code as pending if a power loss or a bus error has moved the wiper.

        With `quick` only the ACR is read, unless a transfer fails and so may have moved the wiper.
        `alone` makes no difference to this chip.
        """
        quick = quick and self._acr_reads_back
        with self._operation() as state:
            if quick and not self._retry(lambda: self._check_acr(state)):
                self._retry(lambda: self._select(state, Access.WIPER))  # to detect the next loss
            if self._had_bus_error or not quick:
                self._check_wiper(state)

    def sync(self) -> None:
        """Move the wiper to the wanted code, if that is pending or turns out to have been lost."""
        with self._operation() as state:
            if state.pending and wanted_code(state) != FROM_EEPROM:
                self._retry(lambda: self._check_acr(state))  # before the write erases the evidence
                # The request may come from a process that has other limits.
                self._write_wiper(state, self.scale.check(wanted_code(state)))
            else:
                live = self._check_wiper(state)  # which may make the wanted code pending
                if state.pending:
                    self._restore_wiper(state, self._target_code(state, live), live)
            state.mark_written([VCOM])

    # Recovery from errors

    @contextmanager
    def _operation(self) -> Iterator[ChipState]:
        """Like `self.state()`, but leave the chip safe if the block fails or is interrupted.

        Every public method that uses I2C runs inside this. The error is always raised again, with a
        longer hint if the recovery failed too.
        """
        with self.state() as state:
            self._had_bus_error = self._acr_read_failed = False
            try:
                yield state
            except (BusError, VerifyError, StoreError) as error:
                is_safe = self._recover(state)
                # A recovery reads the wiper before the ACR, so this chip answers for the one only.
                if not is_safe and self._acr_read_failed:
                    error.hint = f"It answers, but refuses a read of its ACR. {ACR_ADVICE}"
                    is_safe = self._recover(state, may_read_acr=False)
                if not is_safe:
                    error.hint += "\nIf the chip is powered, its wiper may have moved to 128."
                    if self._enable_pin:
                        error.hint += " If EN is low, `islctl apply` raises it."
                raise
            except (KeyboardInterrupt, SystemExit):
                self._recover(state)
                raise

    def _recover(self, state: ChipState, *, may_read_acr: bool = True) -> bool:
        """Try to select the wiper and undo any reset of it. Returns whether that worked."""
        with uninterrupted(), suppress(HardwareError):
            finish_despite_interrupt(lambda: self._read_wiper(state, may_read_acr=may_read_acr))
            return True
        return False

    def _was_reset_by_error(self, live: int) -> bool:
        """Whether the wiper, just read as `live`, is at 128 after a failed transfer of ours.

        It clears `_had_bus_error`, so the caller must act on the answer.
        """
        had_bus_error, self._had_bus_error = self._had_bus_error, False
        return had_bus_error and live == _CODE_AFTER_ERROR

    def _restore_wiper(self, state: ChipState, code: int, live: int) -> None:
        """Move the wiper from `live` back to `code`, if they differ and the limits allow `code`.

        If the limits forbid it, the wiper stays. That is an error only if it is at 128, where a bus
        error may have left it.
        """
        if code == live:
            return
        if self.scale.allows(code):
            self._write_wiper(state, code)
        elif live == _CODE_AFTER_ERROR:
            raise self._wiper_moved_error()

    def _wiper_moved_error(self) -> HardwareError:
        return HardwareError(
            f"the wiper on {self._bus.name} reads 128, so a bus error may have moved it.",
            "Set the code that you want, and check the SDA and SCL wiring.",
            kind="wiper-moved",
        )

    # Power and its loss

    def _drive_enable_high(self, state: ChipState) -> None:
        """Hold EN high if it is wired, and wait for the supplies if it may have been low."""
        if self._enable_pin and self._enable_pin.hold():
            self.clock.sleep(self._start_time_s)
            state.note_possible_reset()  # the chips on those supplies may have been without power

    def _is_reset_low(self, state: ChipState) -> bool:
        """Whether RESET is wired and low. If so, that is noted as a power loss."""
        if low := self._reset_pin is not None and not self._reset_pin.get():
            self._note_power_loss(state)
        return low

    def _check_supply(self, state: ChipState) -> None:
        """`check_supply`, for a caller that already holds the state."""
        if self._is_reset_low(state):
            raise HardwareError(
                "RESET is low, so the input supply is under its threshold.",
                "Check VIN, and the pull-up on RESET.",
                kind="in-reset",
            )

    def _check_acr(self, state: ChipState) -> bool:
        """Read the ACR, and return whether it selects the wiper.

        If the driver left the wiper selected and the EEPROM is now, that is noted as a power loss.
        If there is no note of how it was left, as on first use after boot, it is only a possible
        reset. If the ACR does not read back, nothing is read and the answer is False.
        """
        if not self._acr_reads_back:
            return False
        if selected_by(self._read(Register.ACR)) == Access.WIPER:
            state.notes[_WIPER_SELECTED] = 1
            return True
        if _WIPER_SELECTED in state.notes:
            self._note_power_loss(state)
        else:
            state.note_possible_reset()
            state.save_if_possible()
        return False

    def _check_wiper(self, state: ChipState) -> int:
        """Read and return the wiper's code and, if it is not the wanted one, work out why.

        - At the EEPROM's code: the chip has lost power, which makes the wanted code pending.
        - At 128: a bus error, perhaps another program's, has reset it. The wanted code is pending.
        - Anywhere else: another tool has set it on purpose, and it is left alone.

        If the wanted code is pending already, a difference is expected and no cause is sought.
        """
        live, wanted = self._read_wiper(state), wanted_code(state)
        # When the EEPROM's code is wanted, only 128 is suspect enough to be worth reading it.
        looks_right = live == wanted or (wanted == FROM_EEPROM and live != _CODE_AFTER_ERROR)
        if looks_right or state.pending:
            return live
        if _EEPROM_CODE not in state.notes:
            self._read_eeprom(state, live)
        if live == state.notes[_EEPROM_CODE]:
            if wanted != FROM_EEPROM:
                self._note_power_loss(state)
        elif live == _CODE_AFTER_ERROR:
            state.request_defaults({VCOM: wanted})  # makes it pending, with no new request
        return live

    # The wiper

    def _read_wiper(
        self, state: ChipState, *, may_use_eeprom: bool = True, may_read_acr: bool = True
    ) -> int:
        """Return the wiper's code, and leave the wiper selected.

        If a failed transfer has reset the wiper to 128, it is first put back to the wanted code.

        Args:
            may_use_eeprom: Whether to put it back to the EEPROM's code if no other is wanted. That
                is a guess, as another tool may have set the wiper, so a store passes False and gets
                the "wiper-moved" error instead.
            may_read_acr: False to recover a chip that has just refused that read.
        """

        def attempt() -> int:
            if self._acr_reads_back and may_read_acr:
                # The value is read before the ACR. If the ACR then selects the wiper, no power loss
                # came before either read, so the value is the wiper's and not the EEPROM's.
                code = self._read(Register.VALUE)
                if self._check_acr(state):
                    return code
            self._select(state, Access.WIPER)
            return self._read(Register.VALUE)

        live = self._retry(attempt)
        if not self._was_reset_by_error(live):
            return live
        if wanted_code(state) == FROM_EEPROM and not may_use_eeprom:
            raise self._wiper_moved_error()
        target = self._target_code(state, live)
        self._restore_wiper(state, target, live)
        return target

    def _target_code(self, state: ChipState, live: int) -> int:
        """The code that the wiper should have, which is read from the EEPROM if that is wanted."""
        wanted = wanted_code(state)
        return self._read_eeprom(state, live) if wanted == FROM_EEPROM else wanted

    def _write_wiper(self, state: ChipState, code: int) -> None:
        """Select the wiper, write `code` and read it back. A retry repeats all three."""

        def attempt() -> None:
            self._select(state, Access.WIPER)
            self._write(Register.VALUE, code)
            if (found := self._read(Register.VALUE)) != code:
                state.note_possible_reset()  # the next attempt would hide a power loss
                raise self._read_back_error(code, found)

        self._retry(attempt)
        self._had_bus_error = False  # the wiper is verified, so earlier errors no longer matter

    def _read_back_error(self, code: int, found: int) -> VerifyError:
        check = f"Check that the chip at 0x{self.ADDRESS:02x} is an {self.CHIP}"
        hint = f"{check}, and that its supply is steady."
        if found == code & 0x7F:
            hint = f"Bit 7 was dropped. {check}, and not {SEVEN_BIT_PART}."
        return VerifyError(f"wrote {code} on {self._bus.name} and read back {found}.", hint)

    # The EEPROM

    def _read_eeprom(self, state: ChipState, live: int) -> int:
        """Return the EEPROM's code, keep it in the notes, and select the wiper again.

        Meanwhile the ACR cannot show a power loss, so the wiper is compared with `live`, its code
        beforehand. If a bus error has moved it, it is put back. Any other move is a power loss.
        """
        with uninterrupted():  # never stop with the EEPROM selected
            stored = self._select_and_read(state, Access.EEPROM)
            live_after = self._select_and_read(state, Access.WIPER)
        if self._was_reset_by_error(live_after):
            self._restore_wiper(state, live, live_after)
        elif live_after != live:
            self._note_power_loss(state)
        state.notes |= {_EEPROM_CODE: stored, _WIPER_SELECTED: 1}
        return stored

    def _store(self, state: ChipState, code: int, *, rewrite: bool) -> StoreResult:
        """Bring the wiper and the EEPROM to `code`, once `store` has made its checks."""
        state.notes.clear()  # the ACR and the EEPROM are both about to change
        state.note_possible_reset()  # the ACR shows no power loss while the EEPROM is selected
        # Make the wanted code pending, so that `sync` puts the wiper back if the store fails.
        state.request_defaults({VCOM: wanted_code(state)})
        self._prove_on_wiper(state, code)
        is_new = self._select_and_read(state, Access.EEPROM) != code
        if is_new or rewrite:
            self._write_eeprom(code, is_new=is_new)
        state.note_possible_reset()  # again, to cover the time that the write took
        state.request({VCOM: FROM_EEPROM})
        try:
            if self._select_and_read(state, Access.WIPER) != code:
                self._write_wiper(state, code)
        except BusError as error:
            error.message = f"the EEPROM holds {code}, but then: {error.message}"
            raise
        state.mark_written([VCOM])
        return StoreResult(code, written=is_new or rewrite, verified=True)

    def _prove_on_wiper(self, state: ChipState, code: int) -> None:
        """Move the wiper to `code`. If that does not read back, put the wiper back and raise."""
        try:
            self._write_wiper(state, code)
        except VerifyError as error:
            error.message += " The EEPROM was not written."
            with suppress(HardwareError):
                live = self._read_wiper(state)
                self._restore_wiper(state, self._target_code(state, live), live)
            raise

    def _write_eeprom(self, code: int, *, is_new: bool) -> None:
        """Write the EEPROM, which must be selected, then wait for it and verify it.

        The write is never retried: one that reports an error may still have used a cycle. So the
        wait and the read-back follow in every case, and the read-back decides success. But unless
        the code `is_new`, it reads back either way, so a bus error then counts as a failure.
        """
        hint = f"A store needs VGH above {PMIC_STORE_VGH_V:g} V, and so EN high."
        was_acknowledged = False
        try:
            self._write(Register.VALUE, code)
            was_acknowledged = True
        except BusError as error:
            hint = f"The write met a bus error ({error.message.rstrip('.')}). Store again."
        finally:
            self._sleep_in_full(_WRITE_TIME_S)
            stored = finish_despite_interrupt(self._poll_eeprom)
        if stored != code:
            raise StoreError(f"the EEPROM on {self._bus.name} holds {stored}, not {code}.", hint)
        if not (is_new or was_acknowledged):
            message = (
                f"the EEPROM on {self._bus.name} holds {code}, but may not have been rewritten."
            )
            raise StoreError(message, hint, kind="store-unknown")

    def _poll_eeprom(self) -> int:
        """Return the EEPROM's code as soon as the chip, silent during a write, answers again."""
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

    # Transfers

    def _select_and_read(self, state: ChipState, access: Access) -> int:
        """Select the wiper or the EEPROM, read it, and leave it selected. A retry repeats both."""

        def attempt() -> int:
            self._select(state, access)
            return self._read(Register.VALUE)

        return self._retry(attempt)

    def _select(self, state: ChipState, access: Access) -> None:
        """Write the ACR, and keep the note that `_check_acr` compares it with."""
        state.notes.pop(_WIPER_SELECTED, None)  # if the write fails, the ACR is unknown
        self._write(Register.ACR, access)
        # A chip that did not answer may have been powering up, and an unread ACR may have shown so.
        if self._had_bus_error or not self._acr_reads_back:
            state.note_possible_reset()
        if access == Access.WIPER:
            state.notes[_WIPER_SELECTED] = 1

    def _read(self, register: Register) -> int:
        """Read a register once. A failure sets `_had_bus_error`, as it may reset the wiper."""
        try:
            return self._bus.read_register(self.ADDRESS, register)
        except BusError:
            self._had_bus_error, self._acr_read_failed = True, register == Register.ACR
            raise

    def _write(self, register: Register, value: int) -> None:
        """Write a register once. A failure sets `_had_bus_error`, as it may reset the wiper."""
        try:
            self._bus.write_register(self.ADDRESS, register, value)
        except BusError:
            self._had_bus_error, self._acr_read_failed = True, False
            raise


class ISL97649A(DCP):
    """The ISL97649AR5566 panel supply. `DCP` has its arguments and methods.

    The ISL97649B has another address and protocol, and is not supported.
    """

    CHIP = "ISL97649A"


class ISL78419(DCP):
    """The ISL78419 automotive panel supply. `DCP` has its arguments and methods."""

    CHIP = "ISL78419"
