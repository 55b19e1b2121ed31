"""Measuring a panel's grey scale, and judging it against a target."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from isl_drivers.board.panel import tone_target
from isl_drivers.calibration.analysis.table_fit import FIRST_JUDGED
from isl_drivers.calibration.analysis.targets import DEFAULT_TARGET, Span, Target, Tone, target_name
from isl_drivers.calibration.meters.luminance import CANDELAS
from isl_drivers.errors import InputError, MeterError
from isl_drivers.transport.clock import terminable

from .bench import Bench

WHITE = 255
DEFAULT_LIMIT = 5.0  # grey levels. No standard sets one
VERIFIED_GREYS = (*range(0, WHITE, 8), WHITE)

_LEAST_CONTRAST = 5
_MOST_DRIFT = 0.02


class Goal(NamedTuple):
    target: Target = DEFAULT_TARGET
    limit: float = DEFAULT_LIMIT  # the worst error that passes, in grey levels
    white_luminance: float | None = None  # in cd/m2 as the panel will be used, for DICOM


class GreyPoint(NamedTuple):
    grey: int
    luminance: float
    error: float  # grey levels too bright
    gamma: float | None  # log(share of black to white) / log(grey / 255)


class GreyScale(NamedTuple):
    """Measured greys, from black to white."""

    points: tuple[GreyPoint, ...]
    unit: str
    tone: Tone
    limit: float
    drift: float = 0.0  # of white, from its first reading to its last

    @property
    def worst(self) -> GreyPoint:
        judged = (each for each in self.points if each.grey >= FIRST_JUDGED * WHITE - 1e-9)
        return max(judged, key=lambda each: abs(each.error))

    @property
    def passed(self) -> bool:
        return abs(self.worst.error) <= self.limit

    @property
    def reason(self) -> str:
        """Why it did not pass."""
        if self.passed:
            return ""
        return (
            f"grey {self.worst.grey} is {abs(self.worst.error):.2f} levels from "
            f"{target_name(self.tone.target)}, over the limit of {self.limit:g}"
        )

    @property
    def warnings(self) -> list[str]:
        drifted = f"white drifted by {self.drift:+.1%}. Let the panel warm up for half an hour."
        return [drifted] if abs(self.drift) > _MOST_DRIFT else []

    def as_json(self) -> dict[str, Any]:
        return {
            "target": self.tone.target,
            "limit": self.limit,
            "max_error_grey": abs(self.worst.error),
            "worst_grey": self.worst.grey,
            "drift": self.drift,
            "unit": self.unit or None,
            "greys": [each._asdict() for each in self.points],
        }


def verify_gamma(
    bench: Bench, goal: Goal | None = None, greys: Sequence[int] = VERIFIED_GREYS
) -> GreyScale:
    """Measure and judge. No reference moves."""
    goal = goal or Goal()
    check_goal(bench, goal)
    with terminable(), bench.lit():
        ends = measure_ends(bench, goal)
        lights = ends | {grey: bench.luminance(grey) for grey in greys if grey not in ends}
        _check_contrast(ends[0], white := bench.luminance(WHITE))
    return judge(bench, goal, lights)._replace(drift=white / ends[WHITE] - 1)


def check_goal(bench: Bench, goal: Goal) -> None:
    tone_target(goal.target)
    if not 0 < goal.limit <= WHITE:
        raise InputError(f"the limit cannot be {goal.limit:g} grey levels.", "Give 0.1 to 255.")
    if goal.white_luminance is not None and not goal.white_luminance > 0:
        raise InputError("the white luminance must be above zero.")
    bench.check_greys()


def measure_ends(bench: Bench, goal: Goal) -> dict[int, float]:
    """White and black, which show whether the meter sees the picture at all."""
    white, black = bench.luminance(WHITE), bench.luminance(0)
    _check_contrast(black, white)
    tone_for(bench, goal, Span(black, white))  # a target that cannot be met is refused now
    return {WHITE: white, 0: black}


def tone_for(bench: Bench, goal: Goal, span: Span) -> Tone:
    factor = bench.usual_duty  # DICOM is for the light in use, and not at full duty
    if goal.white_luminance is not None:
        factor = goal.white_luminance / span.white
    elif tone_target(goal.target) == "dicom" and bench.luminance_unit != CANDELAS:
        raise InputError(
            "DICOM needs the light in cd/m2, and this meter does not give that unit.",
            "Give the panel's white, as in --white-luminance 350.",
        )
    return Tone(goal.target, Span(span.black * factor, span.white * factor))


def judge(bench: Bench, goal: Goal, lights: Mapping[int, float]) -> GreyScale:
    black, white = lights[0], lights[WHITE]
    _check_contrast(black, white)
    tone, points = tone_for(bench, goal, Span(black, white)), []
    for grey, light in sorted(lights.items()):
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
