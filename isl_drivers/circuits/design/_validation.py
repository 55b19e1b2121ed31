"""Checks on a design's arguments. Each raises `InputError` for what no circuit could meet."""

from collections.abc import Collection, Mapping

from ...errors import InputError

SMALLEST, LARGEST = 1e-15, 1e12  # in any unit; beyond these, a value is a mistake


def ensure(condition: bool, reason: str) -> None:
    """Refuse the request as impossible, for this `reason`, unless `condition` holds."""
    if not condition:
        raise InputError(f"impossible: {reason}.")


def ensure_positive(values: Mapping[str, float | None]) -> None:
    """Refuse any value that is negative, zero or absurd. The keys are names for the message.

    None is skipped, so pass `value or None` for one that may be zero.
    """
    for name, value in values.items():
        if value is not None:
            ensure(value > 0, f"{name} must be above zero, not {value:g}")
            ensure(SMALLEST <= value <= LARGEST, f"{name} cannot be {value:g}")


def known_chip(chip: str, chips: Collection[str]) -> str:
    """Return the chip's name in upper case, or refuse it if it is not one of `chips`."""
    if chip.upper() not in chips:
        raise InputError(f"this design is not for the {chip}.", f"It is for {', '.join(chips)}.")
    return chip.upper()


def ensure_switching_frequency(frequency: float) -> None:
    ensure(frequency in (600e3, 1.2e6), "the chip switches at 600 kHz or 1.2 MHz")
