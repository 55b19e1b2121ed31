"""Refusing a request that no circuit could meet."""

from collections.abc import Collection, Mapping

from ...errors import InputError

SMALLEST, LARGEST = 1e-15, 1e12


def possible(condition: bool, reason: str) -> None:
    if not condition:
        raise InputError(f"impossible: {reason}.")


def positive(values: Mapping[str, float | None], *, or_zero: Collection[str] = ()) -> None:
    for name, value in values.items():
        if value is not None and not (value == 0 and name in or_zero):
            possible(value > 0, f"{name} must be above zero, not {value:g}")
            possible(SMALLEST <= value <= LARGEST, f"{name} cannot be {value:g}")


def one_of(chip: str, chips: Collection[str]) -> str:
    if chip.upper() not in chips:
        raise InputError(f"this design is not for the {chip}.", f"It is for {', '.join(chips)}.")
    return chip.upper()


def switching_frequency(frequency: float) -> None:
    possible(frequency in (600e3, 1.2e6), "the chip switches at 600 kHz or 1.2 MHz")
