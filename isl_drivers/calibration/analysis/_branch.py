"""Finds the usable branch of a measured V-T curve: the monotonic part from black to white.

A measurement often goes on past black or white, where the light levels off or turns back.
"""

from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import median

from isl_drivers.errors import InputError

# These are fractions of the whole range of light.
MAX_REVERSAL = 0.1  # a greater move against the curve's direction is not noise
_MAX_NOISE = 0.05
_MAX_RESOLUTION = 0.02  # the largest step that can be one count of the meter's last digit
_MIN_TURN = 0.002  # past an end, a smaller move back counts as flat
_MAX_FIRST_STEP_BACK = 0.5  # from an end to the next point past it
_MAX_SWING_OUTSIDE = 0.8  # with more, there is a second branch that would do as well

_MIN_POINTS = 4


def find_branch(
    volts: list[float], light: list[float]
) -> tuple[list[float], list[float], list[str]]:
    """Cut a curve down to the part between black and white.

    It walks outwards from mid-grey in both directions, and stops at the first point that is within
    the noise of the darkest or the brightest reading. `volts` must be sorted.

    Returns:
        The voltages and the light of that part, and warnings that say what was left out.

    Raises:
        InputError: The curve is flat, or has no single branch.
    """
    low, high = min(light), max(light)
    if not high - low > 1e-9 * max(abs(low), abs(high)):
        raise not_monotonic(volts[-1])
    from_black = [(level - low) / (high - low) for level in light]
    from_white = [1 - distance for distance in from_black]
    darkest, brightest = light.index(low), light.index(high)
    up = 1 if brightest > darkest else -1  # the step in index that leads towards white
    middle = next(at for at in range(darkest, brightest + up, up) if from_black[at] >= 0.5)

    indices = range(len(light))
    to_black, to_white = indices[middle - up :: -up], indices[middle::up]
    dark_noise = _noise([from_black[at] for at in to_black])
    # A meter is no steadier in the light than in the dark.
    bright_noise = max(dark_noise, _noise([from_white[at] for at in to_white]))
    black = _End("black", to_black, from_black, dark_noise, volts)
    white = _End("white", to_white, from_white, bright_noise, volts)

    first, last = sorted((black.at, white.at))
    if last - first + 1 < _MIN_POINTS and (black.turns_back or white.turns_back):
        raise not_monotonic(volts[(black if black.turns_back else white).at])
    levels = list(light)
    levels[black.at] = low + black.distance * (high - low)
    levels[white.at] = high - white.distance * (high - low)
    return volts[first : last + 1], levels[first : last + 1], black.notes + white.notes


def not_monotonic(volts: float) -> InputError:
    """The error for a curve that changes direction near `volts`."""
    return InputError(
        f"the curve neither rises nor falls throughout: see around {volts:g} V.",
        "Correct that point, or give the range that the panel uses with --from and --to.",
    )


def _noise(distances: Sequence[float]) -> float:
    """Estimate the noise at one end, from each reading's distance to that end's extreme.

    A clean curve gives 0, and so keeps its last point.
    """
    runs = [(level, len(list(run))) for level, run in groupby(distances)]
    levels = [level for level, _ in runs]
    # Noise makes small local peaks. The top of a smooth turn back does not count as one, because
    # both its neighbours are far from the extreme too.
    peaks = [
        level
        for before, level, after in zip(levels, levels[1:], levels[2:], strict=False)
        if max(before, after) < level <= _MAX_NOISE and min(before, after) < 0.51 * level
    ]
    scatter = min(max(peaks), 3 * median(peaks)) if peaks else 0.0
    # Readings that stay one count of the meter's last digit from the extreme have reached it.
    resolution = min((b - a for a, b in pairwise(sorted(set(levels)))), default=0.0)
    stays_one_off = any(count > 1 and 0 < level < 1.5 * resolution for level, count in runs)
    return max(scatter, resolution if stays_one_off and resolution <= _MAX_RESOLUTION else 0.0)


class _End:
    """The black or the white end of the branch.

    Args:
        path: The indices of the points from the middle outwards.
        distances: Each point's distance from this end's extreme.

    Attributes:
        at: The index of the first point that is within the noise of the extreme.
        distance: The median distance of all such points.
        turns_back: Whether the curve reverses beyond it, instead of staying flat.
        notes: A warning about the points beyond it, if there are any.
    """

    def __init__(
        self, name: str, path: range, distances: list[float], noise: float, volts: list[float]
    ) -> None:
        reached = [at for at in path if distances[at] <= noise + 1e-9]
        self.at, self.distance = reached[0], median(distances[at] for at in reached)
        left_out = path[path.index(self.at) + 1 :]
        beyond = [distances[at] for at in left_out]
        self.turns_back = max(beyond, default=0) > 2 * noise + _MIN_TURN
        self.notes = []
        if beyond:
            is_spike = beyond[0] > MAX_REVERSAL and len(beyond) > 1 and beyond[1] <= beyond[0]
            if is_spike or beyond[0] > _MAX_FIRST_STEP_BACK or max(beyond) > _MAX_SWING_OUTSIDE:
                raise not_monotonic(volts[self.at])
            stretch = " to ".join(f"{volts[at]:g} V" for at in sorted({left_out[0], left_out[-1]}))
            why = f"the curve {'turns back' if self.turns_back else 'is flat'}"
            self.notes = [f"{name} is at {volts[self.at]:g} V. Left out {stretch}, where {why}."]
