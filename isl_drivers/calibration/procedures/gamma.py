"""Gamma calibration: setting the EL5625's reference voltages from measured light.

It needs no V-T (voltage against transmittance) file. It starts from the chip's table or a ramp,
fits a model of the panel to readings of full-screen greys, and takes the best table for that model.

A *tap* is a grey whose voltage the source driver takes straight from a pair of references, one for
each polarity. The pair's *drive* is the code of its upper reference; the lower one mirrors it.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple, cast

from isl_drivers.chips.device import Report
from isl_drivers.chips.el5625 import EL5625
from isl_drivers.errors import InputError, MeterError
from isl_drivers.messages import EXTRA, require
from isl_drivers.transport.clock import terminable

from ..analysis.channels import channels_for
from ..analysis.panel_model import Observation, PanelModel
from ..analysis.table_fit import in_order
from ._photometer import SOLID, WHITE, Photometer, Shot
from ._probes import CHECKED_GREYS, check_range
from ._reference_pairs import ReferencePairs
from .bench import Bench
from .greys import Goal, GreyScale, check_goal, measure_scale, scale_of, tone_for

MOST_READINGS = 69  # on a sound bench, where no reading has to be repeated

_SURVEY_READINGS = 9  # between the taps, once the taps are roughly right
_FINAL_READINGS = 18  # of the final table, without white and black
_LATE_READINGS = _FINAL_READINGS + 10  # with those, the bench's checks, and white and black twice
_LEAST_SPARE = 6  # readings in the second survey, whatever has been repeated
_MOST_SPARE = 14  # few taps would leave more, which do not improve the table
_MOST_MISFIT = 3.5  # standard deviations. A reading that is further from the model is repeated
_MOST_REPEATS = 4  # for one fit
_LEAST_BLACK = 1e-3  # of white, in the model
_DIRECTION_TRIALS = 4
_PROBE_SHARE = 0.4  # how far a pair moves towards the next, to find the panel's direction
_LEAST_RESPONSE = 0.05  # to that move, as a share of the step in light to the nearer neighbour
_MOST_BACKTRACK = 0.05  # how much darker a tap may be than the one below it, as a share of white
_BALANCED_CODES = 2  # a pair further than this from the centre gets a warning
_CLEARLY_WORSE = 5  # grey levels. The first table is judged only at its taps, which flatters it


class SourceDriver(NamedTuple):
    """How the panel's source driver uses the gamma references, from its datasheet.

    Attributes:
        taps: The grey of each pair of references: 0, 255 and at least one between.
        centre: The voltage that each pair is symmetric about. By default, the present table's.
        channels: The outputs that feed it, from the highest voltage down. By default, A onwards.
        from_volts: The least voltage across a pixel. By default, that end stays where it is.
        to_volts: The greatest voltage across a pixel, likewise. These two move black and white.
            With `centre`, they also make a ramp to start from if the chip has no table.
    """

    taps: Sequence[int]
    centre: float | None = None
    channels: Sequence[str] | None = None
    from_volts: float | None = None
    to_volts: float | None = None


class GammaCalibration(NamedTuple):
    """The result of `calibrate_gamma`. Its verdict is `after.passed`.

    Attributes:
        chip: The gamma buffer that was calibrated.
        before: The grey scale at the start, measured at the taps only.
        after: Fresh readings of the new table, at the taps and between them.
        first_codes: Each channel's code at the start, or in the ramp if the chip had no table.
        codes: Each channel's code now. These are the first ones if the new table was clearly worse.
        greys: The tap that each channel feeds.
        centre: The voltage that the pairs are symmetric about, or None if volts are unknown.
        normally_black: Whether more voltage across a pixel gives more light.
        readings: How many readings were taken.
        warnings: Messages for the user.
    """

    chip: EL5625
    before: GreyScale
    after: GreyScale
    first_codes: dict[str, int]
    codes: dict[str, int]
    greys: dict[str, int]
    centre: float | None
    normally_black: bool
    readings: int
    warnings: list[str]

    def as_json(self) -> Report:
        """Return the result under the keys that `islctl --json gamma calibrate` uses."""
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
    """Fit the gamma references to a target curve in about 70 readings, and leave them set.

    At every reading the references are in order, and each pair is symmetric about the centre, so
    that the liquid crystal sees no DC. After any error the first table is put back. If the chip
    had none, the ramp that took its place is, as that is known to be in order and balanced.

    Args:
        goal: The target and the pass limit. By default, gamma 2.2 within 5 grey levels.

    Raises:
        InputError: The taps, channels, goal or display cannot be used, or the present table is
            out of order, or is unknown and `driver` lacks the voltages for a ramp.
        BenchError: The bench failed one of its checks.
        MeterError: The meter failed, or its readings do not follow the references.
        HardwareError: A chip or the display failed, or something else changed the references.
    """
    with terminable(), chip.hold():
        loop = GammaLoop(chip, bench, driver, goal or Goal())
        with loop.trial():
            with bench.lit():
                result = loop.run()
            chip.keep(is_good=result.after.passed)
    return result


class GammaLoop:
    """One gamma calibration, in steps that `calibrate_panel` can combine with VCOM's.

    The constructor checks all that it can, and writes nothing. Call `run` inside `trial`.
    """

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
        ends = driver.from_volts, driver.to_volts
        self._pairs = ReferencePairs(chip, self._channels, driver.centre, ends)
        self._start = self._pairs.start(*ends)

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Write the ramp if the chip has no table, and put the first table back if the block fails.

        A reading in the block raises `HardwareError` if anything else has changed the references.
        """
        with self._pairs.trial(), self._bench.checking(self._pairs.check_unmoved):
            yield

    def run(self) -> GammaCalibration:
        """Measure the first table, improve it in two rounds, and judge the final one afresh."""
        bench, inner, first_count = self._bench, self._taps[1:-1], self._bench.readings
        self._pairs.set(self._start)
        meter = self._meter = Photometer(bench)
        meter.table = tuple(self._start)
        tone = tone_for(meter, self._goal)  # a target that cannot be met is refused now
        self._read_first_taps()
        self._normally_black = self._find_direction()
        self._short_link = check_range(meter, self._pairs, self._start)
        self._set(self._start)
        before = scale_of(meter, self._goal, inner)

        self._survey(self._fit().exact_table(tone), [*inner, *self._between(_SURVEY_READINGS)])
        spare = MOST_READINGS - _LATE_READINGS - (bench.readings - first_count)
        spare = min(max(spare, _LEAST_SPARE), _MOST_SPARE)
        self._survey(self._fit().best_table(tone), self._between(spare))
        final = self._fit().best_table(tone)
        after = self._judge(final)
        if not after.passed and not self._short_link:
            # The readings that failed it may show what the first ones got wrong.
            model = self._fit()
            second = model.best_table(tone)
            if second != final and model.worst_error(second, tone) < self._goal.limit:
                final, after = second, self._judge(second)
            self._set(final)  # the fit may have repeated a reading under an earlier table

        codes, warnings = self._pairs.codes(final), self._warnings() + after.warnings
        if not after.passed and abs(after.worst.error) > abs(before.worst.error) + _CLEARLY_WORSE:
            self._pairs.go_back()
            codes = self._pairs.first
            warnings.append("the new table is worse, so the old one is back. Did the probe move?")
        outer_first = self._taps[::-1] if self._normally_black else self._taps
        return GammaCalibration(
            self.chip,
            before,
            after,
            self._pairs.first,
            codes,
            dict(zip(self._channels, [*outer_first, *outer_first[::-1]], strict=True)),
            self._pairs.centre,
            self._normally_black,
            bench.readings - first_count,
            warnings,
        )

    def _set(self, drives: Sequence[int]) -> None:
        self._pairs.set(drives)
        self._meter.table = tuple(sorted(drives))

    def _read_first_taps(self) -> None:
        """Read the taps of the first table, and see that the light rises with the grey."""
        meter, doubted = self._meter, self._taps[1:-1]
        for again in (False, True):
            if again and doubted:
                meter.read_ends()  # a fault of the bench would explain it better
            for grey in doubted:
                meter.read(grey)
            light = meter.shares()
            falls = [
                (a, b) for a, b in pairwise(self._taps) if light[a] - light[b] > _MOST_BACKTRACK
            ]
            doubted = sorted({grey for pair in falls for grey in pair} - {0, WHITE})
        for darker, lighter in falls:
            raise MeterError(
                f"grey {lighter} is darker than grey {darker}.",
                "If the panel's curve turns back, narrow the range with --from and --to. "
                "If the meter lags, lengthen --settle.",
            )

    def _find_direction(self) -> bool:
        """Return whether more voltage gives more light.

        A normally black and a normally white panel show the same grey scale, so only moving the
        references can tell them apart. Two trials in a row must agree.
        """
        taps, start, meter = self._taps, self._start, self._meter
        wider = [low + _PROBE_SHARE * (high - low) for low, high in pairwise(start[1:])]
        probe, answers = in_order([start[0], *wider, start[-1]]), [0]
        for trial in range(_DIRECTION_TRIALS):
            self._set(start)
            light = meter.shares()
            # Watch the tap whose light must change most, whichever way it goes.
            room, grey = max(
                (min(light[above] - light[tap], light[tap] - light[below]), tap)
                for below, tap, above in zip(taps, taps[1:], taps[2:], strict=False)
            )
            if trial:
                meter.read(grey)
            first = meter.greys()[grey].share
            self._set(probe)
            meter.read(grey)
            change = meter.greys()[grey].share - first
            is_clear = abs(change) > _LEAST_RESPONSE * max(room, 0.01)
            answers.append(0 if not is_clear else 1 if change > 0 else -1)
            if answers[-1] == answers[-2] != 0:
                return change > 0
        self._set(start)
        meter.read_ends()  # a fault of the bench would explain it better
        raise MeterError(
            f"grey {grey} does not follow the references.",
            "Check that this gamma buffer feeds the panel, and check --channels and --taps.",
        )

    def _survey(self, drives: Sequence[int], greys: Iterable[int]) -> None:
        """Set a table and read these greys for the model, and then white and black."""
        self._set(drives)
        for grey in sorted(greys):
            self._meter.read(grey)
        if self._short_link:  # they follow the table, so only the first one shows a drift
            self._set(self._start)
        self._meter.read_ends()

    def _fit(self) -> PanelModel:
        """Fit the model to all the readings, after reading again any that disagree with it."""
        meter, order = self._meter, 1 if self._normally_black else -1
        black = max(meter.log.black.at(0) / meter.log.white.at(0), _LEAST_BLACK)
        ends = [
            (Shot(0, SOLID, tuple(self._start)), 0),
            (Shot(WHITE, SOLID, tuple(self._start)), 1),
        ]
        for _ in range(_MOST_REPEATS):
            lights = {shot: light for shot, light in meter.estimates().items() if shot.how == SOLID}
            shares = [*((shot, light.share) for shot, light in lights.items()), *ends]
            seen = [
                Observation(shot.table[::order], shot.grey, black + share * (1 - black))
                for shot, share in shares
            ]
            model = PanelModel(self._taps, seen, self._short_link)
            misfits = zip(model.misfits, lights.items(), strict=False)
            misfit, shot = max(
                ((z, shot) for z, (shot, light) in misfits if light.readings == 1),
                default=(0, None),
            )
            if shot is None or misfit < _MOST_MISFIT:
                break
            self._set(shot.table)
            meter.read(shot.grey)
        return model

    def _judge(self, drives: Sequence[int]) -> GreyScale:
        """Set a table, and judge it by readings that the model has not seen."""
        meter, known = self._meter, {*self._taps, *CHECKED_GREYS}
        self._set(drives)
        meter.log.forget(lambda shot: cast(Shot, shot).table == meter.table)
        if self._short_link:  # black and white are not what they were
            meter.log.forget(lambda _: True)
            meter.read_first_ends()
        more = self._between(_FINAL_READINGS + 2 - len(known), among=known)
        return measure_scale(meter, self._goal, [*known, *more])

    def _between(self, count: int, among: Iterable[int] | None = None) -> list[int]:
        """Choose `count` more greys to measure, each in the middle of the widest gap left.

        The gaps are those between the greys of `among`, or else those measured so far. A gap counts
        for more where the taps are close together, and for nothing if it ends at grey 16 or below.
        """
        known = {0, WHITE, *(among or (shot.grey for shot in self._meter.estimates()))}
        chosen = []

        def weight(gap: tuple[int, int]) -> float:
            low, high = gap
            first, last = next(pair for pair in pairwise(self._taps) if high <= pair[1])
            return (high - low) / (last - first) ** 0.75 if high - low > 1 and high > 16 else 0

        for _ in range(count):
            chosen.append(sum(max(pairwise(sorted(known)), key=weight)) // 2)
            known.add(chosen[-1])
        return chosen

    def _warnings(self) -> list[str]:
        if self._pairs.is_ramp:
            return ["there was no gamma table, so the first one was an even ramp."]
        if self._pairs.imbalance <= _BALANCED_CODES:
            return []
        codes = f"{self._pairs.imbalance:g} codes"
        return [f"the first table was up to {codes} off the centre, and was balanced first."]
