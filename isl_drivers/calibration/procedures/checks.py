"""The checks that a bench must pass before its readings of greys are believed, and their results.

`_photometer.py` and `_probes.py` make the checks.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from isl_drivers.errors import MeterError

# Each check's name, and what to do if it fails.
FIXES = {
    "picture": "Put the probe flat on the panel, shade it, and check that --display is that panel. "
    "A slow panel or sensor needs a longer --settle. With under nine taps, check --channels.",
    "steady-black": "Shade the probe and the panel from the room's light.",
    "steady-white": "Fix the probe to the panel, and let the backlight warm up for half an hour.",
    "linear-black": "An amplifier's output stops short of ground, so bias its + input to 0.1 V. "
    "With another meter, zero it, and check that it can read this little light.",
    "linear-white": "The sensor is not linear. If it reads over half, it is saturating: "
    "lower its gain, or dim the light with a filter. "
    "Check too that the picture is not scaled. If you know the sensor to be linear, "
    "the panel's crosstalk is the cause, and --skip-check linear-white waives this.",
    "all-greys": "",  # a coarse link may be how the product is built, so these two never fail
    "full-range": "",
    "noise": "Shade the probe and hold it still. Raise the sensor's gain, or use a finer meter.",
}


class BenchCheck(NamedTuple):
    """The result of one check of the bench.

    Attributes:
        check: Its name, such as "linear-black".
        result: "passed", "failed" or "skipped".
        detail: What was seen, or why it was skipped.
        is_warning: Whether the user should hear of it, though it did not fail.
    """

    check: str
    result: str
    detail: str
    is_warning: bool = False

    @property
    def warning(self) -> str:
        """The sentence that tells the user of it."""
        skipped = f"the {self.check} check was skipped: " if self.result == "skipped" else ""
        return f"{skipped}{self.detail}."

    def as_json(self) -> dict[str, str]:
        """Return the name, the result and the detail."""
        return {"check": self.check, "result": self.result, "detail": self.detail}


class BenchError(MeterError):
    """The bench failed a check, so nothing can be said of the panel. `checks` has them all."""

    checks: Sequence[BenchCheck] = ()


class Checklist:
    """Gathers the results of the checks. Those named in `waived` count as skipped."""

    def __init__(self, waived: Collection[str]) -> None:
        self.waived = waived
        self._results = {name: BenchCheck(name, "skipped", "it was not reached") for name in FIXES}
        self.skip("full-range", "it moves the gamma references, and needs their table and taps")

    def all(self) -> tuple[BenchCheck, ...]:
        return tuple(
            BenchCheck(name, "skipped", "waived by the user") if name in self.waived else check
            for name, check in self._results.items()
        )

    def note(self, name: str, is_sound: bool, detail: str, *, warn: bool = False) -> None:
        self._results[name] = BenchCheck(name, "passed" if is_sound else "failed", detail, warn)

    def skip(self, name: str, why: str, *, warn: bool = False) -> None:
        self._results[name] = BenchCheck(name, "skipped", why, warn)

    def require(self, name: str, is_sound: bool, detail: str) -> None:
        """Note a result, and raise `BenchError` if it is a failure that is not waived."""
        self.note(name, is_sound, detail)
        if not (is_sound or name in self.waived):
            raise self.fatal(name, detail)

    def fatal(self, name: str, detail: str) -> BenchError:
        """Note a failure, and return its error. No waiver applies to this."""
        self.note(name, False, detail)
        error = BenchError(f"the bench fails its {name} check: {detail}.", FIXES[name])
        error.checks = [
            self._results[name] if check.check == name else check for check in self.all()
        ]
        return error


def link_remarks(checks: Sequence[BenchCheck]) -> list[str]:
    """Return what the checks found to be lacking in the video link, which fails none of them."""
    return [check.detail for check in checks if check.is_warning and check.result == "passed"]
