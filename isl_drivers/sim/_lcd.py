"""A simulated panel on simulated chips. It shows pictures, and a photodiode looks at it."""

import math
import random
from collections import Counter
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

from ..transport import Clock
from ._optics import WHITE, Glass

TAPS = (0, 8, 32, 64, 128, 192, 224, 247, 255)

_TILE = 4  # pixels each way, which is a whole period of every inversion scheme
_RATE_HZ = 860
_FULL_SCALE_V = 4.096
_PWM_HZ = 213
_FIXED_SWING_V = (1.2, 4.8)  # of a source driver with its own references


class Drive(NamedTuple):
    """What the chips put on the panel."""

    references: Sequence[float] | None = None  # volts from the highest down, about their centre
    vcom_error_v: float = 0.0  # from the best VCOM for a half-tilted crystal
    duty: float = 1.0  # of the backlight


class LCD:
    """Synthetic. Hand `display` and `sensor` to the code under test: they hold no parameter."""

    def __init__(
        self,
        glass: Glass,
        drive: Callable[[], Drive],
        clock: Clock,
        *,
        taps: Sequence[int] = TAPS,
        seed: int | None = None,
    ) -> None:
        self.glass = glass
        self._drive, self._clock, self._taps = drive, clock, sorted(taps)
        self._random = random.Random(seed)
        self._pixels = Counter({(WHITE, 1): 1, (WHITE, -1): 1})  # by grey and polarity
        self._shown_at, self._left_behind = -math.inf, 0.0
        self.display: Any = SimpleNamespace(show=lambda picture: self._show(picture))
        self.sensor: Any = SimpleNamespace(unit="V", record=lambda seconds: self._record(seconds))

    def luminance(self, grey: int) -> float:
        """The truth, in cd/m2 at full duty, for a test to judge by."""
        drive = self._drive()
        return self.glass.white_nits * sum(self._passed(drive, grey, s) for s in (1, -1)) / 2

    def _show(self, picture: Any) -> None:
        before = sum(self._frames(self._drive())) / 2
        self._pixels = Counter(
            (grey, self.glass.polarity(*reversed(divmod(index, 3 * _TILE))))
            for index, grey in enumerate(picture.rgb(_TILE, _TILE))
        )
        self._shown_at = self._clock.now()
        self._left_behind = before - sum(self._frames(self._drive())) / 2

    def _record(self, seconds: float) -> tuple[list[float], list[float]]:
        glass, drive, start, rng = self.glass, self._drive(), self._clock.now(), self._random
        even, odd = self._frames(drive)
        frame_s, gain = 1 / glass.refresh_hz, rng.gauss(1, glass.noise)
        lag = 2 / (1 + math.exp(-frame_s / glass.response_s))  # of a square wave, once steady
        times, volts = [], []
        for index in range(round(seconds * _RATE_HZ)):
            time = start + (index + rng.uniform(0, 0.3)) / _RATE_HZ
            frame, into = divmod(time, frame_s)
            swing = (odd - even if frame % 2 else even - odd) / 2
            passed = (even + odd) / 2 + swing * (1 - lag * math.exp(-into / glass.response_s))
            passed *= 1 + glass.leakage * (0.5 - into / frame_s)
            passed += self._left_behind * math.exp((self._shown_at - time) / glass.response_s)
            is_lit = time * _PWM_HZ % 1 < drive.duty
            signal = is_lit * passed * glass.white_nits * glass.volts_per_nit * gain
            times.append(time)
            volts.append(min(glass.dark_v + rng.gauss(signal, glass.noise_v), _FULL_SCALE_V))
        self._clock.sleep(seconds)
        return times, volts

    def _frames(self, drive: Drive) -> list[float]:
        """The light that gets through in even frames, and in odd ones."""
        return [
            sum(
                count * self._passed(drive, grey, polarity * sign)
                for (grey, polarity), count in self._pixels.items()
            )
            / self._pixels.total()
            for sign in (1, -1)
        ]

    def _passed(self, drive: Drive, grey: int, polarity: int) -> float:
        glass = self.glass
        source = self._source(drive, grey, polarity)
        kickback = glass.kickback(source) - glass.kickback(glass.threshold_v + glass.tilt_v / 2)
        return glass.transmittance(source - kickback - drive.vcom_error_v)

    def _source(self, drive: Drive, grey: int, polarity: int) -> float:
        """The source driver's output, from the centre."""
        if drive.references is None:
            least, most = _FIXED_SWING_V
            share = grey / WHITE if self.glass.normally_black else 1 - grey / WHITE
            return polarity * (least + (most - least) * share)
        count = len(self._taps)
        outer_first = drive.references[:count] if polarity > 0 else drive.references[count:][::-1]
        at_taps = outer_first[::-1] if self.glass.normally_black else outer_first
        index, share = self.glass.along_string(self._taps, grey)
        return at_taps[index] + share * (at_taps[index + 1] - at_taps[index])
