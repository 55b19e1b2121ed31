"""Measuring a panel's grey scale, and judging it against a target."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from isl_drivers.board.panel import tone_target
from isl_drivers.chips.catalogue.device import Report
from isl_drivers.errors import InputError, MeterError
from isl_drivers.transport.clock import terminable

from ..analysis.table_fit import FIRST_JUDGED
from ..analysis.targets import DEFAULT_TARGET, Span, Target, Tone, target_name
from ..meters.replies import CANDELAS
from .bench import Bench

WHITE = 255
DEFAULT_LIMIT = 5.0  # grey levels. No standard sets one
VERIFIED_GREYS = (*range(0, WHITE, 8), WHITE)

_LEAST_CONTRAST = 5  # white over black
_MOST_DRIFT = 0.02  # as a share of white. More gets a warning


class Goal(NamedTuple):
    """The curve that a panel's greys should follow, and how closely.

    Attributes:
        target: A gamma such as 2.2, or "srgb", "bt1886" or "dicom".
        limit: The largest error that passes, in grey levels.
        white_luminance: White in cd/m2, as the panel will be used. DICOM needs it unless the meter
            reads in cd/m2.
    """

    target: Target = DEFAULT_TARGET
    limit: float = DEFAULT_LIMIT
    white_luminance: float | None = None


class GreyPoint(NamedTuple):
    """One measured grey.

    Attributes:
        grey: The level that was shown, from 0 to 255.
        luminance: The reading, in the meter's unit.
        error: The grey at which the target gives this light, less `grey`. Above 0 is too bright.
        gamma: log((light - black) / (white - black)) / log(grey / 255). It is None at black and
            white, and for a grey that is no brighter than black.
    """

    grey: int
    luminance: float
    error: float
    gamma: float | None


class GreyScale(NamedTuple):
    """A panel's measured greys, judged against a target.

    Attributes:
        points: The greys, from black to white.
        unit: The meter's unit, or empty if it gives none.
        tone: The target curve, scaled to this panel's black and white.
        limit: The largest error that passes, in grey levels.
        drift: The change in white from its first reading to its last. 0.01 is 1% brighter.
    """

    points: tuple[GreyPoint, ...]
    unit: str
    tone: Tone
    limit: float
    drift: float = 0.0

    @property
    def worst(self) -> GreyPoint:
        """The point with the largest error from grey 16 up. Darker greys are too dim to judge."""
        judged = (point for point in self.points if point.grey >= FIRST_JUDGED * WHITE - 1e-9)
        return max(judged, key=lambda point: abs(point.error))

    @property
    def passed(self) -> bool:
        """Whether the worst error is within the limit."""
        return abs(self.worst.error) <= self.limit

    @property
    def reason(self) -> str:
        """Why it failed, or empty if it passed."""
        if self.passed:
            return ""
        return (
            f"grey {self.worst.grey} is {abs(self.worst.error):.2f} levels from "
            f"{target_name(self.tone.target)}, over the limit of {self.limit:g}"
        )

    @property
    def warnings(self) -> list[str]:
        """Messages for the user: one if white drifted by more than 2%."""
        drifted = f"white drifted by {self.drift:+.1%}. Let the panel warm up for half an hour."
        return [drifted] if abs(self.drift) > _MOST_DRIFT else []

    def as_json(self) -> Report:
        """Return the result under the keys that `islctl --json gamma verify` uses."""
        return {
            "target": self.tone.target,
            "limit": self.limit,
            "max_error_grey": abs(self.worst.error),
            "worst_grey": self.worst.grey,
            "drift": self.drift,
            "unit": self.unit or None,
            "greys": [point._asdict() for point in self.points],
        }


def verify_gamma(
    bench: Bench, goal: Goal | None = None, greys: Sequence[int] = VERIFIED_GREYS
) -> GreyScale:
    """Measure a panel's greys and judge them against a target, without changing any reference.

    Args:
        goal: The target and the pass limit. By default, gamma 2.2 within 5 grey levels.
        greys: The levels to measure, from 0 to 255. Black and white are always measured.

    Raises:
        InputError: The goal is not valid, or the bench has no display of 8 bits a colour.
        MeterError: The meter failed, or does not see the picture.
        HardwareError: A chip or the display failed.
    """
    goal = goal or Goal()
    check_goal(bench, goal)
    with terminable(), bench.lit():
        ends = measure_ends(bench, goal)
        luminances = ends | {grey: bench.luminance(grey) for grey in greys if grey not in ends}
        _check_contrast(ends[0], white := bench.luminance(WHITE))
    return judge(bench, goal, luminances)._replace(drift=white / ends[WHITE] - 1)


def check_goal(bench: Bench, goal: Goal) -> None:
    """Raise `InputError` if the goal is not valid, or the bench cannot show every grey."""
    tone_target(goal.target)
    if not 0 < goal.limit <= WHITE:
        raise InputError(f"the limit cannot be {goal.limit:g} grey levels.", "Give 0.1 to 255.")
    if goal.white_luminance is not None and not goal.white_luminance > 0:
        raise InputError("the white luminance must be above zero.")
    bench.check_greys()


def measure_ends(bench: Bench, goal: Goal) -> dict[int, float]:
    """Measure white and black, check that the meter sees them, and return them by grey."""
    white, black = bench.luminance(WHITE), bench.luminance(0)
    _check_contrast(black, white)
    tone_for(bench, goal, Span(black, white))  # a target that cannot be met is refused now
    return {WHITE: white, 0: black}


def tone_for(bench: Bench, goal: Goal, span: Span) -> Tone:
    """Scale the goal's target to the panel's black and white, as they will be in use."""
    factor = bench.usual_duty  # the readings are at full duty, but DICOM is for the light in use
    if goal.white_luminance is not None:
        factor = goal.white_luminance / span.white
    elif tone_target(goal.target) == "dicom" and bench.luminance_unit != CANDELAS:
        raise InputError(
            "DICOM needs the light in cd/m2, and this meter does not give that unit.",
            "Give the panel's white, as in --white-luminance 350.",
        )
    return Tone(goal.target, Span(span.black * factor, span.white * factor))


def judge(bench: Bench, goal: Goal, luminances: Mapping[int, float]) -> GreyScale:
    """Compare readings, keyed by grey, with the target. They must include black and white."""
    black, white = luminances[0], luminances[WHITE]
    _check_contrast(black, white)
    tone, points = tone_for(bench, goal, Span(black, white)), []
    for grey, light in sorted(luminances.items()):
        share = (light - black) / (white - black)
        gamma = math.log(share, grey / WHITE) if 0 < grey < WHITE and share > 0 else None
        points.append(GreyPoint(grey, light, tone.signal(share) * WHITE - grey, gamma))
    return GreyScale(tuple(points), bench.luminance_unit, tone, goal.limit)


def _check_contrast(black: float, white: float) -> None:
    if white <= 0 or white < _LEAST_CONTRAST * black:
        raise MeterError(
            f"white reads {white:.4g} and black {black:.4g}, so the meter is dark or does not see "
            "the picture.",
            "Put the probe flat on the panel, shade it, and check that --display is that panel. "
            "A slow light sensor needs a longer --settle. With under nine taps, check --channels.",
        )
