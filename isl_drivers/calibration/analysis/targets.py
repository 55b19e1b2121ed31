"""Target tone curves, which give the light for each grey: a gamma, sRGB, BT.1886 or DICOM."""

import math
from typing import NamedTuple

from isl_drivers.board.panel import TONE_CURVES, tone_target
from isl_drivers.errors import InputError

from ._monotonic import invert

Target = float | str  # a gamma such as 2.2, or a key of `TONE_CURVES`

DEFAULT_TARGET = 2.2

_DICOM_DARKEST, _DICOM_BRIGHTEST = 0.05, 3993.0  # cd/m2, at indices 1 and 1023
_BT1886_POWER = 2.4
# The coefficients of DICOM PS3.14's rational function of ln(index), from the lowest power up.
_GSDF_NUMERATOR = (-1.3011877, 8.0242636e-2, 1.3646699e-1, -2.5468404e-2, 1.3635334e-3)
_GSDF_DENOMINATOR = (1, -2.5840191e-2, -1.0320229e-1, 2.8745620e-2, -3.1978977e-3, 1.2992634e-4)


class Span(NamedTuple):
    """The light at black and at white. DICOM needs it in cd/m2, and BT.1886 only in proportion."""

    black: float
    white: float


def target_name(target: Target) -> str:
    """The name to show to a user, such as `gamma 2.2` or `sRGB`."""
    return TONE_CURVES[target] if isinstance(target, str) else f"gamma {target:g}"


class Tone:
    """A target tone curve, scaled to one panel's black and white.

    It converts between the *signal*, which is the grey level as a fraction of white's, and the
    *share*, which is the light on a scale from 0 at black to 1 at white.

    Raises:
        InputError: The target is not valid, or it is DICOM and white is outside DICOM's range.
    """

    def __init__(self, target: Target, span: Span) -> None:
        self.target = tone_target(target)
        self._black, self._white = max(span.black, 0), span.white
        if self.target == "dicom":
            if not _DICOM_DARKEST < self._white <= _DICOM_BRIGHTEST:
                raise InputError(
                    f"DICOM covers 0.05 to 3993 cd/m2, and white is {self._white:.4g} cd/m2.",
                    "Check the meter's unit, or give --white-luminance.",
                )
            self._indices = [invert(gsdf, light, 1, 1023) for light in (self._black, self._white)]
        self._bottom, self._top = self._light(0), self._light(1)

    def share(self, signal: float) -> float:
        """The light that a signal should give, from 0 at black to 1 at white."""
        return (self._light(signal) - self._bottom) / (self._top - self._bottom)

    def signal(self, share: float) -> float:
        """The inverse of `share`. It extends above 1, as a grey may measure brighter than white."""
        if share <= 0:
            return 0.0
        if not isinstance(self.target, str):
            return float(share ** (1 / self.target))
        return invert(self.share, share, 0, 2)

    def _light(self, signal: float) -> float:
        if not isinstance(self.target, str):
            return float(signal**self.target)
        if self.target == "srgb":  # IEC 61966-2-1
            return signal / 12.92 if signal <= 0.04045 else float(((signal + 0.055) / 1.055) ** 2.4)
        if self.target == "bt1886":
            black, white = (light ** (1 / _BT1886_POWER) for light in (self._black, self._white))
            return float((black + signal * (white - black)) ** _BT1886_POWER)
        first, last = self._indices
        return gsdf(first + signal * (last - first))


def gsdf(index: float) -> float:
    """DICOM's greyscale standard display function: the luminance in cd/m2 at `index`.

    The index counts just-noticeable differences, from 1 to 1023.
    """
    log = math.log(index)
    numerator, denominator = (
        sum(factor * log**power for power, factor in enumerate(factors))
        for factors in (_GSDF_NUMERATOR, _GSDF_DENOMINATOR)
    )
    return float(10 ** (numerator / denominator))
