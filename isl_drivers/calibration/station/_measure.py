"""A station's single measurements, with a meter or from a file: `measure flicker` and others."""

import os
from statistics import fmean
from typing import NamedTuple, cast

from isl_drivers.board.outputs import pick_vcom
from isl_drivers.errors import InputError, MeterError
from isl_drivers.files import StrPath
from isl_drivers.messages import unknown
from isl_drivers.units import parse_quantity

from ..analysis.flicker import LONGEST_S, MAINS_HZ, SHORTEST_S, Waveform, analyse_flicker
from ..displays.patterns import Picture
from ..formats.tables import Source
from ..formats.waveform_file import read_waveform
from ..meters.replies import Reading
from ..meters.sensor import SensorMeter
from ..reports.plots import check_plot_path, plot_waveform
from ._run import SIM, Run
from .options import MAINS, Amount, CaptureOptions, MeasureOptions

_FIGURES = ("jeita_db", "vesa_db", "contrast", "frequency")


class Capture(NamedTuple):
    """A waveform that was read from a file."""

    path: str
    waveform: Waveform


def read_capture(run: Run, path: StrPath | None, options: MeasureOptions) -> Capture | None:
    """Read the file, if one is named. Otherwise see that there is a meter."""
    layout = {name: options.get(name) for name in CaptureOptions.__annotations__}
    if path is None:
        if any(value is not None for value in layout.values()):
            raise InputError("an option describes a file.", "Name it with --from.")
        if run.settings.meter is None and not run.is_simulated:
            raise InputError("there is nothing to measure.", "Give --meter or --from.")
        run.need_meter()
        return None
    if options.get("meter") is not None or options.get("display") is not None:
        raise InputError("--from takes the place of --meter and --display.", "Leave those out.")

    def on_source(source: Source) -> None:
        run.result.fields["sources"] = [source.as_json()]
        run.listener.note(f"Read {source}")

    dark = run.settings.dark or 0
    waveform = read_waveform(path, dark=dark, on_source=on_source, **cast(CaptureOptions, layout))
    return Capture(os.fspath(path), waveform)


def flicker(
    run: Run,
    device: str | None,
    capture: Capture | None,
    seconds: Amount,
    mains: int | str | None,
    plot: StrPath | None,
) -> None:
    """Analyse the capture or a sensor's waveform. Any other meter gives one figure of its own."""
    if mains is not None and str(mains) not in MAINS:
        raise unknown("mains frequency", mains, MAINS)
    if plot:
        check_plot_path(plot)
    measured = capture.waveform if capture else _measure(run, device, seconds, bool(plot))
    if isinstance(measured, Reading):  # meters differ on which dB they give, so only % is named
        figures = dict.fromkeys(_FIGURES) | (
            {"contrast": measured.value / 100} if measured.unit == "%" else {}
        )
        run.result.outcome = measured
        run.conclude({"flicker": figures, "reading": measured.value, "unit": measured.unit or None})
        return
    hum = MAINS_HZ if mains is None else MAINS[str(mains)]
    try:
        result = analyse_flicker(measured, mains=hum, refresh=run.settings.refresh)
    except MeterError as error:
        if capture is None:
            raise
        raise InputError(error.message, error.hint).at(capture.path) from None
    run.result.outcome, run.result.unit = result, measured.unit
    figures = {name: getattr(result, name) for name in _FIGURES}
    run.conclude({"flicker": figures, "amplitude": result.amplitude, "hum": list(result.hum)})
    run.warn(*result.notes)
    run.write(plot, lambda path: plot_waveform(path, measured, result))


def luminance(run: Run, capture: Capture | None, grey: int | None) -> None:
    """Give the mean light of the capture, or of a grey on the panel."""
    if grey is not None and (capture or run.settings.display is None):
        raise InputError("--grey is for a display.", "Add --display.")
    if capture is None:
        picture = Picture("grey", 255 if grey is None else grey)
        bench = run.open_bench(flicker=False, full_duty=False)
        if picture.grey not in (0, 255):
            bench.check_greys()
        reading = Reading(bench.luminance(picture.grey), bench.luminance_unit)
    elif capture.waveform.has_dc:
        reading = Reading(fmean(capture.waveform.values), capture.waveform.unit)
    else:
        raise InputError("the capture has no DC level, so it gives no luminance.")
    run.result.outcome = reading
    run.conclude({"luminance": {"value": reading.value, "unit": reading.unit or None}})


def _measure(run: Run, device: str | None, seconds: Amount, to_plot: bool) -> Waveform | Reading:
    length_s = parse_quantity(seconds, "s")
    if not SHORTEST_S <= length_s <= LONGEST_S:
        raise InputError(f"--seconds is {SHORTEST_S:g} to {LONGEST_S:g}.")
    bench = run.open_bench(pick_vcom(run.board, device) if run.settings.meter == SIM else None)
    meter = bench.meter
    if to_plot and not isinstance(meter, SensorMeter):
        raise InputError("this meter gives no waveform to plot.", "Leave out --plot.")
    with bench.lit():
        run.show_flicker_pattern(bench, lambda: pick_vcom(run.board, device))
        return meter.waveform(length_s) if isinstance(meter, SensorMeter) else bench.flicker()
