"""Standard values for resistors and capacitors: the E24 and E96 series of IEC 60063."""

import math
from functools import lru_cache

_DECADES = {
    # E24 is older than the geometric rule, and strays from it.
    "E24": (
        *(100, 110, 120, 130, 150, 160, 180, 200, 220, 240, 270, 300),
        *(330, 360, 390, 430, 470, 510, 560, 620, 680, 750, 820, 910),
    ),
    "E96": tuple(round(100 * 10 ** (step / 96)) for step in range(96)),
}
SERIES = tuple(_DECADES)


def neighbours(series: str, value: float, count: int) -> tuple[list[float], list[float]]:
    """The `count` standard values below `value`, and the `count` at or above it, nearest first."""
    value = float(f"{value:.9g}")  # so that floating point cannot lift it off a standard value
    values = _three_decades(series, math.floor(math.log10(value)) - 2)
    under = [standard for standard in reversed(values) if standard < value]
    over = [standard for standard in values if standard >= value]
    return under[:count], over[:count]


@lru_cache
def _three_decades(series: str, power: int) -> tuple[float, ...]:
    exponents = (power - 1, power, power + 1)
    return tuple(float(f"{digits}e{each}") for each in exponents for digits in _DECADES[series])
