"""The `Station` class, which has a method for each of `islctl`'s measuring commands."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Self, Unpack

from isl_drivers.board import Board
from isl_drivers.files import StrPath
from isl_drivers.messages import unknown

from ..analysis.flicker import Flicker
from ..displays.protocols import Display
from ..meters.replies import Reading
from ..procedures.gamma import GammaCalibration
from ..procedures.greys import GreyScale
from ..procedures.panel import PanelCalibration
from ..procedures.vcom import Calibration, Sample
from . import _gamma, _measure, _panel, _vcom
from ._run import Run
from .options import (
    Amount,
    DisplayOptions,
    FlickerOptions,
    GammaOptions,
    MeasureOptions,
    PanelOptions,
)
from .result import Listener, Result


class Station:
    """A board, a meter and a display, used together to measure and calibrate panels.

    Each method does what its `islctl` command does, with the same defaults, guards and records.
    Its first argument is the device, which may be left out where only one could be meant. Its
    keywords are the command's flags. One that is left out comes from the station's own options,
    or else from the board file's `[panel]` table.

        with Station(board, meter="iio:ads1015", display="fb") as station:
            print(station.calibrate("pmic", limit="1%", store=True))

    A panel that misses its limit is no error: see the result's `passed`. Bad input raises
    `InputError` before anything has moved. After a `HardwareError` or Ctrl-C during a
    measurement, the first settings are back and nothing is stored. A file that cannot be written
    after the verdict raises `HardwareError` too, and `result` then has that verdict.

    The instruments are opened for each measurement and closed after it. An object of your own is
    used as it is, so open it first.

    Args:
        board: None will do for a measurement that moves no chip.
        listener: Is told of warnings and progress as they happen.
        dry_run: Write no file. A board that was opened for a dry run implies it.
        options: Defaults for every method, above all `meter` and `display`.

    Attributes:
        result: That of the latest measurement, even if it ended in an error.
    """

    def __init__(
        self,
        board: Board | None = None,
        *,
        listener: Listener | None = None,
        dry_run: bool = False,
        **options: Unpack[PanelOptions],
    ) -> None:
        self.result: Result[Any] = Result()
        self._board, self._listener, self._options = board, listener or Listener(), _given(options)
        self._dry_run = dry_run or bool(board and board.wiring.dry_run)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing is left open between measurements."""

    def calibrate(
        self,
        device: str | None = None,
        *,
        limit: Reading | Amount = None,
        gamma_limit: Amount = None,
        gamma_device: str | None = None,
        store: bool = False,
        save: bool = False,
        serial: str | None = None,
        record: StrPath | None = None,
        station: str | None = None,
        report: StrPath | None = None,
        **options: Unpack[PanelOptions],
    ) -> Result[PanelCalibration]:
        """Calibrate VCOM, then gamma, then VCOM again, as far as the board's chips allow.

        Args:
            limit: The most flicker that passes, as in "1%" or "-30dB".
            gamma_limit: The worst error that passes, in grey levels.
            gamma_device: Picks among several gamma buffers. "none" leaves gamma alone.
            store: On a pass, write the VCOM code to the EEPROM. That spends a write cycle.
            save: On a pass, keep the settings for `restore`.
            serial: The panel's serial number, for the record and the report.
            record: A file to which the result is appended, as a line of JSON.
            station: This station's name in the record and the report. By default, the host's.
            report: An HTML page to write.
        """
        with self._run(options) as run:
            steps = _panel.plan(run, device, limit, store, gamma_device, gamma_limit)
            _panel.calibrate(run, *steps, _panel.Paperwork(serial, record, station, report, save))
        return run.result

    def calibrate_vcom(
        self,
        device: str | None = None,
        *,
        limit: Reading | Amount = None,
        store: bool = False,
        serial: str | None = None,
        record: StrPath | None = None,
        station: str | None = None,
        **options: Unpack[FlickerOptions],
    ) -> Result[Calibration]:
        """Find the VCOM code of least flicker, and leave VCOM there. See `calibrate`."""
        with self._run(options) as run:
            _vcom.calibrate(run, device, limit, store, serial, record, station)
        return run.result

    def sweep_vcom(
        self,
        device: str | None = None,
        *,
        from_: int | str | None = None,
        to: int | str | None = None,
        step: int | str = 1,
        output: StrPath | None = None,
        plot: StrPath | None = None,
        **options: Unpack[FlickerOptions],
    ) -> Result[list[Sample]]:
        """Step VCOM through a range, reading the flicker if there is a meter, and put it back.

        Args:
            from_: The first code, or a voltage such as "3.8V". By default, the lowest allowed.
            to: The last. By default, the highest allowed.
            step: In codes, or in volts as in "20mV".
            output: A CSV, TSV or xlsx file for the readings. It is written even after an error.
            plot: A PNG or SVG file for their curve.
        """
        with self._run(options) as run:
            _vcom.sweep(run, device, from_, to, step, output, plot)
        return run.result

    def calibrate_gamma(
        self,
        device: str | None = None,
        *,
        limit: Amount = None,
        output: StrPath | None = None,
        **options: Unpack[GammaOptions],
    ) -> Result[GammaCalibration]:
        """Fit the gamma references to the target by measured light, and leave them there.

        Args:
            limit: The worst error that passes, in grey levels.
            output: A CSV, TSV or xlsx file for the new table.
        """
        with self._run(options) as run:
            _gamma.calibrate(run, device, limit, output)
        return run.result

    def verify_gamma(
        self, device: str | None = None, *, limit: Amount = None, **options: Unpack[GammaOptions]
    ) -> Result[GreyScale]:
        """Measure 33 greys, and judge them against the target. `limit` is in grey levels."""
        with self._run(options) as run:
            _gamma.verify(run, device, limit)
        return run.result

    def measure_flicker(
        self,
        device: str | None = None,
        *,
        seconds: Amount = 1,
        mains: int | str | None = None,
        from_: StrPath | None = None,
        plot: StrPath | None = None,
        **options: Unpack[MeasureOptions],
    ) -> Result[Flicker | Reading]:
        """Measure the flicker once: all its figures from a sensor or file, or a meter's own.

        Args:
            seconds: How long a sensor is sampled.
            mains: The hum to leave out: 50, 60 or "none". By default, both.
            from_: An oscilloscope's capture or a WAV file, to read in place of the meter.
            plot: A PNG or SVG file for the waveform and its spectrum.
        """
        with self._run(options, MeasureOptions) as run:
            capture = _measure.read_capture(run, from_, options)
            _measure.flicker(run, device, capture, seconds, mains, plot)
        return run.result

    def measure_luminance(
        self,
        device: str | None = None,
        *,
        grey: int | None = None,
        from_: StrPath | None = None,
        **options: Unpack[MeasureOptions],
    ) -> Result[Reading]:
        """Measure the mean light once, with the backlight as it is.

        Args:
            grey: The level that the display shows. By default, white.
            from_: An oscilloscope's capture or a WAV file, to read in place of the meter.
        """
        with self._run(options, MeasureOptions) as run:
            _measure.luminance(run, _measure.read_capture(run, from_, options), grey)
        return run.result

    @contextmanager
    def open_display(self, **options: Unpack[DisplayOptions]) -> Iterator[Display | None]:
        """Open the display alone, to show pictures of your choice. It is None if none was given."""
        with self._run(options) as run:
            yield run.open_display()

    def _run(
        self, options: Mapping[str, object], kind: type = PanelOptions
    ) -> AbstractContextManager[Run]:
        self.result = Result()
        options = {**self._options, **_given(options, kind)}
        return Run(self._board, options, self.result, self._listener, self._dry_run).running()


def _given(options: Mapping[str, object], kind: type = PanelOptions) -> dict[str, object]:
    """Drop the options that are None, and refuse any that `kind` does not list."""
    for name in options.keys() - kind.__annotations__:
        raise unknown("option", name, kind.__annotations__)
    return {name: value for name, value in options.items() if value is not None}
