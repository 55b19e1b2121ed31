"""The backlight's public methods."""

from collections.abc import Iterable, Iterator

from ...messages import located
from ...units import Value
from ..scale import Scale
from . import _dimming
from ._core import EN_LOW_SHUTDOWN_S, Core
from ._registers import ALL_STRINGS, REVISION, Control, Fields, Register, Status, pack
from ._settings import (
    BacklightSettings,
    Mode,
    check_dimmable,
    decode,
    frequency_of,
    mode_of,
    strings_of,
    threshold_of,
)
from ._status import BacklightStatus, Fault, FaultReport, faults_of

_FADE_STEP_S = 0.02
_LONGEST_FADE_S = 3600


class ISL97635A(Core):
    """A change of settings raises EN if it is wired, and is verified. Reads leave EN alone."""

    def identify(self) -> int:
        """Check the ID register, and return the silicon revision."""
        with self.lock():
            return self._identify() & REVISION

    def configure(self, settings: BacklightSettings) -> None:
        """Change several settings at once, in an order that cannot flash."""
        with located(self.label):
            change = self._codec.encode(settings)
        with self.lock():
            self._change(change)

    def settings(self) -> BacklightSettings:
        """The settings as they were asked for: a failed string still counts as enabled."""
        with self.lock():
            return decode(self._present())

    def on(self) -> None:
        self.configure(BacklightSettings(on=True))

    def off(self) -> None:
        self.configure(BacklightSettings(on=False))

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
            self._codec.current_code(value, self._codec.current.lowest)
        with self.lock():
            self._wake()
            code = self._codec.current_code(value, self._present()["current"])
            self._change({"current": code})
        return code

    def set_brightness(
        self, value: int | str | Value, *, perceptual: bool = False, fade_s: float = 0
    ) -> int:
        """Set the PWM duty (`102`, `"40%"`, `"+10%"`), and return its 8-bit code.

        With `perceptual`, percentages are CIE lightness. A fade gives way to any other change
        of brightness, and then returns the code that it had reached.
        """
        return self._dim("brightness", self._codec.brightness, value, perceptual, fade_s)

    def set_level(
        self, value: int | str | Value, *, perceptual: bool = False, fade_s: float = 0
    ) -> int:
        """Like `set_brightness`, in 16 bits. The current drops as needed, and never rises."""
        return self._dim("level", self._codec.level, value, perceptual, fade_s)

    def status(self) -> BacklightStatus:
        with self.lock():
            revision = self.identify()
            report = self.faults()
            live = self._retry(self._read_registers)
            asked, _ = self._asked()
        current, target = self._codec.current, pack(asked, live)
        as_asked = all(live[each] == target[each] for each in (Register.BRT, Register.BRTDC))
        return BacklightStatus(
            on=bool(live[Register.CONTROL] & Control.BL_CTL),
            mode=mode_of(live[Register.CONTROL]),
            brightness_code=live[Register.BRT],
            current_code=live[Register.BRTDC],
            current_a=current.amount(live[Register.BRTDC]) if current.has_units else None,
            level_code=asked.get("level") if as_asked else None,
            channels=strings_of(asked.get("channels", ALL_STRINGS)),
            switching_frequency_hz=frequency_of(live[Register.CONFIG]),
            short_threshold_v=threshold_of(live[Register.CONFIG]),
            faults=report.faults,
            failed_channels=report.failed_channels,
            revision=revision,
        )

    def faults(self) -> FaultReport:
        """The faults, and the strings that have failed. One transfer when there are none."""
        with self.lock():
            self._identify()
            self._await_faults()
            status = self._retry(lambda: self._read(Register.STATUS))
            faults, failed = faults_of(status), 0
            if Fault.STRING_FAILURE in faults and status & Status.BL_STAT:
                failed = self._mask() & ~self._retry(lambda: self._read(Register.CHANNELS))
        return FaultReport(faults, strings_of(failed))

    def clear_faults(self) -> FaultReport:
        """Clear the latched flag, and return the faults that are still there."""
        with self.lock():
            self._identify()
            self._retry(lambda: self._write(Register.STATUS, 0))
            return self.faults()

    def retry_channels(self) -> FaultReport:
        """Restart the failed strings while the others stay lit, then clear the latched flag."""
        with self.lock():
            if failed := sum(1 << string for string in self.faults().failed_channels):
                mask = self._mask()
                try:
                    self._retry(lambda: self._write(Register.CHANNELS, mask & ~failed))
                finally:
                    self._change({"channels": mask})
                self._await_faults()
            return self.clear_faults()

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

    def _mask(self) -> int:
        return self._asked()[0].get("channels", ALL_STRINGS)

    def _dim(self, field: str, scale: Scale, raw: object, perceptual: bool, fade_s: float) -> int:
        value = scale.parse(raw)
        if perceptual and not value.unit:
            raise self._refuse("the perceptual scale is in percent.", "Write the value like 50%.")
        if not 0 <= fade_s <= _LONGEST_FADE_S:
            raise self._refuse(f"a fade cannot last {fade_s:g} s.", "Give up to an hour.")
        end = 0 if value.relative else scale.code(value)
        with self.lock():
            start = end
            if value.relative or fade_s:
                self._wake()
                present = self._present()
                check_dimmable({field: end}, present["mode"])
                start = round(_share(present) * scale.top)
            if perceptual and value.relative:
                end = _dimming.perceptual_step(start, value.amount, scale.top)
            elif perceptual:
                end = _dimming.perceptual_code(value.amount, scale.top)
            elif value.relative:
                end = scale.step(start, value)
            self._change({field: start if fade_s else end})
        return self._fade(field, start, end, scale.top, fade_s) if fade_s else end

    def _fade(self, field: str, start: int, end: int, top: int, seconds: float) -> int:
        """Step by the clock, and leave the bus free between steps."""
        began, code, progress = self.clock.now(), start, 0.0
        while progress < 1:
            self.clock.sleep(min(_FADE_STEP_S, seconds))
            progress = min((self.clock.now() - began) / seconds, 1)
            step = _dimming.fade_code(start, end, progress, top)
            if step != code:
                with self.lock():
                    if self._asked()[0].get(field) != code:
                        break
                    self._change({field: (code := step)})
        return code


def _share(fields: Fields) -> float:
    """The share of full light, at the configured current."""
    return fields["level"] / _dimming.LEVEL_TOP if "level" in fields else fields["brightness"] / 255
