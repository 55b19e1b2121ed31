"""A station's measurements that give no verdict: a sweep, and one flicker or luminance."""

from statistics import fmean

from isl_drivers.errors import InputError, MeterError
from isl_drivers.messages import unknown
from isl_drivers.units import parse_quantity

from ..analysis.flicker import LONGEST_S, MAINS_HZ, SHORTEST_S, Waveform, analyse_flicker
from ..displays.patterns import Picture
from ..formats.spreadsheets import check_table_path, write_table
from ..formats.tables import Source
from ..formats.waveform_file import read_waveform
from ..meters.replies import Reading
from ..meters.sensor import SensorMeter
from ..procedures import vcom
from ..procedures.panel import AUTO
from ..reports.plots import check_plot_path, plot_sweep, plot_waveform
from ._run import SIM, Run
from .options import CaptureOptions

_MAINS = {"50": (50.0,), "60": (60.0,), "none": (), "both": MAINS_HZ}  # the hum to leave out, in Hz
_FIGURES = ("jeita_db", "vesa_db", "contrast", "frequency")


def sweep(run: Run) -> None:
    """Step VCOM through a range. The readings taken are kept, however the sweep ends."""
    output, settings, meter = run.vcom(), run.settings, None
    scale, table, plot = output.scale, settings.output, settings.plot
    first = scale.code(run.options.get("from_", scale.lowest))
    last = scale.code(run.options.get("to", scale.highest))
    stride = scale.parse(run.options.get("step", 1))
    if stride.amount <= 0:
        raise InputError("the step must be above zero.", "--from and --to give the direction.")
    codes = [*range(first, last, abs(scale.codes_in(stride)) * (1 if last > first else -1)), last]
    if settings.meter is None and (table or plot or settings.meter_pattern):
        raise InputError("with no meter there are no readings to write.", "Add --meter.")
    if table:
        check_table_path(table)
    if plot:
        check_plot_path(plot)
    samples: list[vcom.Sample] = []
    readings: list[dict[str, object]] = []
    run.result.outcome, run.result.fields["readings"] = samples, readings

    def on_sample(sample: vcom.Sample) -> None:
        samples.append(sample)
        code, reading = sample
        if reading:
            readings.append({**scale.reading(code), "flicker": reading.value, "unit": reading.unit})
        run.listener.progress(output.name, len(samples), len(codes))

    if settings.meter is not None:
        bench = run.open_bench(output)
        run.enter(bench.lit())
        run.show_flicker_pattern(bench)
        meter = bench.flicker
    elif settings.display and settings.pattern == AUTO:
        raise InputError(
            "a meter is needed to find the panel's inversion.", "Add --meter, or give --pattern."
        )
    elif display := run.open_display():  # the sweep is for the eye
        display.show(Picture(settings.pattern))
    try:
        vcom.sweep(output, codes, meter, settle_s=settings.settle, on_sample=on_sample)
    finally:
        if readings and table and not run.dry_run:
            write_table(table, [tuple(readings[0]), *(tuple(row.values()) for row in readings)])
    if plot and not run.dry_run:
        plot_sweep(plot, output, samples)
    report = {"chip": output.CHIP, **scale.reading(output.get_code())}
    run.conclude({"devices": {output.name: report}})


def flicker(run: Run) -> None:
    """Analyse a capture or a sensor's waveform. Any other meter gives one figure of its own."""
    if run.settings.plot:
        check_plot_path(run.settings.plot)
    capture = _read_capture(run)
    has_hum = capture or run.settings.meter != SIM
    if (mains := str(run.options.get("mains", "both" if has_hum else "none"))) not in _MAINS:
        raise unknown("mains frequency", mains, _MAINS)
    light = capture or _read_meter(run)
    if isinstance(light, Reading):  # meters differ on which dB they give, so only a % is named
        contrast = light.value / 100 if light.unit == "%" else None
        figures = {**dict.fromkeys(_FIGURES), "contrast": contrast}
        run.result.outcome = light
        run.conclude({"flicker": figures, "reading": light.value, "unit": light.unit or None})
        return
    try:
        result = analyse_flicker(light, mains=_MAINS[mains], refresh=run.settings.refresh)
    except MeterError as error:
        if capture is None:
            raise
        raise InputError(error.message, error.hint).at(str(run.options["from_"])) from None
    run.result.outcome, run.result.unit = result, light.unit
    figures = {name: getattr(result, name) for name in _FIGURES}
    run.conclude({"flicker": figures, "amplitude": result.amplitude, "hum": list(result.hum)})
    run.warn(*result.notes)
    run.write(run.settings.plot, lambda path: plot_waveform(path, light, result))


def luminance(run: Run) -> None:
    """Give the mean light of a capture, or of a grey on the panel."""
    capture = _read_capture(run)
    if "grey" in run.options and (capture or run.settings.display is None):
        raise InputError("--grey is for a display.", "Add --display.")
    if capture is None:
        picture = Picture("grey", round(parse_quantity(run.options.get("grey", 255), "")))
        bench = run.open_bench(flicker=False, full_duty=False)
        if picture.grey not in (0, 255):
            bench.check_greys()
        reading = Reading(bench.luminance(picture.grey), bench.luminance_unit)
    elif capture.has_dc:
        reading = Reading(fmean(capture.values), capture.unit)
    else:
        raise InputError("the capture has no DC level, so it gives no luminance.")
    run.result.outcome = reading
    run.conclude({"luminance": {"value": reading.value, "unit": reading.unit or None}})


def _read_capture(run: Run) -> Waveform | None:
    """Read the file, if one is named. Otherwise see that there is a meter."""
    given = run.own_options  # a station's own meter is no reason to refuse a file
    layout = {name: given[name] for name in given.keys() & CaptureOptions.__annotations__}
    if "from_" not in given:
        if layout:
            raise InputError(
                "an option for a recording was given, but no file.", "Name it with --from."
            )
        if run.settings.meter is None and not run.is_simulated:
            raise InputError("there is nothing to measure.", "Give --meter or --from.")
        run.need_meter()
        return None
    if "meter" in given or "display" in given:
        raise InputError("--from takes the place of --meter and --display.", "Leave those out.")

    def on_source(source: Source) -> None:
        run.conclude({"sources": [source.as_json()]})
        run.listener.note(f"Read {source}")

    return read_waveform(given["from_"], dark=run.settings.dark or 0, on_source=on_source, **layout)


def _read_meter(run: Run) -> Waveform | Reading:
    seconds = parse_quantity(run.options.get("seconds", 1), "s")
    if not SHORTEST_S <= seconds <= LONGEST_S:
        raise InputError(f"--seconds is {SHORTEST_S:g} to {LONGEST_S:g}.")
    bench = run.open_bench(run.vcom() if run.settings.meter == SIM else None)
    meter = bench.meter
    if run.settings.plot and not isinstance(meter, SensorMeter):
        raise InputError("this meter gives no waveform to plot.", "Leave out --plot.")
    with bench.lit():
        run.show_flicker_pattern(bench)
        return meter.waveform(seconds) if isinstance(meter, SensorMeter) else bench.flicker()
