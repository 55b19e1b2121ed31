"""The backlight during a measurement: at full duty, since its PWM would alias in a meter."""

from collections.abc import Iterator
from contextlib import contextmanager

from isl_drivers.chips.isl97635a import ISL97635A, BacklightSettings, Mode

_FULL = BacklightSettings(on=True, mode=Mode.SMBUS, brightness=255)


@contextmanager
def at_full_duty(chip: ISL97635A) -> Iterator[float]:
    """Turn the backlight on at full duty for the block, and then restore its settings.

    Yields:
        The earlier level or brightness, as a fraction from 0 to 1. It is 1 in PWMI mode.
    """
    with chip.hold():
        first = chip.settings()
        chip.configure(_FULL)
        if isinstance(first.level, int):
            yield first.level / 0xFFFF
        else:
            yield first.brightness / 255 if isinstance(first.brightness, int) else 1.0


@contextmanager
def at_half_current(chip: ISL97635A) -> Iterator[None]:
    """Halve the LED current's code for the block, and then restore it."""
    with chip.hold():
        chip.set_current(chip.status().current_code // 2)
        yield
