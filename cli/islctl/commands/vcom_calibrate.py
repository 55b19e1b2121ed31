"""`islctl vcom sweep` and `calibrate`."""

from contextlib import ExitStack
from typing import Any

import click

from isl_drivers import InputError, calibration
from isl_drivers.calibration import Calibration, Picture, RecordFile, Sample, parse_reading
from isl_drivers.calibration.formats.spreadsheets import table_bytes, write_table
from isl_drivers.calibration.procedures.panel import AUTO
from isl_drivers.calibration.procedures.vcom import search_range, summary
from isl_drivers.calibration.reports.plots import picture_format
from isl_drivers.chips import VcomOutput
from isl_drivers.chips.calibrator import storable
from isl_drivers.files import check_writable
from islctl.core import render
from islctl.core.parsing import FILE, Command, pass_session
from islctl.core.session import Session
from islctl.options.bench import (
    Setup,
    Subject,
    flicker_options,
    inversion,
    meter_options,
    open_bench,
    open_display,
    progress,
    show_flicker_pattern,
)
from islctl.options.panel import options

from .vcom import pick_output, show_code, show_store

record_options = options(
    click.option("--store", is_flag=True, help="Write the EEPROM, on a pass."),
    click.option("-y", "--yes", is_flag=True, help="Do not ask first."),
    click.option("--serial", metavar="ID", help="The panel's serial number, for the record."),
    click.option("--record", type=FILE, help="Append the result to this file, as a line of JSON."),
    click.option("--station", metavar="NAME", help="For the record [the host name]."),
)
limit_option = click.option(
    "--limit", metavar="READING", help="The most flicker that passes, as in 3% or -30dB."
)


@click.command(cls=Command)
@meter_options()
@flicker_options
@click.option("--from", "start", metavar="VALUE", help="[the lowest code allowed]")
@click.option("--to", "end", metavar="VALUE", help="[the highest code allowed]")
@click.option("--step", default="1", metavar="VALUE", help="In codes or volts [1].")
@click.option("-o", "--output", "--csv", type=FILE, help="Write the readings as CSV.")
@click.option("--plot", type=FILE, help="Draw them in a PNG or SVG file as well.")
@pass_session
def sweep(
    session: Session,
    /,
    start: str | None,
    end: str | None,
    step: str,
    output: str | None,
    plot: str | None,
    **choices: Any,
) -> None:
    """Step VCOM through a range, then put the first value back.

    With a meter it draws the curve, and prints the readings as CSV unless -o takes them.

    \b
    Example:
      islctl --sim -d pmic vcom sweep --meter sim --step 4 -o sweep.csv --plot sweep.png
    """
    setup, name = Setup.take(choices), pick_output(session)
    vcom = session.board.vcom(name)
    scale = vcom.scale
    first = scale.lowest if start is None else scale.code(start)
    last = scale.highest if end is None else scale.code(end)
    stride = scale.parse(step)
    if stride.amount <= 0:
        raise InputError("the step must be above zero.", "--from and --to give the direction.")
    codes = [*range(first, last, abs(scale.codes_in(stride)) * (1 if last > first else -1)), last]
    if setup.meter is None and (output or plot or setup.meter_pattern):
        raise InputError("with no meter there are no readings to write.", "Add --meter.")
    for path in filter(None, (output, plot)):
        check_writable(path)
    table_bytes(output or "", [])
    if plot:
        picture_format(plot)

    samples: list[Sample] = []
    try:
        with ExitStack() as stack:
            meter = _ready_meter(session, setup, vcom, stack)
            bar = stack.enter_context(progress(setup, len(codes), name))

            def note(sample: Sample) -> None:
                samples.append(sample)
                bar.update(1)

            calibration.sweep(vcom, codes, meter, settle_s=setup.settle, on_sample=note)
    finally:  # what was measured is kept, however the sweep ended
        readings = [
            {**scale.reading(code), "flicker": reading.value, "unit": reading.unit}
            for code, reading in samples
            if reading
        ]
        rows = (
            [tuple(readings[0]), *(tuple(each.values()) for each in readings)] if readings else []
        )
        session.document["readings"] = readings
        if rows and output and not session.dry_run:
            write_table(output, rows)
        elif rows:
            session.say(table_bytes("", rows).decode().rstrip())
    if plot and not session.dry_run:
        calibration.plot_sweep(plot, vcom, samples)
    if readings and not session.json:
        click.echo(render.bars(readings), err=not output)
    session.document["devices"] = {name: {"chip": vcom.CHIP, **scale.reading(vcom.get_code())}}


