"""Setting the gamma references by measured light, from the present table and with no V-T file."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, NamedTuple

from isl_drivers.calibration.analysis.panel_model import Observation, PanelModel
from isl_drivers.calibration.analysis.reference_pairs import ReferencePairs, channels_for
from isl_drivers.calibration.analysis.table_fit import in_order
from isl_drivers.chips import EL5625
from isl_drivers.errors import InputError, MeterError
from isl_drivers.messages import EXTRA, require
from isl_drivers.transport.clock import terminable

from ._rollback import rolled_back
from .bench import Bench
from .greys import WHITE, Goal, GreyScale, check_goal, judge, measure_ends

MOST_READINGS = 60

_SURVEY = 9  # readings between the taps, once the taps are roughly right
_LAST_CHECK = 18  # readings of the final table, without white and black
_PROBE_SHARE = 0.4  # of the way to the next pair
_LEAST_RESPONSE = 0.05  # of the light between the probed tap's neighbours
_MOST_BACKTRACK = 0.05  # of white
_BALANCED_CODES = 2
_CLEARLY_WORSE = 5  # grey levels. The first table is judged only at its taps, which flatters it


class SourceDriver(NamedTuple):
    """From the source driver's datasheet."""

    taps: Sequence[int]  # the greys of its references, from 0 to 255
    centre: float | None = None  # in volts; else that of the present table
    channels: Sequence[str] | None = None  # from the highest voltage down
    from_volts: float | None = None  # across a pixel, to move black and white
    to_volts: float | None = None


class GammaCalibration(NamedTuple):
    chip: EL5625
    before: GreyScale
    after: GreyScale  # fresh readings, on which the verdict rests
    first_codes: dict[str, int]
    codes: dict[str, int]
    greys: dict[str, int]  # the tap that each channel feeds
    centre: float | None
    normally_black: bool
    readings: int
    warnings: list[str]

    def as_json(self) -> dict[str, Any]:
        return self.after.as_json() | {
            "device": self.chip.name,
            "before": self.before.as_json(),
            "first_codes": self.first_codes,
            "codes": self.codes,
            "centre": self.centre,
            "normally_black": self.normally_black,
            "readings": self.readings,
        }


def calibrate_gamma(
    chip: EL5625, bench: Bench, driver: SourceDriver, goal: Goal | None = None
) -> GammaCalibration:
    """Fit the references to a target in 60 readings or fewer, and leave them there.

    At every reading they are in order and balanced. After any error the first table is back.
    """
    with terminable(), chip.claim():
        loop = GammaLoop(chip, bench, driver, goal or Goal())
        with loop.trial(), bench.lit():
            return loop.run()


