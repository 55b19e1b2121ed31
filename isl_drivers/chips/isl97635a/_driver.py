"""The public methods of the ISL97635A's driver.

`_core` has the steps that they share, and `chips.state` explains wanted and pending settings.
`live` is the registers as they are on the chip. A string, or channel, is one of six LED chains.
"""

from collections.abc import Iterable, Iterator

from ...errors import HardwareError
from ...messages import located
from ...transport.clock import wait_until
from ...units import Value, parse_value
from ..state import ChipState
from . import registers
from ._core import EN_TO_FAULTS_S, FAULTS_AT, LATCHED, cached_registers, expected_registers
from ._fading import Fading
from ._status import BacklightStatus, FaultReport
from .registers import ALL_STRINGS, POWER_UP, REVISION, Fault, Register, Status, pack, pair_of
from .settings import (
    BacklightSettings,
    Mode,
    decode,
    frequency_of,
    mode_of,
    strings_of,
    threshold_of,
)

EN_LOW_SHUTDOWN_S = 28e-3  # how long EN must be low to shut the chip down

# The faults that leave every string dark, each with what to check.
_DARK = {
    Fault.OVERCURRENT: "Check the boost converter's output for a short.",
    Fault.THERMAL_SHUTDOWN: "Let the chip cool, and check its heat sinking.",
    Fault.NOT_LIT: "Check the LEDs' cable and the boost converter's supply.",
}


