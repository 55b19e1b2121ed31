"""Measuring a panel's grey scale, and judging it against a target."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from isl_drivers.board.panel import tone_target
from isl_drivers.chips.device import Report
from isl_drivers.errors import InputError
from isl_drivers.transport.clock import terminable

from ..analysis.table_fit import FIRST_JUDGED
from ..analysis.targets import DEFAULT_TARGET, Span, Target, Tone, target_name
from ..displays.patterns import Picture
from ..meters.replies import CANDELAS
from ._photometer import WHITE as WHITE
from ._photometer import Photometer
from ._probes import sweep_and_check
from ._verdict import Verdict
from .bench import Bench
from .checks import BenchCheck, link_remarks

DEFAULT_LIMIT = 5.0  # grey levels. No standard sets one
VERIFIED_GREYS = (*range(0, WHITE, 8), WHITE)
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
        uncertainty: How far the true worst error may be from the measured one, in grey levels. It
            is None for a first look, on which no verdict rests.
        checks: The results of the bench's checks.
    """

    points: tuple[GreyPoint, ...]
    unit: str
    tone: Tone
    limit: float
    drift: float = 0.0
    uncertainty: float | None = None
    checks: tuple[BenchCheck, ...] = ()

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
        ) + "".join(f" ({detail})" for detail in link_remarks(self.checks))

    @property
    def warnings(self) -> list[str]:
        """Messages for the user: of a drift over 2%, a poor link, or what was left unchecked."""
        drifted = f"white drifted by {self.drift:+.1%}. Let the panel warm up for half an hour."
        remarks = [check.warning for check in self.checks if check.is_warning]
        if not self.passed and ("full-range", "skipped") in (check[:2] for check in self.checks):
            remarks.append("a link of limited range would fail too. `islctl measure check` tells.")
        return [drifted] * (abs(self.drift) > _MOST_DRIFT) + remarks

    def as_json(self) -> Report:
        """Return the result under the keys that `islctl --json gamma verify` uses."""
        return {
            "target": self.tone.target,
            "limit": self.limit,
            "max_error_grey": abs(self.worst.error),
            "worst_grey": self.worst.grey,
            "uncertainty": self.uncertainty,
            "checks": [check.as_json() for check in self.checks],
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
        BenchError: The bench failed one of its checks.
        MeterError: The meter failed.
        HardwareError: A chip or the display failed.
    """
    goal = goal or Goal()
    check_goal(bench, goal)
    for grey in greys:
        Picture("grey", grey)  # a level that does not exist is refused now
    with terminable(), bench.lit():
        return measure_scale(Photometer(bench), goal, greys)


def check_goal(bench: Bench, goal: Goal) -> None:
    """Raise `InputError` if the goal is not valid, or the bench cannot show every grey."""
    tone_target(goal.target)
    if not 0 < goal.limit <= WHITE:
        raise InputError(f"the limit cannot be {goal.limit:g} grey levels.", "Give 0.1 to 255.")
    if goal.white_luminance is not None and not goal.white_luminance > 0:
        raise InputError("the white luminance must be above zero.")
    bench.check_greys()


def tone_for(meter: Photometer, goal: Goal) -> Tone:
    """Scale the goal's target to the panel's black and white, as they will be in use."""
    bench, black, white = meter.bench, meter.log.black.at(), meter.log.white.at()
    factor = bench.usual_duty  # the readings are at full duty, but DICOM is for the light in use
    if goal.white_luminance is not None:
        factor = goal.white_luminance / white
    elif tone_target(goal.target) == "dicom" and bench.luminance_unit != CANDELAS:
        raise InputError(
            "DICOM needs the light in cd/m2, and this meter does not give that unit.",
            "Give the panel's white, as in --white-luminance 350.",
        )
    return Tone(goal.target, Span(black * factor, white * factor))


def scale_of(meter: Photometer, goal: Goal, greys: Collection[int]) -> GreyScale:
    """Compare these greys, which have been read under the present table, with the target."""
    black, white = meter.log.black.at(), meter.log.white.at()
    shares = {grey: share for grey, share in meter.shares().items() if grey in {0, *greys, WHITE}}
    tone, points = tone_for(meter, goal), []
    for grey, share in shares.items():
        gamma = math.log(share, grey / WHITE) if 0 < grey < WHITE and share > 0 else None
        light = black + share * (white - black)
        points.append(GreyPoint(grey, light, tone.signal(share) * WHITE - grey, gamma))
    return GreyScale(tuple(points), meter.bench.luminance_unit, tone, goal.limit, meter.drift)


def measure_scale(meter: Photometer, goal: Goal, greys: Collection[int]) -> GreyScale:
    """Read these greys, check the bench, and read again until the verdict is sure.

    Raises:
        BenchError: A check failed, or the bench is too poor to decide.
    """
    tone = tone_for(meter, goal)
    nonlinearity, alike = sweep_and_check(meter, greys)
    verdict = Verdict(meter, greys, tone, goal.limit, nonlinearity)
    uncertainty = verdict.settle(alike)
    scale = scale_of(meter, goal, verdict.greys)
    return scale._replace(uncertainty=uncertainty, checks=meter.checks.all())
