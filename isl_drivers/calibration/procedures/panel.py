"""What was found of a whole panel, and the one verdict on it."""

from typing import NamedTuple

from isl_drivers.chips.calibrator import StoreResult
from isl_drivers.chips.device import Report
from isl_drivers.chips.vcom import VcomOutput

from ..meters.replies import Reading
from .gamma import GammaCalibration
from .greys import GreyScale
from .vcom import Calibration, believed

PASS, FAIL, ERROR = "PASS", "FAIL", "ERROR"
UNJUDGED = "UNJUDGED"  # the best VCOM was found, but there is no limit to hold its flicker to


class VcomResult(NamedTuple):
    """The VCOM part of a `PanelCalibration`.

    Attributes:
        pattern: The flicker pattern that was shown, or None if the user showed it.
        codes: The range that was searched.
        first_code: The code at the start.
        searches: One search or, if gamma was fitted, a rough one and then one for each table.
            The verdict rests on the last.
    """

    output: VcomOutput
    pattern: str | None
    codes: range
    first_code: int
    searches: tuple[Calibration, ...]

    @property
    def limit(self) -> Reading | None:
        return self.searches[-1].limit

    @property
    def first_reading(self) -> Reading:
        """The flicker at the first code."""
        return next(each for code, each in believed(self.searches[0]) if code == self.first_code)

    def as_json(self) -> Report:
        last = self.searches[-1]
        return {
            **self.output.scale.reading(last.code),
            "flicker": last.reading.value,
            "at_range_end": last.at_range_end,
            "first_code": self.first_code,
            "first_flicker": self.first_reading.value,
        }


class PanelCalibration(NamedTuple):
    """What was found of a panel. A part that was not measured is None.

    Attributes:
        vcom: The VCOM searches.
        gamma: The fit of the gamma table.
        greys: The greys that were judged: those of the fit, or of a table that was not fitted.
        fault: What the backlight reported, which ended the measurement; or empty.
        stored: The result of the EEPROM store.
        readings: How many readings were taken in all.
    """

    vcom: VcomResult | None = None
    gamma: GammaCalibration | None = None
    greys: GreyScale | None = None
    fault: str = ""
    stored: StoreResult | None = None
    readings: int = 0

    @property
    def verdict(self) -> str:
        """PASS, FAIL or UNJUDGED."""
        if self.failures:
            return FAIL
        return UNJUDGED if self.vcom and not self.vcom.limit else PASS

    @property
    def passed(self) -> bool:
        return self.verdict == PASS

    @property
    def failures(self) -> list[str]:
        """Why each part that failed did so."""
        flicker = self.vcom.searches[-1].reason if self.vcom else ""
        return list(filter(None, [self.fault, flicker, self.greys.reason if self.greys else ""]))

    @property
    def reason(self) -> str:
        """Why it did not pass, or empty."""
        if self.verdict == UNJUDGED:
            return "flicker that is not in percent or dB has no default limit"
        return "; ".join(self.failures)

    def as_json(self) -> Report:
        """Return the verdict and the measurements, under the keys of a record."""
        gamma = self.gamma or self.greys
        return {
            "result": self.verdict,
            "reason": self.reason,
            **(self.vcom.as_json() if self.vcom else {}),
            "stored": self.stored is not None,
            "gamma": gamma.as_json() if gamma else None,
        }
