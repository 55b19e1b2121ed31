"""The arithmetic of 16-bit dimming, the perceptual scale and fades."""

import math
from collections.abc import Mapping
from typing import NamedTuple

LEVEL_TOP = 0xFFFF

_CIE_KNEE = 8.0  # CIE 1976 L* is linear below this
_CIE_SLOPE = 24389 / 27


class Pair(NamedTuple):
    """The two registers whose product is the light."""

    duty: int  # BRT
    current: int  # BRTDC

    @property
    def light(self) -> int:
        return self.duty * self.current


def split_level(level: int, current: int) -> Pair:
    """The pair for a share of the light at `current`. Only level 0 is dark.

    An LED's colour shifts with its current, so that makes up less than one step of the duty.
    """
    if not level or not current:
        return Pair(0, current)
    wanted = level / LEVEL_TOP * 255 * current
    duty = math.ceil(level * 255 / LEVEL_TOP)
    trimmed = Pair(duty, max(round(wanted / duty), 1))
    whole = Pair(max(duty - 1, 1), current)
    return min(whole, trimmed, key=lambda pair: abs(pair.light - wanted))


def level_of(pair: Pair, current: int) -> int | None:
    """The level for which `split_level` gives this pair, if its current is lowered."""
    if not pair.light or pair.current >= current:
        return None
    level = max(round(pair.light / (255 * current) * LEVEL_TOP), 1)
    return level if split_level(level, current) == pair else None


def share_of(fields: Mapping[str, int]) -> float:
    """The share of full light that a level or a brightness gives, at the configured current."""
    return fields["level"] / LEVEL_TOP if "level" in fields else fields["brightness"] / 255


def luminance(lightness: float) -> float:
    """The share of full light (0 to 1) that looks like `lightness` percent."""
    return ((lightness + 16) / 116) ** 3 if lightness > _CIE_KNEE else lightness / _CIE_SLOPE


def lightness(share: float) -> float:
    """The inverse of `luminance`."""
    linear = share * _CIE_SLOPE
    return float(116 * share ** (1 / 3) - 16) if linear > _CIE_KNEE else linear


def perceptual_code(percent: float, top: int) -> int:
    """The code that looks like `percent`. Only 0% is dark."""
    percent = min(max(percent, 0), 100)
    return max(round(luminance(percent) * top), 1 if percent else 0)


def perceptual_step(present: int, percent: float, top: int) -> int:
    code = perceptual_code(lightness(present / top) + percent, top)
    if code == present and percent:
        code += 1 if percent > 0 else -1
    return min(max(code, 0), top)


def fade_pair(start: Pair, end: Pair, progress: float) -> Pair:
    """Part of the way through a fade that looks even.

    Raising the duty while lowering the current would dip between the two writes. So the current
    moves only at the lower duty, and the duty only at the higher current.
    """
    current = max(start.current, end.current, 1)
    full = 255 * current
    first, last = lightness(start.light / full), lightness(end.light / full)
    light = luminance(first + (last - first) * progress) * full
    duty = max(min(start.duty, end.duty), 1)
    if start.current != end.current and light < duty * current:
        return Pair(duty, round(light / duty))
    return Pair(round(light / current), current)