@click.command(cls=Command)
@meter_options(required=True)
@flicker_options
@limit_option
@record_options
@pass_session
def calibrate(
    session: Session,
    /,
    limit: str | None,
    store: bool,
    yes: bool,
    serial: str | None,
    record: str | None,
    station: str | None,
    **choices: Any,
) -> None:
    """Find the VCOM of least flicker, in 16 readings or fewer.

    Exits 3 if the limit is not met or, with no limit, if the minimum is at the end of the range.
    After an error or Ctrl-C, the first value is back and nothing is stored.

    \b
    Example:
      islctl --sim -d pmic vcom calibrate --meter sim --limit 3% --store --yes
    """
    if bool(serial) != bool(record):
        raise InputError("--serial and --record go together.", "Give both.")
    setup, name = Setup.take(choices), pick_output(session)
    vcom = session.board.vcom(name)
    most = None if limit is None else parse_reading(limit)
    if store:
        confirm_store(session, vcom, yes)
    records = RecordFile(record, station=station) if record and not session.dry_run else None
    samples: list[Sample] = []

    def note(sample: Sample) -> None:
        samples.append(sample)
        session.say(f"{len(samples):2}  code {sample.code:4}  {sample.reading}")

    def conclude(outcome: Calibration | BaseException) -> None:
        session.document.update(summary(vcom, outcome, samples, most))
        if records and serial:
            records.append(serial, vcom, outcome, samples=samples, limit=most)

    def report(result: Calibration) -> None:
        try:
            conclude(result)
        finally:
            _show_result(session, name, result)

    try:
        with open_bench(session, setup, Subject(vcom, limit=most)) as bench, bench.lit():
            within = narrowed(session, vcom) if setup.display else None
            show_flicker_pattern(session, setup, bench, vcom)
            calibration.calibrate(
                vcom,
                bench.flicker,
                limit=most,
                store=store,
                settle_s=setup.settle,
                on_sample=note,
                on_result=report,
                within=within,
            )
    except BaseException as error:
        is_refusal = isinstance(error, InputError) and not samples  # so the panel was not tried
        if "result" not in session.document and not is_refusal:
            conclude(error)
        raise


def narrowed(session: Session, vcom: VcomOutput) -> range:
    codes, scale = search_range(vcom), vcom.scale
    if len(codes) <= scale.highest - scale.lowest:
        low, high = sorted(map(scale.amount, (codes[0], codes[-1])))
        session.warn(
            f"VCOM is searched only from {low:.2f} V to {high:.2f} V, as its range is very wide. "
            "vcom_min and vcom_max set the panel's own."
        )
    return codes


def confirm_store(session: Session, vcom: VcomOutput, yes: bool) -> None:
    if storable(vcom) and not (yes or session.dry_run):
        session.confirm(f"On a pass, write the EEPROM of {vcom.label}? It spends a write cycle.")


def _ready_meter(
    session: Session, setup: Setup, vcom: VcomOutput, stack: ExitStack
) -> calibration.Meter | None:
    """For a sweep, with the pattern up. With no meter, it is for the eye."""
    if setup.meter is not None:
        bench = stack.enter_context(open_bench(session, setup, Subject(vcom)))
        stack.enter_context(bench.lit())
        show_flicker_pattern(session, setup, bench, vcom)
        return bench.flicker
    setup.check_display()
    stack.enter_context(calibration.claimed(session.board, [vcom.name]))
    if setup.display and inversion(session, setup) == AUTO:
        raise InputError("finding the inversion takes a meter.", "Add --meter, or give --pattern.")
    if display := open_display(session, setup, stack):
        display.show(Picture(inversion(session, setup)))
    return None


def _show_result(session: Session, name: str, result: Calibration) -> None:
    if result.stored:
        show_store(session, name, result.stored)
    else:
        show_code(session, name, result.code)
    if result.at_range_end:
        session.warn("the minimum is at the end of the range, so the true one may lie beyond it.")
    session.say(f"PASS: {result.reading}" if result.passed else f"FAIL: {result.reason}")
    if not result.passed:
        session.problem("calibration-failed", result.reason)
