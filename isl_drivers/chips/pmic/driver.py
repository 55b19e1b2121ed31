"""The driver of the ISL97649A and the ISL78419. Read `protocol` first.

Four facts about the chip shape it:

1. The chip has no status register. The driver always leaves the wiper selected, so finding the
   EEPROM selected is how it detects a power-up. It then reads the EEPROM, which tells the panel.
2. A power dip in the middle of a write sends the code to the EEPROM. The driver knows the stored
   code beforehand, so after any write that goes wrong it looks, and puts that code back.
3. Any I2C error can reset the wiper to 128. So after an error the driver reads the wiper, and puts
   it back if it has moved.
4. The chip has no ID, and other makers' 7-bit parts share its address and protocol. So a store
   proves its code on the wiper before it writes the EEPROM.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from ...circuits.vcom import PMIC_STORE_VGH_V
from ...errors import BusError, HardwareError, StoreError, VerifyError
from ...transport import I2C, Clock, Pin
from ...transport.clock import finish_despite_interrupt, uninterrupted
from ..calibrator import FROM_EEPROM, PANEL, STORED, VCOM, Calibrator, StoreResult
from ..chip import SUPPLY_START_S
from ..state import ChipState
from ..steps import Expect, Mismatch, Steps, play
from ..vcom import Amplifier, Limit
from . import protocol
from .protocol import ACR, ACR_MASK, ACR_WR, CODE_AFTER_ERROR, IVR

T = TypeVar("T")

SEVEN_BIT_PART = "another maker's 7-bit VCOM part, which has the same address and protocol"
ACR_ADVICE = "Add acr_reads_back = false to this device in the board file."
RESET_LOW = "the input supply is under its threshold", "Check VIN, and the pull-up on RESET."

_MOST_REPAIRS = 3  # attempts to put a stored code back

# A key of `state.notes`, present while `STORED` is up to date and the wiper was left selected.
_CHECKED = "checked"


class PMIC(Calibrator):
    """The driver of the ISL97649A and ISL78419. A higher code gives a higher VCOM.

    Create an `ISL97649A` or an `ISL78419`. Any method that uses the bus raises `BusError` if the
    chip does not answer in four attempts, and `HardwareError` of kind "wiper-moved" if a bus error
    has reset the wiper and it cannot be put back. If the power dips during a write, the EEPROM's
    code is put back, and the error is of kind "power-dip".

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

    ADDRESS = protocol.ADDRESS
    LAYOUT = Calibrator.LAYOUT._replace(notes=(_CHECKED, STORED))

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
        divider, amplifier = (avdd, r_upper, r_lower, r_set), Amplifier(vcom_gain, vcom_offset)
        super().__init__(bus, name, clock, divider, (vcom_min, vcom_max), amplifier)
        self._check_positive(vgh=vgh, start_time=start_time)
        self.start_time_s = start_time
        self._vgh = vgh
        self._enable_pin = enable_pin
        self._reset_pin = reset_pin
        self._acr_reads_back = acr_reads_back
        self._had_bus_error = False  # a transfer has failed, and the wiper is not yet checked
        self._acr_read_failed = False  # the last transfer to fail was a read of the ACR

    def get_stored_code(self) -> int:
        """Read the code in the EEPROM, which the wiper takes at power-up."""
        with self.state() as state, self._recovering(state):
            self._read_wiper(state, read_eeprom=True)
            return state.notes[STORED]

    def check_storable(self) -> None:
        """Raise `InputError` if `vgh` is too low to write the EEPROM. Nothing is sent."""
        super().check_storable()
        if self._vgh is not None and self._vgh <= PMIC_STORE_VGH_V:
            raise self._refuse(
                f"a store needs VGH above {PMIC_STORE_VGH_V:g} V, and vgh is {self._vgh:g} V.",
                "Set the code at every boot instead, with `islctl save`.",
            )

    def enable(self) -> None:
        """Drive EN high and wait for the panel's supplies. Raises `InputError` if EN is unwired."""
        self._require_pin(self._enable_pin, "EN", "enable_gpio")
        self.power_up()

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
        pin = self._require_pin(self._reset_pin, "RESET", "reset_gpio")
        with self.state() as state:
            if is_low := not pin.get():
                state.note_power_loss()
            return is_low

    def power_up(self) -> None:
        with self.lock():
            if self._enable_pin and self._enable_pin.hold():
                self.clock.sleep(self.start_time_s)

    def panel_code(self) -> int | None:
        with self.state() as state:
            self.check_power_loss()
            return state.notes.get(STORED)

    def check_ready(self) -> None:
        """Raise `HardwareError` of kind "in-reset" if RESET is wired and low."""
        if self._reset_pin and self.in_reset():
            cause, hint = RESET_LOW
            raise HardwareError(f"RESET is low, so {cause}.", hint, kind="in-reset").at(self.label)

    # What `Calibrator` needs

    def _read_live(self, state: ChipState) -> int:
        with self._recovering(state):
            return self._read_wiper(state)

    def _move(self, state: ChipState, choose: Callable[[], int]) -> int:
        with self._recovering(state):
            return self._write_wiper(state, choose)

    def _store(self, state: ChipState, code: int, *, rewrite: bool) -> StoreResult:
        self.check_ready()
        self.power_up()
        with self._recovering(state):
            try:
                self._write_wiper(state, lambda: code, read_eeprom=True)
            except VerifyError as error:
                error.message += " The EEPROM was not written."
                raise
            before = state.notes[STORED]
            is_due = rewrite or before != code
            try:
                if is_due:
                    self._write_eeprom(state, code)
            finally:  # even after an error or Ctrl-C, if the EEPROM has taken it
                if state.notes[STORED] == code:
                    self._note_store(state, before, code)
            if self._retry(lambda: self._play(protocol.READ_WR)) != code:
                self._write_wiper(state, lambda: code)  # a bus error has moved it
        self._mark_live(state, code)
        return StoreResult(code, written=is_due, verified=True)

    # Reading

    def _check_power(self, state: ChipState, *, read_eeprom: bool) -> bool:
        """Note any power-up, see that the stored code is known, and leave the wiper selected.

        The EEPROM is read if that is asked for, on first use, and after a power-up. Returns False
        only if the wiper was selected already.
        """
        is_checked = _CHECKED in state.notes
        if is_checked and not self._acr_reads_back:
            self._play(protocol.SELECT_WR)
        elif is_checked and not protocol.selects_wr(self._play(protocol.READ_ACR)):
            del state.notes[_CHECKED]
            state.note_power_loss()
        must_read = read_eeprom or _CHECKED not in state.notes
        if must_read:
            self._read_eeprom(state)
        state.assume({VCOM: FROM_EEPROM})
        for layer in (state.requests, state.trial):  # a new code is for the panel that is fitted
            if layer.get(VCOM, FROM_EEPROM) != FROM_EEPROM:
                layer.setdefault(PANEL, state.notes[STORED])
        return must_read or not self._acr_reads_back

    def _read_eeprom(self, state: ChipState) -> None:
        """Bring the `STORED` note up to date. Another code than before means another panel."""
        state.notes.pop(_CHECKED, None)
        with uninterrupted():  # never stop with the EEPROM selected
            stored = self._play(protocol.READ_IVR)
            if stored != state.notes.get(STORED):
                self._play((Expect(IVR, stored),))  # too much hangs on it to trust one read
            self._play(protocol.SELECT_WR)
        if stored != state.notes.get(STORED, stored):
            state.note_power_loss()
        state.notes |= {STORED: stored, _CHECKED: 1}

    def _read_wiper(self, state: ChipState, *, read_eeprom: bool = False) -> int:
        """Return the wiper's code. If a failed transfer has reset it, it is put back first."""

        def attempt() -> int:
            # It is read before the ACR. If that then selects the wiper, this was the wiper's code.
            code = self._play(protocol.READ_WR)
            is_suspect = not self._acr_reads_back and code != state.held.get(VCOM)
            if self._check_power(state, read_eeprom=read_eeprom or is_suspect):
                code = self._play(protocol.READ_WR)
            return code

        live = self._retry(attempt)
        had_bus_error, self._had_bus_error = self._had_bus_error, False
        if had_bus_error and live == CODE_AFTER_ERROR and self._code_before(state) != live:
            live = self._write_wiper(state, lambda: self._code_to_put_back(state))
        if not state.pending and live != state.held.get(VCOM):
            self._explain(state, live)
        return live

    def _explain(self, state: ChipState, live: int) -> None:
        """Work out why the wiper is at a code that was not written here, and note it."""
        stored = state.notes[STORED]
        if live == stored and VCOM in state.held:
            state.note_power_loss()
        elif live == stored:  # as on first use
            state.mark_written({VCOM: live})
        elif live == CODE_AFTER_ERROR:  # another program's bus error
            state.mark_pending([VCOM])
        else:  # another tool has set it on purpose
            state.found = {VCOM: self.scale.nearest_allowed(live), PANEL: stored}
            state.mark_written({VCOM: live})

    # Writing

    def _write_wiper(
        self, state: ChipState, choose: Callable[[], int], *, read_eeprom: bool = False
    ) -> int:
        """`_move`, without its recovery. A retry begins again with the check for a power loss."""

        def attempt() -> int:
            self._check_power(state, read_eeprom=read_eeprom or not self._acr_reads_back)
            code, stored = choose(), state.notes[STORED]
            with uninterrupted():
                try:
                    self._play_write(code)
                except BaseException:
                    finish_despite_interrupt(lambda: self._mend_eeprom(state, stored, code))
                    raise
            return code

        code = self._retry(attempt)
        self._had_bus_error = False  # the wiper is verified, so earlier errors no longer matter
        return code

    def _play_write(self, code: int) -> None:
        """Write the wiper once. If the code went to the EEPROM, the read-back fails."""
        began = self.clock.now()
        try:
            self._play(protocol.write_wr(code))
            if self._acr_reads_back and self.clock.now() - began >= protocol.QUICKEST_WRITE_S:
                self._play((Expect(ACR, ACR_WR, ACR_MASK),))  # it had time to finish unseen
        except Mismatch as error:
            check = f"Check that the chip at 0x{self.ADDRESS:02x} is an {self.CHIP}"
            error.hint = f"{check}, and that its supply is steady."
            if error.found == code & 0x7F:
                error.hint = f"Bit 7 was dropped. {check}, and not {SEVEN_BIT_PART}."
            raise

    def _mend_eeprom(self, state: ChipState, stored: int, code: int) -> None:
        """After a failed write of `code` to the wiper, see that the EEPROM still holds `stored`.

        Raises:
            HardwareError: It did not, and has been put back.
            StoreError: That is unknown, or it cannot be put back.
        """
        self._sleep_in_full(protocol.WRITE_TIME_S)
        try:
            self._poll(lambda: self._check_power(state, read_eeprom=not self._acr_reads_back))
            if code == stored or state.notes[STORED] != code:
                return
            for _ in range(_MOST_REPAIRS):
                with suppress(StoreError):
                    self._write_eeprom(state, stored)
                if state.notes[STORED] == stored:
                    break
            else:
                raise StoreError(f"the EEPROM on {self._bus.name} takes no writes.")
        except (BusError, VerifyError, StoreError) as error:
            raise StoreError(
                f"a write of {code} failed, and if the power dipped just then, the EEPROM now "
                f"holds {code} in place of {stored}: {error.message}",
                f"Look with `islctl vcom get`, and if so run `islctl vcom store {stored}`.",
                kind="store-unknown",
            ) from error
        raise HardwareError(
            f"the power dipped during a write, which sent {code} to the EEPROM. "
            f"Its own code, {stored}, has been put back.",
            "Check the supply, and try again.",
            kind="power-dip",
        )

    def _write_eeprom(self, state: ChipState, code: int) -> None:
        """Write the EEPROM, wait for it, note what it then holds, and select the wiper again.

        The write is never retried: one that reports an error may still have used a cycle. So the
        wait and the read-back follow in every case, and the read-back decides success. But if the
        code was there already, it reads back either way, so a bus error then counts as a failure.
        """
        was_there, failure = state.notes[STORED] == code, None
        state.notes.pop(_CHECKED, None)
        self._retry(lambda: self._play(protocol.SELECT_IVR))
        try:
            self._play(protocol.write_ivr(code))
        except BusError as error:
            failure = f"The write met a bus error ({error.message.rstrip('.')}). Store again."
        finally:
            finish_despite_interrupt(lambda: self._await_eeprom(state))
        eeprom = f"the EEPROM on {self._bus.name}"
        if state.notes[STORED] != code:
            hint = failure or f"A store needs VGH above {PMIC_STORE_VGH_V:g} V, and so EN high."
            raise StoreError(f"{eeprom} holds {state.notes[STORED]}, not {code}.", hint)
        if failure and was_there:
            message = f"{eeprom} holds {code}, but may not have been rewritten."
            raise StoreError(message, failure, kind="store-unknown")
        self._retry(lambda: self._play(protocol.SELECT_WR))
        state.notes[_CHECKED] = 1

    def _await_eeprom(self, state: ChipState) -> None:
        """Wait for an EEPROM write to end, and note the code that it has left."""
        self._sleep_in_full(protocol.WRITE_TIME_S)
        try:
            state.notes[STORED] = self._poll(lambda: self._play(protocol.POLL_IVR))
        except BusError as error:
            raise StoreError(
                f"no answer on {self._bus.name} for {protocol.WRITE_DEADLINE_S:g} s after the "
                "EEPROM write, so what it holds is unknown.",
                "Read it with `islctl vcom get` before you store again.",
                kind="store-unknown",
            ) from error

    def _poll(self, attempt: Callable[[], T]) -> T:
        """Call `attempt` until the chip, silent while it writes its EEPROM, answers again."""
        deadline = self.clock.now() + protocol.WRITE_DEADLINE_S
        while self.clock.now() < deadline:
            with suppress(BusError):
                return attempt()
            self.clock.sleep(protocol.POLL_INTERVAL_S)
        return attempt()

    # Recovery from errors

    def _play(self, steps: Steps) -> int:
        """Play steps once. A failure sets `_had_bus_error`, as it may reset the wiper."""
        try:
            return play(steps, self._bus, self.clock)
        except BusError:
            self._had_bus_error, self._acr_read_failed = True, steps is protocol.READ_ACR
            raise

    @contextmanager
    def _recovering(self, state: ChipState) -> Iterator[None]:
        """If the block fails or is interrupted, select the wiper and undo any reset of it.

        The error is always raised again, with a longer hint if the recovery failed too.
        """
        self._had_bus_error = self._acr_read_failed = False
        try:
            yield
        except (KeyboardInterrupt, SystemExit):
            self._recover(state)
            raise
        except (BusError, VerifyError, StoreError) as error:
            is_safe = self._recover(state)
            # A recovery reads the wiper before the ACR, so this chip answers for the one only.
            if not is_safe and self._acr_read_failed:
                error.hint = f"It answers, but refuses a read of its ACR. {ACR_ADVICE}"
                self._acr_reads_back = False
                is_safe, self._acr_reads_back = self._recover(state), True
            if not is_safe:
                error.hint += "\nIf the chip is powered, its wiper may have moved to 128."
                if self._enable_pin:
                    error.hint += " If EN is low, `islctl apply` raises it."
            raise

    def _recover(self, state: ChipState) -> bool:
        """Returns whether the recovery worked."""
        with uninterrupted(), suppress(BusError, VerifyError):
            finish_despite_interrupt(lambda: self._read_wiper(state))
            return True
        return False

    def _code_before(self, state: ChipState) -> int:
        """Where the wiper was before a bus error reset it, or else where it should be."""
        return state.held.get(VCOM, self._wanted_code(state))

    def _code_to_put_back(self, state: ChipState) -> int:
        if not self.scale.allows(code := self._code_before(state)):
            raise HardwareError(
                f"the wiper on {self._bus.name} reads 128, so a bus error may have moved it.",
                "Set the code that you want, and check the SDA and SCL wiring.",
                kind="wiper-moved",
            )
        return code


class ISL97649A(PMIC):
    """The ISL97649AR5566 panel supply. `PMIC` has its arguments and methods.

    The ISL97649B has another address and protocol, and is not supported.
    """

    CHIP = "ISL97649A"


class ISL78419(PMIC):
    """The ISL78419 automotive panel supply. `PMIC` has its arguments and methods."""

    CHIP = "ISL78419"
