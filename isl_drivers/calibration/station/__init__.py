"""`Station`, which owns a measurement from opening the instruments to writing the report.

`keywords` has its keywords and `result` what it gives back. `_run` is the state of one measurement,
and `_instruments` opens its bench. `_verdict` has the measurements that judge a panel, and
`_measure` those that do not.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, Self, Unpack

from isl_drivers.board import Board
from isl_drivers.messages import unknown
from isl_drivers.transport.clock import terminable

from ..analysis.flicker import Flicker
from ..analysis.greys import GreyScale
from ..checks import BenchCheck
from ..displays.protocols import Display
from ..meters.replies import Reading
from ..procedures.gamma import GammaCalibration
from ..procedures.panel import PanelCalibration
from ..procedures.vcom import Calibration, Sample
from . import _measure, _verdict, keywords
from ._instruments import open_display
from ._run import Run, note_error
from .result import Listener, Result

_Measure = Callable[[Run], None]
_Given = Mapping[str, object]


class Station:
    """A board, a meter and a display, used together to measure and calibrate panels.

    Each method does what its `islctl` command does, with the same defaults, guards and records.
    Its first argument is the device, which may be left out where only one could be meant. Its
    keywords are the command's flags, which `station.keywords` describes. One that is left out
    comes from the station's own options, or else from the board file's `[panel]` table.

        with Station(board, meter="iio:ads1015", display="fb") as station:
            print(station.calibrate("pmic", limit="1%", store=True, save=True))

    A panel that misses its limit, or whose backlight has a fault, is no error: see the result's
    `passed`. Bad input raises `InputError` before anything has moved. After a `HardwareError` or
    Ctrl-C during a measurement, the first settings are back and nothing is stored. A record or a
    report that cannot be written raises `HardwareError` too, and `result` then has the verdict.

    The instruments are opened for each measurement and closed after it. An object of your own is
    used as it is, so open it first.

    Args:
        board: None will do for a measurement that moves no chip.
        listener: Is told of warnings and progress as they happen.
        options: Defaults for every method, above all `meter` and `display`.

    Attributes:
        result: That of the latest measurement, even if it ended in an error.
    """

    def __init__(
        self,
        board: Board | None = None,
        *,
        listener: Listener | None = None,
        **options: Unpack[keywords.StationOptions],
    ) -> None:
        self.result: Result[Any] = Result()
        self._board, self._listener = board, listener or Listener()
        self._defaults = _given(options, keywords.StationOptions)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing is left open between measurements."""

    def calibrate(
        self, device: str | None = None, **options: Unpack[keywords.PanelOptions]
    ) -> Result[PanelCalibration]:
        """Calibrate VCOM, then gamma, then VCOM again, as far as the board's chips allow."""
        return self._run(_verdict.whole_panel, device, options, keywords.PanelOptions)

    def calibrate_vcom(
        self, device: str | None = None, **options: Unpack[keywords.VcomOptions]
    ) -> Result[Calibration]:
        """Find the VCOM code of least flicker, and leave VCOM there."""
        return self._run(_verdict.vcom_alone, device, options, keywords.VcomOptions)

    def sweep_vcom(
        self, device: str | None = None, **options: Unpack[keywords.SweepOptions]
    ) -> Result[list[Sample]]:
        """Step VCOM through a range, reading the flicker if there is a meter, and put it back."""
        return self._run(_measure.sweep, device, options, keywords.SweepOptions)

    def calibrate_gamma(
        self, device: str | None = None, **options: Unpack[keywords.GammaOptions]
    ) -> Result[GammaCalibration]:
        """Fit the gamma references to the target by measured light, and leave them there."""
        return self._run(_verdict.gamma_alone, device, options, keywords.GammaOptions)

    def verify_gamma(
        self, device: str | None = None, **options: Unpack[keywords.GammaOptions]
    ) -> Result[GreyScale]:
        """Measure 33 or more greys, and judge them against the target. The table stays."""
        return self._run(_verdict.present_greys, device, options, keywords.GammaOptions)

    def check(
        self, device: str | None = None, **options: Unpack[keywords.StationOptions]
    ) -> Result[tuple[BenchCheck, ...]]:
        """Check that the meter and the display can be believed. It passes if no check fails."""
        return self._run(_measure.check, device, options, keywords.StationOptions)

    def measure_flicker(
        self, device: str | None = None, **options: Unpack[keywords.MeasureOptions]
    ) -> Result[Flicker | Reading]:
        """Measure the flicker once: all its figures from a sensor or file, or a meter's own."""
        return self._run(_measure.flicker, device, options, keywords.MeasureOptions)

    def measure_luminance(
        self, device: str | None = None, **options: Unpack[keywords.MeasureOptions]
    ) -> Result[Reading]:
        """Measure the mean light once, with the backlight as it is."""
        return self._run(_measure.luminance, device, options, keywords.MeasureOptions)

    @contextmanager
    def open_display(self) -> Iterator[Display | None]:
        """Open the display alone, to show pictures of your choice. It is None if there is none."""
        run = Run(self._board, None, self._defaults, {}, self._listener, Result())
        with ExitStack() as stack:
            yield open_display(run, stack)

    def _run(self, measure: _Measure, device: str | None, given: _Given, kind: type) -> Result[Any]:
        self.result = result = Result[Any]()
        try:
            with terminable():
                options = _given(given, kind)
                measure(Run(self._board, device, self._defaults, options, self._listener, result))
        except BaseException as error:
            note_error(result, error)
            raise
        return result


def _given(options: _Given, kind: type) -> dict[str, object]:
    """Drop the options that are None, and refuse any that the TypedDict `kind` does not list."""
    for name in options.keys() - kind.__annotations__:
        raise unknown("option", name, kind.__annotations__)
    return {name: value for name, value in options.items() if value is not None}
