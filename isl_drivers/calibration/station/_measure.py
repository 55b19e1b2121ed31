"""A station's measurements that give no verdict on a panel."""

from contextlib import ExitStack
from statistics import fmean

from isl_drivers.errors import InputError, MeterError
from isl_drivers.messages import unknown
from isl_drivers.units import parse_quantity

from ..analysis.flicker import LONGEST_S, MAINS_HZ, SHORTEST_S, Waveform, analyse_flicker
from ..analysis.greys import Goal
from ..checks import FIXES, BenchError
from ..displays.patterns import Picture
from ..formats.waveform_file import read_waveform
from ..meters.replies import Reading
from ..meters.sensor import SensorMeter
from ..procedures import vcom
from ..procedures.bench import Bench
from ..procedures.guards import unwritten_tables
from ..procedures.inversion import AUTO
from ..procedures.link import check_link
from ..procedures.survey import check_bench
from ..reports.plots import SWEEP, WAVEFORM, check_plot_path, plot_sweep, plot_waveform
from ..reports.tables import check_table_path, write_table
from ..source import Source
from ._instruments import Plan, check_greys, open_bench, open_display
from ._run import SIM, Run
from .keywords import CaptureOptions

_CHECK_READINGS = 44  # on a sound bench
_MAINS = {"50": (50.0,), "60": (60.0,), "none": (), "both": MAINS_HZ}  # the hum to leave out, in Hz
_FIGURES = ("jeita_db", "vesa_db", "contrast", "frequency")


def check(run: Run) -> None:
    """Check the bench. The link's range is checked too, if the board has what that takes."""
    run.need_meter()
    chip, progress = run.any_gamma_buffer(), run.listener.progress
    try:
        with open_bench(run, Plan(gamma=chip, goal=Goal())) as bench, bench.lit():
            bench.on_reading = lambda: progress("bench", bench.readings, _CHECK_READINGS)
            check_link(bench, run.any_references(chip))
            check_bench(bench)
            if chip:
                chip.keep(is_good=False)  # its table stays as it was, and is no request
        checks = bench.checks.all()
    except BenchError as error:
        checks = tuple(error.checks)
    run.result.outcome = checks
    run.conclude({"checks": [check.as_json() for check in checks]})
    run.warn(*(check.warning for check in checks if check.is_warning))
    run.warn(*(unwritten_tables(run.board) if chip else []))
    for failed in (check for check in checks if check.result == "failed"):
        message = f"{failed.check}: {failed.detail}. {FIXES[failed.check]}"
        run.conclude({"error": {"kind": "check-failed", "message": message}})


def sweep(run: Run) -> None:
    """Step VCOM through a range. The readings taken are kept, however the sweep ends."""
    output, settings, meter = run.vcom(), run.settings, None
    scale, table, plot = output.scale, settings.output, settings.plot
    safe = range(1) if run.options.keys() >= {"from_", "to"} else run.vcom_range(output)
    first = scale.code(run.options.get("from_", safe[0]))
    last = scale.code(run.options.get("to", safe[-1]))
    stride = scale.parse(run.options.get("step", 1))
    if stride.amount <= 0:
        raise InputError("the step must be above zero.", "--from and --to give the direction.")
    codes = [*range(first, last, abs(scale.codes_in(stride)) * (1 if last > first else -1)), last]
    if settings.meter is None and (table or plot or settings.meter_pattern):
        raise InputError("with no meter there are no readings to write.", "Add --meter.")
    if table:
        check_table_path(table, "a sweep", ("code", "volts", "flicker", "unit"), settings.force)
    if plot:
        check_plot_path(plot, SWEEP, settings.force)
    samples: list[vcom.Sample] = []
    readings: list[dict[str, object]] = []
    run.result.outcome, run.result.fields["readings"] = samples, readings

    def on_sample(sample: vcom.Sample) -> None:
        samples.append(sample)
        code, reading = sample
        if reading:
            readings.append({**scale.reading(code), "flicker": reading.value, "unit": reading.unit})
        run.listener.progress(output.name, len(samples), len(codes))

    with ExitStack() as stack:
        if settings.meter is not None:
            bench = stack.enter_context(open_bench(run, Plan(output, flicker=True)))
            stack.enter_context(bench.lit())
            _show_pattern(run, bench)
            meter = bench.flicker
        elif settings.display and settings.pattern == AUTO:
            hint = "Add --meter, or give --pattern."
            raise InputError("a meter is needed to find the panel's inversion.", hint)
        elif display := open_display(run, stack):  # the sweep is for the eye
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
        check_plot_path(run.settings.plot, WAVEFORM, run.settings.force)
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
        with open_bench(run, Plan()) as bench, bench.lit():
            if picture.grey not in (0, 255):
                check_greys(bench.display)
            bench.show(picture)
            reading = Reading(bench.luminance(), bench.luminance_unit)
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
            hint = "Name it with --from."
            raise InputError("an option for a recording was given, but no file.", hint)
        run.need_meter("Give --meter or --from.")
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
    plan = Plan(run.vcom() if run.settings.meter == SIM else None, flicker=True)
    with open_bench(run, plan) as bench:
        meter = bench.meter
        if run.settings.plot and not isinstance(meter, SensorMeter):
            raise InputError("this meter gives no waveform to plot.", "Leave out --plot.")
        with bench.lit():
            _show_pattern(run, bench)
            return meter.waveform(seconds) if isinstance(meter, SensorMeter) else bench.flicker()


def _show_pattern(run: Run, bench: Bench) -> None:
    if kind := run.flicker_pattern(bench):
        bench.show(Picture(kind))
