"""A panel's grey scale as it was measured, and the target that it is judged against."""

from typing import NamedTuple

from isl_drivers.chips.device import Report

from ..checks import BenchCheck
from .table_fit import FIRST_JUDGED
from .targets import DEFAULT_TARGET, Target, Tone, target_name

WHITE = 255
DEFAULT_LIMIT = 5.0  # grey levels. No standard sets one
DARKEST_JUDGED = round(FIRST_JUDGED * WHITE)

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


class Depth(NamedTuple):
    """How a link groups the greys: `alike` in a row look the same, and one group has `first`."""

    alike: int = 1
    first: int = 0

    def group(self, grey: int) -> range:
        """The greys that look the same as this one."""
        start = grey - (grey - self.first) % self.alike
        return range(max(start, 0), min(start + self.alike, WHITE + 1))


class GreyPoint(NamedTuple):
    """One measured grey.

    Attributes:
        grey: The level that was shown, from 0 to 255, or the worst that a coarse link shows alike.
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
        margin: How far inside the limit the worst error must be, to allow for noise.
    """

    points: tuple[GreyPoint, ...]
    unit: str
    tone: Tone
    limit: float
    drift: float = 0.0
    uncertainty: float | None = None
    checks: tuple[BenchCheck, ...] = ()
    margin: float = 0.0

    @property
    def worst(self) -> GreyPoint:
        """The point with the largest error from grey 16 up. Darker greys are too dim to judge."""
        judged = (point for point in self.points if point.grey >= DARKEST_JUDGED)
        return max(judged, key=lambda point: abs(point.error))

    @property
    def guarded_error(self) -> float:
        """The size of the worst error with its margin, which is what must meet the limit."""
        return abs(self.worst.error) + self.margin

    @property
    def passed(self) -> bool:
        """Whether the worst error is within the limit."""
        return self.guarded_error <= self.limit

    @property
    def reason(self) -> str:
        """Why it failed, or empty if it passed."""
        if self.passed:
            return ""
        grey, error, target = self.worst.grey, abs(self.worst.error), target_name(self.tone.target)
        where = "over" if error > self.limit else "too near"
        limit = f"{where} the limit of {self.limit:g}"
        return f"grey {grey} is {error:.2f} levels from {target}, {limit}"

    @property
    def warnings(self) -> list[str]:
        """Messages for the user: of a drift over 2%, a coarse link, or what was left unchecked."""
        drifted = f"white drifted by {self.drift:+.1%}. Let the panel warm up for half an hour."
        remarks = [check.warning for check in self.checks if check.is_warning]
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
