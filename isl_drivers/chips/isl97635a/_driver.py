"""The backlight's public methods."""

from collections.abc import Iterable, Iterator

from isl_drivers.chips.state import DEFAULT_TIMESTAMP, ChipState

from ...messages import located
from ...units import Value, parse_value
from ._core import EN_LOW_SHUTDOWN_S, LATCHED, held
from ._fading import Fading
from ._status import BacklightStatus, FaultReport
from .registers import (
    POWER_UP,
    REVISION,
    Control,
    Fault,
    Register,
    Status,
    faults_of,
    in_force,
    pack,
    pair_of,
)
from .settings import (
    BacklightSettings,
    Mode,
    decode,
    frequency_of,
    mode_of,
    strings_of,
    threshold_of,
)


class ISL97635A(Fading):
    """A change of settings raises EN if it is wired, and is verified. Reads leave EN alone."""

    def identify(self) -> int:
        """Check the ID register, and return the silicon revision."""
        with self.lock():
            return self._identify() & REVISION

    def configure(self, settings: BacklightSettings) -> None:
        """Change several settings at once, in an order that cannot flash."""
        with located(self.label):
            change = self._codec.encode(settings)
        with self.state() as state:
            with self._counting(state, change):
                live = self._start(state)
            self._request(state, change, live)
            self._deliver(state, live, may_light="on" in change)

    def settings(self) -> BacklightSettings:
        """The settings as they were asked for: a failed string still counts as enabled."""
        with self.state() as state:
            present = self._present(state, self._registers(state))
            masks = self._defaults() | state.wanted
        return decode(present | {name: masks[name] for name in masks.keys() & {"channels"}})

    def on(self, *, fade_s: float = 0) -> None:
        self._turn(True, fade_s)

    def off(self, *, fade_s: float = 0) -> None:
        """The settings stay, also after a fade."""
        self._turn(False, fade_s)

    def toggle(self, *, fade_s: float = 0) -> bool:
        """Switch the other way from what was last asked, or on if the panel is off. True for on."""
        return self._turn(None, fade_s)

    def set_mode(self, mode: Mode | str) -> None:
        self.configure(BacklightSettings(mode=mode))

    def set_channels(self, channels: Iterable[int]) -> None:
        """Enable these strings, numbered from 0, and no others."""
        self.configure(BacklightSettings(channels=channels))

    def set_switching_frequency(self, frequency: float | str) -> None:
        """600 kHz or 1.2 MHz."""
        self.configure(BacklightSettings(switching_frequency=frequency))

    def set_short_threshold(self, threshold: float | str) -> None:
        """3.1 V, 8 V or "off"."""
        self.configure(BacklightSettings(short_threshold=threshold))

    def set_current(self, value: int | str | Value) -> int:
        """Set the current per string (`200`, `"15.7mA"`, `"+1mA"`), and return its code."""
        with located(self.label):
            code = self._codec.current_code(value, self._codec.current.lowest)
        with self.state() as state:
            with self._counting(state, {} if parse_value(value).relative else {"current": code}):
                live = self._start(state)
            code = self._codec.current_code(value, self._present(state, live)["current"])
            self._request(state, {"current": code}, live)
            self._deliver(state, live, may_light=False)
        return code

    def set_brightness(
        self, value: int | str | Value, *, perceptual: bool = False, fade_s: float = 0
    ) -> int:
        """Set the PWM duty (`102`, `"40%"`, `"+10%"`), and return its 8-bit code.

        With `perceptual`, percentages are CIE lightness. A fade gives way to any newer request,
        and then returns the code that it had reached.
        """
        return self._dim("brightness", self._codec.brightness, value, perceptual, fade_s)

    def set_level(
        self, value: int | str | Value, *, perceptual: bool = False, fade_s: float = 0
    ) -> int:
        """Like `set_brightness`, in 16 bits. The current drops as needed, and never rises."""
        return self._dim("level", self._codec.level, value, perceptual, fade_s)

    def status(self, *, fresh: bool = True) -> BacklightStatus:
        """Unless `fresh`, the settings are those that the last change read back."""
        with self.state() as state:
            if state.is_unpowered:  # so it shows the settings that it will get
                wanted = in_force(self._present(state, POWER_UP)) | {"on": 0}
                revision, live = None, pack(wanted, POWER_UP)
            else:
                revision = self._identify() & REVISION
                live = (None if fresh else held(state)) or self._registers(state)
            report, mask, asked = self._faults(state), self._mask(state), state.wanted
        current, target = self._codec.current, pack(asked, live)
        as_asked = pair_of(live) == pair_of(target) and not live[Register.CONTROL] & Control.PWM_SEL
        return BacklightStatus(
            on=bool(live[Register.CONTROL] & Control.BL_CTL),
            mode=mode_of(live[Register.CONTROL]),
            brightness_code=live[Register.BRT],
            current_code=live[Register.BRTDC],
            current_a=current.amount(live[Register.BRTDC]) if current.has_units else None,
            level_code=asked.get("level") if as_asked else None,
            channels=strings_of(mask),
            switching_frequency_hz=frequency_of(live[Register.CONFIG]),
            short_threshold_v=threshold_of(live[Register.CONFIG]),
            faults=report.faults,
            failed_channels=report.failed_channels,
            revision=revision,
        )

    def faults(self) -> FaultReport:
        """The faults, and the strings that have failed. One transfer when there are none."""
        with self.state() as state:
            return self._faults(state)

    def new_faults(self) -> FaultReport:
        """Like `faults`, but one that has come and gone is told once, so that the next shows too.

        The chip's flag is cleared for that. `faults` goes on showing it until `clear_faults`.
        """
        with self.state() as state:
            report = self._read_faults(state)
            if report.faults == (Fault.LATCHED,):
                state.notes[LATCHED] = 1
                state.save()
                self._retry(lambda: self._write(Register.STATUS, 0))
            return report

    def clear_faults(self) -> FaultReport:
        """Clear the latched flag, and return the faults that are still there."""
        with self.state() as state:
            return self._clear_faults(state)

    def retry_channels(self) -> FaultReport:
        """Restart the failed strings while the others stay lit, then clear the latched flag."""
        with self.state() as state:
            if failed := sum(1 << string for string in self._faults(state).failed_channels):
                mask = self._mask(state)
                state.request({"channels": mask}, DEFAULT_TIMESTAMP)
                try:
                    self._retry(lambda: self._write(Register.CHANNELS, mask & ~failed))
                finally:
                    self._catch_up(state, may_light=False)
            return self._clear_faults(state)

    def watch_faults(self, interval_s: float = 1.0) -> Iterator[FaultReport]:
        """Poll for ever. Yields the first report, and then each one that differs."""
        self._check_positive({"interval_s": interval_s})
        last = None
        while True:
            if (report := self.faults()) != last:
                yield (last := report)
            self.clock.sleep(interval_s)

    def enable(self) -> None:
        """Raise EN, and wait until the chip can be switched on."""
        self._wired(self._enable_pin, "EN", "enable_gpio")
        with self.lock():
            self._wake()

    def disable(self) -> None:
        """Lower EN, and wait for the chip to shut down. It loses its registers."""
        pin = self._wired(self._enable_pin, "EN", "enable_gpio")
        with self.lock():
            pin.set(False)
            self.clock.sleep(EN_LOW_SHUTDOWN_S)

    def _read_faults(self, state: ChipState) -> FaultReport:
        if state.is_unpowered:
            return FaultReport((), ())
        self._identify()
        self._await_faults(state)
        status = self._retry(lambda: self._read(Register.STATUS))
        faults, failed = faults_of(status), 0
        if Fault.STRING_FAILURE in faults and status & Status.BL_STAT:
            failed = self._mask(state) & ~self._retry(lambda: self._read(Register.CHANNELS))
        return FaultReport(faults, strings_of(failed))

    def _faults(self, state: ChipState) -> FaultReport:
        report = self._read_faults(state)
        remembered = (Fault.LATCHED,) if LATCHED in state.notes else ()
        return report._replace(faults=report.faults or remembered)

    def _clear_faults(self, state: ChipState) -> FaultReport:
        self._identify()
        self._retry(lambda: self._write(Register.STATUS, 0))
        state.notes.pop(LATCHED, None)
        return self._faults(state)
