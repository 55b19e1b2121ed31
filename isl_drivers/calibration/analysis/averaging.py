"""Averages fast samples down to a lower rate, and keeps the signs of clipping that this hides."""

from collections import Counter

from isl_drivers.errors import MeterError

from ..extras import Array, np

_FEWEST_LEVELS = 25  # a coarser wave is flat at its peaks whether or not it is clipped


def halve(samples: Array) -> Array:
    """Halve the sample rate. Each result is 1/4, 1/2 and 1/4 of three samples in a row.

    A plain mean of groups would let a backlight's PWM alias into the flicker band, at up to 2% of
    the light. These weights square that fraction, and do not overshoot at an edge.
    """
    return np.asarray((samples[:-2:2] + samples[2::2]) / 4 + samples[1:-1:2] / 2)


class Averager:
    """Collects any number of samples, a block at a time, in bounded memory.

    Whenever it has over `most` samples, it halves their rate and that of all later ones.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._kept = np.empty((2, most))  # times and values. Only what is filled takes memory.
        self._count = 0
        self._unused: list[Array] = []  # for each halving, the samples that the next block needs

    def add(self, times: Array, values: Array) -> None:
        """Take the next samples. `times` are in seconds."""
        block = np.stack([times, values])
        for stage in range(len(self._unused)):
            block = self._halve(stage, block)
        while self._count + block.shape[1] > self._most:
            self._unused.append(np.zeros((2, 0)))
            block = self._halve(-1, np.hstack([self.samples(), block]))  # to replace all so far
            self._count = 0
        self._kept[:, self._count : self._count + block.shape[1]] = block
        self._count += block.shape[1]

    def samples(self) -> Array:
        """What has been kept, as a row of times and a row of values."""
        return self._kept[:, : self._count]

    def _halve(self, stage: int, block: Array) -> Array:
        times, values = block = np.hstack([self._unused[stage], block])
        halved = halve(values)
        self._unused[stage] = block[:, 2 * len(halved) :].copy()
        # The middle time is taken as it stands, so that rounded times can still be recognised.
        return np.stack([times[1:-1:2], halved])


class Extremes:
    """Counts the samples at a waveform's highest and lowest values, a block at a time.

    Attributes:
        levels: The values that occur. It is complete only while there are few.
    """

    def __init__(self) -> None:
        self.levels: set[float] = set()
        self._count = 0
        self._at_ends = Counter[float]()  # the samples at each block's highest and lowest values

    def add(self, values: Array) -> None:
        """Count more samples."""
        self._count += len(values)
        if len(values):
            for end in {values.min(), values.max()}:
                self._at_ends[end] += int((values == end).sum())
        if len(self.levels) < _FEWEST_LEVELS:
            self.levels.update(np.unique(values)[:_FEWEST_LEVELS].tolist())

    def clipping(self, dark: float = 0.0, inverted: bool = False) -> MeterError | None:
        """The error for a wave that is flat at only its top or its bottom, as at an input's rail.

        Args:
            dark: The value for no light.
            inverted: Whether more light gives a lower value.
        """
        sign = -1 if inverted else 1
        ends = sorted((sign * (end - dark), count) for end, count in self._at_ends.items())
        (darkest, troughs), (brightest, peaks) = ends[0], ends[-1]
        fewer, more = sorted((peaks, troughs))
        is_flat = more > max(0.15 * self._count, 4 * fewer) and len(self.levels) >= _FEWEST_LEVELS
        goes_dark = troughs == more and darkest < brightest / 2  # as under a PWM backlight
        if goes_dark or not is_flat:
            return None
        return MeterError(
            f"the signal is clipped: its {'peaks' if peaks == more else 'troughs'} are flat.",
            "Lower the amplifier's gain, or widen the range of the input.",
        )
