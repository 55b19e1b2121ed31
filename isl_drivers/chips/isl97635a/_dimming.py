"""The arithmetic of 16-bit dimming, the perceptual scale and fades."""

LEVEL_TOP = 0xFFFF

_CIE_KNEE = 8.0  # CIE 1976 L* is linear below this
_CIE_SLOPE = 24389 / 27


def split_level(level: int, current: int) -> tuple[int, int]:
    """The BRT and BRTDC whose product is nearest to a share of the light at `current`.

    Of equal pairs the one with most current wins, as an LED's colour shifts with its current.
    """
    if not level or not current:
        return 0, current
    wanted = level / LEVEL_TOP * 255 * current
    pairs = ((min(max(round(wanted / dc), 1), 255), dc) for dc in range(current, 0, -1))
    return min(pairs, key=lambda pair: abs(pair[0] * pair[1] - wanted))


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


def fade_code(start: int, end: int, progress: float, top: int) -> int:
    """The code part of the way through a fade that looks even."""
    first, last = lightness(start / top), lightness(end / top)
    return round(luminance(first + (last - first) * progress) * top)
