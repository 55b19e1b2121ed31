"""The backlight during a measurement: at full duty, since its PWM would alias in a meter."""

from collections.abc import Iterator
from contextlib import contextmanager

from isl_drivers.chips import ISL97635A
from isl_drivers.chips.isl97635a import BacklightSettings, Mode

from ._rollback import rolled_back

_FULL = BacklightSettings(on=True, mode=Mode.SMBUS, brightness=255)


@contextmanager
def at_full_duty(chip: ISL97635A) -> Iterator[float]:
    """Turn the backlight on at full duty for the block, and then restore its settings.

    It is dimmed by an 8-bit `brightness` (the duty) or a 16-bit `level` (duty and current
    together). In PWMI mode the chip ignores both, and its PWMI pin sets the duty.

    Yields:
        The earlier level or brightness, as a fraction from 0 to 1. It is 1 in PWMI mode.
    """
    with chip.lock():
        first = chip.settings()
        with chip.state() as state:  # in PWMI mode, a requested brightness is only in the state
            requested = state.wanted if first.mode == Mode.PWMI else {}
    level = requested.get("level", first.level)
    brightness = requested.get("brightness", first.brightness)

    def go_back() -> None:
        """Restore only what is still as it was set here: another process's change is newer."""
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


@contextmanager
def at_half_current(chip: ISL97635A) -> Iterator[None]:
    """Halve the LED current's code for the block, and then restore it."""
    with chip.claim():
        level, current = chip.settings().level, chip.status().current_code
        first = (
            BacklightSettings(current=current) if level is None else BacklightSettings(level=level)
        )
        failure = "The LED current could not be put back"
        with rolled_back(lambda: chip.configure(first), failure, always=True):
            chip.set_current(current // 2)
            yield