class ISL97635A(Fading):
    """The driver of the ISL97635A LED backlight.

    A change of settings raises EN if it is wired, and is verified. Writes that dim go first, so
    the light cannot flash. Only a request to switch on lights the chip. Reads leave EN alone.
    While the panel is powered off, changes are kept for when it comes back.

    Args:
        r_set: The resistor that sets the full-scale LED current, in ohms. It allows currents in
            amperes, and makes the driver refuse to light the chip above 35 mA a channel.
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

    def identify(self) -> int:
        """Check the ID register, and return the silicon revision."""
        with self.lock():
            return self._identify() & REVISION

    def configure(self, settings: BacklightSettings) -> None:
        """Change the settings that are not None, all at once. Steps like "+10%" are refused."""
        with located(self.label):
            change = self._codec.encode(settings)
        with self.state() as state:
            live = self._wake_and_read(state, change)
            self._request(state, change, live)
            self._write_pending(state, live, may_light="on" in change)
        if change.get("on"):
            self._check_lit()

    def settings(self) -> BacklightSettings:
        """The settings, as `configure` takes them. A failed string still counts as enabled.

        Pending settings are included. `channels` is None unless it was requested or has a default.
        """
        with self.state() as state:
            settings = self._effective_settings(state, self._live_registers(state))
            return decode(settings | self._known_channels(state))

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
            code = self._codec.current_code(value, self._codec.current.lowest)
        with self.state() as state:
            # `change` is left pending if the chip does not answer. A step has no code to leave.
            change = {} if parse_value(value).relative else {"current": code}
            live = self._wake_and_read(state, change)
            code = self._codec.current_code(value, self._effective_settings(state, live)["current"])
            self._request(state, {"current": code}, live)
            self._write_pending(state, live)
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
        return self._dim("brightness", self._codec.brightness, value, perceptual, fade_s)

    def set_level(
        self, value: int | str | Value, *, perceptual: bool = False, fade_s: float = 0
    ) -> int:
        """Like `set_brightness`, but with a 16-bit code.

        The extra resolution comes from running the LEDs a little under the `current` setting.
        """
        return self._dim("level", self._codec.level, value, perceptual, fade_s)

    def status(self, *, fresh: bool = True) -> BacklightStatus:
        """Read the settings and the faults.

        While the panel is powered off, nothing is read. It then gives the settings that will be
        written at power-on, except that `on` is False.

        Args:
            fresh: If False, use the registers as the last change read them back, where possible,
                and judge by BL_STAT alone whether it is lit. That saves five transfers.
        """
        with self.state() as state:
            if state.is_unpowered:
                settings = registers.drop_ignored(self._effective_settings(state, POWER_UP))
                revision, live = None, pack(settings | {"on": 0}, POWER_UP)
            else:
                revision = self._identify() & REVISION
                live = (None if fresh else cached_registers(state)) or self._live_registers(state)
            report = self._faults(state, may_be_on=registers.is_on(live), thorough=fresh)
            mask, wanted = self._enabled_mask(state), state.wanted
        current = self._codec.current
        # The 16-bit level is reported only if the duty and current registers still match it.
        holds_level = pair_of(live) == pair_of(pack(wanted, live)) and not registers.is_pwmi(live)
        return BacklightStatus(
            on=registers.is_on(live) and Fault.NOT_LIT not in report.faults,
            mode=mode_of(live[Register.CONTROL]),
            brightness_code=live[Register.BRT],
            current_code=live[Register.BRTDC],
            current_a=current.amount(live[Register.BRTDC]) if current.has_units else None,
            level_code=wanted.get("level") if holds_level else None,
            channels=strings_of(mask),
            switching_frequency_hz=frequency_of(live[Register.CONFIG]),
            short_threshold_v=threshold_of(live[Register.CONFIG]),
            faults=report.faults,
            failed_channels=report.failed_channels,
            revision=revision,
        )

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
            self._just_seen_lit, expected_on = False, registers.is_on(expected_registers(state))
            report, is_lit = self._read_faults(state, may_be_on=expected_on, thorough=True)
            self._just_seen_lit = expected_on and is_lit
            if report.faults == (Fault.LATCHED,):
                state.notes[LATCHED] = 1
                state.save()
                self._write(Register.STATUS, 0)
            return report

    def clear_faults(self) -> FaultReport:
        """Clear the latched flag, and return the faults that are still there."""
        with self.state() as state:
            return self._clear_faults(state)

    def retry_channels(self) -> FaultReport:
        """Restart the failed strings while the others stay lit, then clear the latched flag."""
        with self.state() as state:
            if failed := sum(1 << string for string in self._faults(state).failed_channels):
                mask = self._enabled_mask(state)
                # Disable the failed strings. `_write_pending` then enables the whole mask again.
                state.request_defaults({"channels": mask})
                try:
                    self._write(Register.CHANNELS, mask & ~failed)
                finally:
                    self._write_pending(state)
            return self._clear_faults(state)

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
        with self.lock():
            self._wake()

    def disable(self) -> None:
        """Drive EN low, and wait for the chip to shut down and reset. EN must be wired."""
        pin = self._require_pin(self._enable_pin, "EN", "enable_gpio")
        with self.lock():
            pin.set(False)
            self.clock.sleep(EN_LOW_SHUTDOWN_S)

    def _check_lit(self) -> None:
        """Raise `HardwareError` if the chip is switched on, but gives no light.

        A power loss during the check is made good, as one during the write before it would be.
        """
        with self.state() as state:
            (faults, _), is_lit = self._read_faults(state, may_be_on=True, thorough=True)
            if not (is_lit or _DARK.keys() & faults):  # it is off again, perhaps by a power loss
                last_loss, live = state.power_lost_at, self._live_registers(state)
                if state.power_lost_at != last_loss:
                    self._write_pending(state, live, may_light=True)
                    (faults, _), _ = self._read_faults(state, may_be_on=True, thorough=True)
            for fault, hint in _DARK.items():
                if fault in faults:
                    message = f"it is switched on, but did not light ({', '.join(faults)})."
                    raise HardwareError(message, hint, kind="not-lit")

    def _read_faults(
        self, state: ChipState, *, may_be_on: bool, thorough: bool
    ) -> tuple[FaultReport, bool]:
        """The faults that the chip itself shows, and whether it read as lit.

        Args:
            may_be_on: If False, the chip is known to be switched off, so darkness is no fault.
            thorough: If False, CHANNELS is read only to name the strings of a reported failure.
        """
        if state.is_unpowered:
            return FaultReport((), ()), False
        self._identify()
        # Faults take up to 30 ms to show. Another process that has just lit the strings notes
        # when that ends, in microseconds. Its clock may differ, so bound the wait.
        noted = min(state.notes.get(FAULTS_AT, 0) / 1e6, self.clock.now() + EN_TO_FAULTS_S)
        wait_until(self.clock, max(self._io.faults_ready_at, noted))
        status = self._read(Register.STATUS)
        faults, failed = registers.faults_of(status), 0
        is_lit, has_failed = bool(status & Status.BL_STAT), Fault.STRING_FAILURE in faults
        if is_lit and (has_failed or (may_be_on and thorough)):
            working = self._retry(self._io.working_strings)
            is_lit = bool(working)
            failed = self._enabled_mask(state) & ~working if has_failed else 0
        if may_be_on and not is_lit and self._retry(self._io.stays_dark):
            faults = (*(fault for fault in faults if fault != Fault.LATCHED), Fault.NOT_LIT)
        return FaultReport(faults, strings_of(failed)), is_lit

    def _faults(
        self, state: ChipState, *, may_be_on: bool = True, thorough: bool = True
    ) -> FaultReport:
        """`_read_faults` or, if that finds none, any `Fault.LATCHED` that `new_faults` cleared."""
        report, _ = self._read_faults(state, may_be_on=may_be_on, thorough=thorough)
        remembered = (Fault.LATCHED,) if LATCHED in state.notes else ()
        return report._replace(faults=report.faults or remembered)

    def _clear_faults(self, state: ChipState) -> FaultReport:
        self._identify()
        self._write(Register.STATUS, 0)
        state.notes.pop(LATCHED, None)
        return self._faults(state)

    def _enabled_mask(self, state: ChipState) -> int:
        """The strings that are meant to be enabled. CHANNELS itself omits the failed ones."""
        return state.wanted.get("channels") or self.defaults().get("channels", ALL_STRINGS)

    def _write(self, register: Register, value: int) -> None:
        """Write one register, with retries but no read-back."""
        self._retry(lambda: self._io.write(register, value))
