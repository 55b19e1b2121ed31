"""The checks that a bench must pass before its readings are believed, and their results.

The procedures make them, and an instrument may report one of its own.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from isl_drivers.errors import MeterError

# Each check's name, and what to do if it fails.
_MEASURED = {
    "picture": "Put the probe flat on the panel, shade it, and check that --display is that panel. "
    "With under nine taps, check --channels. See too that the gamma table is not flat.",
    "steady-black": "Shade the probe and the panel from the room's light.",
    "steady-white": "Fix the probe to the panel, and let the backlight warm up for half an hour.",
    "linear-black": "An amplifier's output stops short of ground, so bias its + input to 0.1 V. "
    "With another meter, zero it, and check that it can read this little light.",
    "linear-white": "If the sensor reads over half, it is saturating: lower its gain, or add a "
    "filter. If you know it to be linear, --skip-check linear-white waives this.",
    "all-greys": "",  # six bits may be how the product is built, so this never fails
    "full-range": "Set the video output to full-range RGB. If the product itself has this link, "
    "--skip-check full-range waives this.",
    "noise": "Shade the probe and hold it still. Raise the sensor's gain, or use a finer meter.",
    "dimming": "Turn off adaptive dimming (CABC, DPST or dynamic contrast). Check too that the "
    "sensor sees only the middle of the panel, through a black tube.",
}
_REPORTED = {  # by an instrument, so they are listed only if one does
    "colour-table": "Turn off any night light or colour profile. If a desktop has left the table "
    "behind, reboot to the console. --skip-check colour-table waives this.",
    "meter-range": "Use a more sensitive probe. --skip-check meter-range waives this.",
    "meter-mode": "Set that mode by hand, and then give --skip-check meter-mode.",
}
FIXES = _MEASURED | _REPORTED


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
        self._results: dict[str, BenchCheck] = {}
        for name in _MEASURED:
            self.note(name, "skipped", "it was not reached")

    def all(self) -> tuple[BenchCheck, ...]:
        return tuple(self._results.values())

    def note(self, name: str, result: str, detail: str, *, warn: bool = False) -> None:
        waived = BenchCheck(name, "skipped", "waived by the user")
        self._results[name] = (
            waived if name in self.waived else BenchCheck(name, result, detail, warn)
        )

    def require(self, name: str, is_sound: bool, detail: str) -> None:
        """Note a result, and raise `BenchError` if it is a failure that is not waived."""
        if not (is_sound or name in self.waived):
            raise self.failure(name, detail)
        self.note(name, "passed", detail)

    def failure(self, name: str, detail: str, hint: str = "") -> BenchError:
        """Note a failure, and return its error. No waiver applies to this."""
        self._results[name] = BenchCheck(name, "failed", detail)
        error = BenchError(f"the bench fails its {name} check: {detail}.", hint or FIXES[name])
        error.checks = self.all()
        return error
