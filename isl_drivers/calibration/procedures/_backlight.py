"""The backlight during a measurement: at full duty, since its PWM would alias in a meter."""

from collections.abc import Iterator
from contextlib import contextmanager

from isl_drivers.chips import ISL97635A
from isl_drivers.chips.isl97635a import BacklightSettings, Mode

from ._rollback import rolled_back

_FULL = BacklightSettings(on=True, mode=Mode.SMBUS, brightness=255)


@contextmanager
def at_full_duty(chip: ISL97635A) -> Iterator[float]:
    """Yield the share of that light which the settings gave, and then ask for them again."""
    with chip.lock():
        first = chip.settings()
        with chip.state() as state:  # in PWMI mode, a brightness waits there for another mode
            waiting = state.wanted if first.mode == Mode.PWMI else {}
    level = waiting.get("level", first.level)
    brightness = waiting.get("brightness", first.brightness)

    def go_back() -> None:
        """What another process has asked for meanwhile is newer, so it stays."""
        with chip.lock():
            now = chip.settings()
            if not first.on and now.on:
                chip.off()
            if now.brightness == _FULL.brightness and (brightness, level) != (None, None):
                chip.configure(BacklightSettings(brightness=brightness, level=level))
            if now.mode == _FULL.mode != first.mode:
                chip.configure(BacklightSettings(mode=first.mode))

    with rolled_back(go_back, "The backlight could not be put back", always=True):
        chip.configure(_FULL)
        if isinstance(first.level, int):
            yield first.level / 0xFFFF
        else:
            yield first.brightness / 255 if isinstance(first.brightness, int) else 1.0