class GammaLoop:
    """Making one checks all that can be checked, and moves nothing."""

    def __init__(self, chip: EL5625, bench: Bench, driver: SourceDriver, goal: Goal) -> None:
        require("numpy", EXTRA)
        self._channels = channels_for(driver.taps, driver.channels)
        self._taps = sorted(driver.taps)
        if len(self._taps) < 3 or (self._taps[0], self._taps[-1]) != (0, WHITE):
            raise InputError(
                "the taps must be 0, 255 and at least one grey between.",
                "Give each as the 8-bit grey that shows it.",
            )
        check_goal(bench, goal)
        self.chip = chip
        self._bench, self._goal = bench, goal
        self._pairs = ReferencePairs(chip, self._channels, driver.centre)
        self._drives = self._pairs.start(driver.from_volts, driver.to_volts)
        self._seen: list[Observation] = []

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Put the first table back if the block fails, as it does if anything else moves it."""
        with (
            rolled_back(self._pairs.go_back, "The first gamma table could not be put back"),
            self._bench.checking(self._pairs.check_unmoved),
        ):
            yield

    def run(self) -> GammaCalibration:
        bench, inner, at_start = self._bench, self._taps[1:-1], self._bench.readings
        self._pairs.set(self._drives)
        lights = measure_ends(bench, self._goal)
        self._white = lights[WHITE]
        lights |= {grey: bench.luminance(grey) for grey in inner}
        self._check_rising(lights)
        before = judge(bench, self._goal, lights)
        normally_black = self._find_direction(lights)

        self._survey(self._model().exact_table(before.tone), [*inner, *self._between(_SURVEY)])
        spare = MOST_READINGS - (bench.readings - at_start) - _LAST_CHECK - 2
        self._survey(self._model().best_table(before.tone), self._between(spare))

        final = self._model().best_table(before.tone)
        self._pairs.set(final)
        greys = sorted([*inner, *self._between(_LAST_CHECK - len(inner), among=self._taps)])
        lights = {grey: bench.luminance(grey) for grey in (0, *greys, WHITE)}
        after = judge(bench, self._goal, lights)._replace(drift=lights[WHITE] / self._white - 1)
        codes, warnings = self._pairs.codes(final), self._warnings() + after.warnings
        if not after.passed and abs(after.worst.error) > abs(before.worst.error) + _CLEARLY_WORSE:
            self._pairs.go_back()
            codes = self._pairs.first
            warnings.append("the new table is worse, so the first is back. Did the probe move?")
        outer_first = self._taps[::-1] if normally_black else self._taps
        return GammaCalibration(
            self.chip,
            before,
            after,
            self._pairs.first,
            codes,
            dict(zip(self._channels, [*outer_first, *outer_first[::-1]], strict=True)),
            self._pairs.centre,
            normally_black,
            bench.readings - at_start,
            warnings,
        )

    def _find_direction(self, lights: dict[int, float]) -> bool:
        """Whether more voltage gives more light. Only moving a reference can tell."""
        taps, start = self._taps, self._drives
        wider = [low + _PROBE_SHARE * (high - low) for low, high in pairwise(start[1:])]
        probe = in_order([start[0], *wider, start[-1]])
        room, grey = max(  # the tap that must answer most, whichever way it goes
            (min(lights[above] - lights[tap], lights[tap] - lights[below]), tap)
            for below, tap, above in zip(taps, taps[1:], taps[2:], strict=False)
        )
        self._pairs.set(probe)
        light = self._bench.luminance(grey)
        if abs(light - lights[grey]) <= _LEAST_RESPONSE * max(room, 0.01 * self._white):
            raise MeterError(
                f"grey {grey} does not follow the references.",
                "Check that this gamma buffer feeds the panel, and check --channels and --taps.",
            )
        order = 1 if light > lights[grey] else -1
        for drives, readings in ((start, lights), (probe, {grey: light})):
            self._note(drives[::order], readings.items())
        return order > 0

    def _survey(self, drives: Sequence[int], greys: Iterable[int]) -> None:
        self._pairs.set(drives)
        self._note(drives, [(grey, self._bench.luminance(grey)) for grey in sorted(greys)])

    def _between(self, count: int, among: Iterable[int] | None = None) -> list[int]:
        """Greys that halve the widest gaps. A gap counts by its share of a segment, too."""
        known = {each.grey for each in self._seen} if among is None else set(among)
        chosen = []

        def weight(gap: tuple[int, int]) -> float:
            low, high = gap
            first, last = next(pair for pair in pairwise(self._taps) if high <= pair[1])
            return (high - low) / (last - first) ** 0.75 if high - low > 1 and high > 16 else 0

        for _ in range(count):
            chosen.append(sum(max(pairwise(sorted(known)), key=weight)) // 2)
            known.add(chosen[-1])
        return chosen

    def _note(self, drives: Sequence[int], readings: Iterable[tuple[int, float]]) -> None:
        self._seen += [Observation(tuple(drives), at, each / self._white) for at, each in readings]

    def _model(self) -> PanelModel:
        return PanelModel(self._taps, self._seen)

    def _check_rising(self, lights: dict[int, float]) -> None:
        for darker, lighter in pairwise(self._taps):
            if lights[darker] - lights[lighter] > _MOST_BACKTRACK * self._white:
                raise MeterError(
                    f"grey {lighter} is darker than grey {darker}.",
                    "If the panel's curve turns back, narrow the range with --from and --to. "
                    "If the meter lags, lengthen --settle.",
                )

    def _warnings(self) -> list[str]:
        if self._pairs.imbalance <= _BALANCED_CODES:
            return []
        codes = f"{self._pairs.imbalance:g} codes"
        return [f"the first table was up to {codes} off the centre, and was balanced first."]
