"""A station's VCOM measurements: `vcom calibrate` and `vcom sweep`."""

from isl_drivers.board.outputs import pick_vcom
from isl_drivers.chips import VcomOutput
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath

from ..displays.patterns import Picture
from ..formats.spreadsheets import check_table_path, write_table
from ..meters.protocols import Meter
from ..meters.replies import parse_reading
from ..procedures import vcom
from ..procedures.panel import AUTO
from ..procedures.vcom import Calibration, Sample
from ..reports.plots import check_plot_path, plot_sweep
from ._run import Run


def calibrate(
    run: Run,
    device: str | None,
    limit: object,
    store: bool,
    serial: str | None,
    record: StrPath | None,
    station: str | None,
) -> None:
    """Search for the least flicker, and record the outcome, even if it is an error."""
    if bool(serial) != bool(record):
        raise InputError("--serial and --record go together.", "Give both.")
    if run.settings.meter is None:
        run.need_meter()
    output = pick_vcom(run.board, device)
    most = None if limit is None else parse_reading(limit)
    if store:
        run.confirm_store(output)
    keep_record = run.open_records(record, serial, station, output)
    samples: list[Sample] = []

    def on_sample(sample: Sample) -> None:
        samples.append(sample)
        run.listener.sample(len(samples), sample)

    def on_result(result: Calibration) -> None:
        run.result.outcome = result
        keep_record(vcom.summary(output, result, limit=most))
        run.report_vcom(output, result.code, result.stored)
        if result.at_range_end:
            run.warn("the minimum is at the end of the range, so the true one may lie beyond it.")

    with run.on_error(lambda error: keep_record(vcom.summary(output, error, samples, most))):
        bench = run.open_bench(output, limit=most)
        with bench.lit():
            within = narrowed_range(run, output) if bench.display else None
            run.show_flicker_pattern(bench, lambda: output)
            vcom.calibrate(
                output,
                bench.flicker,
                limit=most,
                store=store,
                settle_s=bench.settle_s,
                on_sample=on_sample,
                on_result=on_result,
                within=within,
            )


def narrowed_range(run: Run, output: VcomOutput) -> range:
    """Return the codes that a search may try, with a warning if that is not all of them."""
    codes, scale = vcom.search_range(output), output.scale
    if len(codes) <= scale.highest - scale.lowest:
        low, high = sorted(map(scale.amount, (codes[0], codes[-1])))
        run.warn(
            f"VCOM is searched only from {low:.2f} V to {high:.2f} V, as its range is very wide. "
            "vcom_min and vcom_max set the panel's own."
        )
    return codes


def sweep(
    run: Run,
    device: str | None,
    start: int | str | None,
    end: int | str | None,
    step: int | str,
    table: StrPath | None,
    plot: StrPath | None,
) -> None:
    """Step through a range. The readings taken are kept, however the sweep ends."""
    output, settings = pick_vcom(run.board, device), run.settings
    scale = output.scale
    first = scale.lowest if start is None else scale.code(start)
    last = scale.highest if end is None else scale.code(end)
    stride = scale.parse(step)
    if stride.amount <= 0:
        raise InputError("the step must be above zero.", "--from and --to give the direction.")
    codes = [*range(first, last, abs(scale.codes_in(stride)) * (1 if last > first else -1)), last]
    if settings.meter is None and (table or plot or settings.meter_pattern):
        raise InputError("with no meter there are no readings to write.", "Add --meter.")
    if table:
        check_table_path(table)
    if plot:
        check_plot_path(plot)
    samples: list[Sample] = []
    readings: list[dict[str, object]] = []
    run.result.outcome, run.result.fields["readings"] = samples, readings

    def on_sample(sample: Sample) -> None:
        samples.append(sample)
        code, reading = sample
        if reading:
            readings.append({**scale.reading(code), "flicker": reading.value, "unit": reading.unit})
        run.listener.progress(output.name, len(samples), len(codes))

    try:
        meter = _ready_meter(run, output)
        vcom.sweep(output, codes, meter, settle_s=settings.settle, on_sample=on_sample)
    finally:
        if readings and table and not run.dry_run:
            write_table(table, [tuple(readings[0]), *(tuple(row.values()) for row in readings)])
    if plot and not run.dry_run:
        plot_sweep(plot, output, samples)
    report = {"chip": output.CHIP, **scale.reading(output.get_code())}
    run.result.fields["devices"] = {output.name: report}


def _ready_meter(run: Run, output: VcomOutput) -> Meter | None:
    """Put the pattern up and return the meter. With no meter, the sweep is for the eye."""
    settings = run.settings
    if settings.meter is not None:
        bench = run.open_bench(output)
        run.enter(bench.lit())
        run.show_flicker_pattern(bench, lambda: output)
        return bench.flicker
    if settings.display and settings.pattern == AUTO:
        raise InputError("finding the inversion takes a meter.", "Add --meter, or give --pattern.")
    if display := run.open_display():
        display.show(Picture(settings.pattern))
    return None
