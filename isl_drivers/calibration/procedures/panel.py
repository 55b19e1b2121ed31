"""What was found of a whole panel, and the one verdict on it."""

from typing import NamedTuple

from isl_drivers.chips.calibrator import StoreResult
from isl_drivers.chips.device import Report

from ..analysis.greys import GreyScale
from .gamma import GammaCalibration
from .vcom import Calibration, VcomSearch

PASS, FAIL, ERROR = "PASS", "FAIL", "ERROR"
UNJUDGED = "UNJUDGED"  # the best VCOM was found, but there is no limit to hold its flicker to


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

    vcom: VcomSearch | None = None
    gamma: GammaCalibration | None = None
    greys: GreyScale | None = None
    fault: str = ""
    stored: StoreResult | None = None
    readings: int = 0

    @property
    def search(self) -> Calibration | None:
        """The last VCOM search, on which the verdict rests."""
        return self.vcom.searches[-1]._replace(stored=self.stored) if self.vcom else None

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
        reasons = [self.fault, *(part.reason for part in (self.search, self.greys) if part)]
        return list(filter(None, reasons))

    @property
    def reason(self) -> str:
        """Why it did not pass, or empty."""
        if self.verdict == UNJUDGED:
            return "flicker that is not in percent or dB has no default limit"
        return "; ".join(self.failures)

    def as_json(self) -> Report:
        """Return the verdict and the measurements, under the keys of a record."""
        gamma, stored = self.gamma or self.greys, self.stored is not None
        fields: Report = {"result": self.verdict, "reason": self.reason}
        if self.vcom:
            last, first = self.vcom.searches[-1], self.vcom.first_reading
            fields |= self.vcom.output.scale.reading(last.code)
            fields |= {"flicker": last.reading.value, "at_range_end": last.at_range_end}
            fields |= {"first_code": self.vcom.first_code, "first_flicker": first.value}
        return fields | {"stored": stored, "gamma": gamma.as_json() if gamma else None}
