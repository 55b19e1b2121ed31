"""The arithmetic of the ISL97635A's 16-bit dimming, the perceptual scale and fades."""

import math
from collections.abc import Mapping
from typing import NamedTuple

LEVEL_TOP = 0xFFFF

_CIE_KNEE = 8.0  # CIE 1976 L* is linear below this
_CIE_SLOPE = 24389 / 27  # of that linear part


class Pair(NamedTuple):
    """A duty and a current, as register codes. The light is proportional to their product."""

    duty: int  # BRT
    current: int  # BRTDC

    @property
    def light(self) -> int:
        return self.duty * self.current


def split_level(level: int, current: int) -> Pair:
    """The pair nearest to a 16-bit level, where the top level is full duty at `current`.

    The duty is rounded up and the current lowered to make up the difference, unless the duty below
    is nearer as it is. An LED's colour shifts with its current, so the current never stands in for
    more than one step of the duty. Only level 0, or no current, is dark.
    """
    if not level or not current:
        return Pair(0, current)
    wanted = level / LEVEL_TOP * 255 * current
    duty = math.ceil(level * 255 / LEVEL_TOP)
    trimmed = Pair(duty, max(round(wanted / duty), 1))
    untrimmed = Pair(max(duty - 1, 1), current)
    return min(untrimmed, trimmed, key=lambda pair: abs(pair.light - wanted))


def level_of(pair: Pair, current: int) -> int | None:
    """The level that `split_level` turns into `pair`. None unless it has lowered the current."""
    if not pair.light or pair.current >= current:
        return None
    level = max(round(pair.light / (255 * current) * LEVEL_TOP), 1)
    return level if split_level(level, current) == pair else None


def share_of(fields: Mapping[str, int]) -> float:
    """The level or else the brightness in these settings, as a fraction from 0 to 1."""
    return fields["level"] / LEVEL_TOP if "level" in fields else fields["brightness"] / 255


def raise_to(least: float, share: float, current: int, most_current: int) -> dict[str, int]:
    """The changes that bring the light up to `least`, which is a duty times a current, in codes.

    The duty is raised first, and the current only if full duty is not enough.

    Args:
        share: The present duty, from 0 to 1.
    """
    if share * 255 * current >= least - 1e-6 or not current:
        return {}
    if (duty := math.ceil(least / current)) <= 255:
        return {"brightness": duty}
    needed = math.ceil(least / 255)
    return {"brightness": 255, "current": min(needed, max(most_current, current))}


def luminance(lightness: float) -> float:
    """The fraction of full light (0 to 1) that has this CIE lightness (0 to 100)."""
    return ((lightness + 16) / 116) ** 3 if lightness > _CIE_KNEE else lightness / _CIE_SLOPE


def lightness(share: float) -> float:
    """The inverse of `luminance`."""
    linear = share * _CIE_SLOPE
    return float(116 * share ** (1 / 3) - 16) if linear > _CIE_KNEE else linear


def perceptual_code(percent: float, top: int) -> int:
    """The code from 0 to `top` that has a CIE lightness of `percent`. Only 0% is dark."""
    percent = min(max(percent, 0), 100)
    return max(round(luminance(percent) * top), 1 if percent else 0)


def perceptual_step(present: int, percent: float, top: int) -> int:
    """Step from the code `present` by `percent` of lightness: at least a code, within the range."""
    code = perceptual_code(lightness(present / top) + percent, top)
    if code == present and percent:
        code += 1 if percent > 0 else -1
    return min(max(code, 0), top)


def fade_pair(start: Pair, end: Pair, progress: float) -> Pair:
    """The pair at `progress` (0 to 1) through a fade that is linear in lightness.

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
