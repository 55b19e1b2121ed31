"""The part of a measured V-T curve that a panel can use: from black to white."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from isl_drivers.errors import InputError

# All are shares of the whole range of light.
MOST_BACKTRACK = 0.1  # more than this is not noise
_MOST_NOISE = 0.05
_MOST_LAST_DIGIT = 0.02
_LEAST_TURN = 0.002
_MOST_FIRST_STEP_BACK = 0.5
_MOST_SWING_OUTSIDE = 0.8  # with more, there is a second branch that would do as well

_FEWEST_POINTS = 4


class Branch(NamedTuple):
    voltages: list[float]
    light: list[float]
    notes: list[str]  # what was left out


class _End(NamedTuple):
    at: int  # where the curve first gets there
    level: float
    turns_back: bool


def find_branch(voltages: Sequence[float], light: Sequence[float]) -> Branch:
    """From where the curve first is darkest to where it first is brightest, seen from between."""
    low, high = min(light), max(light)
    if not high - low > 1e-9 * max(abs(low), abs(high)):
        raise not_monotonic(voltages[-1])
    shares = [(each - low) / (high - low) for each in light]
    darkest, brightest = light.index(low), light.index(high)
    up = 1 if brightest > darkest else -1
    middle = next(at for at in range(darkest, brightest + up, up) if shares[at] >= 0.5)

    to_black, to_white = _outwards(middle - up, -up, len(light)), _outwards(middle, up, len(light))
    from_white = [1 - share for share in shares]
    dark_noise = _noise([shares[at] for at in to_black])
    # A meter is no steadier in the light than in the dark.
    bright_noise = max(dark_noise, _noise([from_white[at] for at in to_white]))
    black = _end(to_black, shares, dark_noise, voltages)
    white = _end(to_white, from_white, bright_noise, voltages)

    first, last = sorted((black.at, white.at))
    if last - first + 1 < _FEWEST_POINTS and (black.turns_back or white.turns_back):
        raise not_monotonic(voltages[(black if black.turns_back else white).at])
    levels = list(light)
    levels[black.at] = low + black.level * (high - low)
    levels[white.at] = high - white.level * (high - low)
    notes = [
        *_note("black", black, voltages[black.at :: -up]),
        *_note("white", white, voltages[white.at :: up]),
    ]
    return Branch(list(voltages[first : last + 1]), levels[first : last + 1], notes)


def not_monotonic(volts: float) -> InputError:
    return InputError(
        f"the curve neither rises nor falls throughout: see around {volts:g} V.",
        "Correct that point, or give the range that the panel uses with --from and --to.",
    )


def _outwards(start: int, step: int, count: int) -> range:
    return range(start, count if step > 0 else -1, step)


def _noise(distances: Sequence[float]) -> float:
    """How far readings stray at one end. A clean curve gives 0, and so keeps its last point."""
    stretches = [(level, len(list(run))) for level, run in groupby(distances)]
    levels = [level for level, _ in stretches]
    # The top of a smooth turn back is far from the extreme on both sides, and so is no bump.
    bumps = [
        level
        for before, level, after in zip(levels, levels[1:], levels[2:], strict=False)
        if max(before, after) < level <= _MOST_NOISE and min(before, after) < 0.51 * level
    ]
    scatter = min(max(bumps), 3 * median(bumps)) if bumps else 0.0
    # A reading that stays one digit off the extreme is as good as there.
    digit = min((b - a for a, b in pairwise(sorted(set(levels)))), default=0.0)
    lingers = any(count > 1 and 0 < level < 1.5 * digit for level, count in stretches)
    return max(scatter, digit if lingers and digit <= _MOST_LAST_DIGIT else 0.0)


def _end(path: range, distances: Sequence[float], noise: float, voltages: Sequence[float]) -> _End:
    """`path` leads outwards from the middle, and `distances` are from this end's extreme."""
    there = [at for at in path if distances[at] <= noise + 1e-9]
    beyond = [distances[at] for at in path[path.index(there[0]) + 1 :]]
    if beyond:
        is_spike = beyond[0] > MOST_BACKTRACK and len(beyond) > 1 and beyond[1] <= beyond[0]
        if is_spike or beyond[0] > _MOST_FIRST_STEP_BACK or max(beyond) > _MOST_SWING_OUTSIDE:
            raise not_monotonic(voltages[there[0]])
    turns_back = max(beyond, default=0) > 2 * noise + _LEAST_TURN
    return _End(there[0], median(distances[at] for at in there), turns_back)


def _note(name: str, end: _End, outwards: Sequence[float]) -> list[str]:
    at, *beyond = outwards
    if not beyond:
        return []
    low, high = min(beyond), max(beyond)
    stretch = f"{low:g} V to {high:g} V" if high > low else f"{low:g} V"
    why = "turns back" if end.turns_back else "is flat"
    return [f"{name} is at {at:g} V. Left out {stretch}, where the curve {why}."]
