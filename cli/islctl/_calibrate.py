"""`islctl vcom sweep` and `calibrate`."""

import io
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import click

from isl_drivers import InputError, MeterError, calibration
from isl_drivers.calibration import Calibration, Meter, Reading, RecordFile, Sample, parse_reading
from isl_drivers.calibration.flicker import SETTLE_S
from isl_drivers.calibration.plots import picture_format
from isl_drivers.calibration.records import summary
from isl_drivers.calibration.spreadsheets import table_bytes, write_table
from isl_drivers.chips.calibrator import storable
from isl_drivers.files import check_writable
from isl_drivers.sim import Panel

from . import _render
from ._options import DURATION, FILE, Command, pass_session
from ._session import Session
from ._vcom import pick_output, show_code, show_store

F = TypeVar("F", bound=Callable[..., Any])


def _meter_options(*, required: bool) -> Callable[[F], F]:
    meter = click.option(
        "--meter",
        metavar="COMMAND",
        required=required,
        help="A shell command that prints one reading; or `manual` to type them; or `sim`.",
    )
    pattern = click.option(
        "--meter-pattern",
        metavar="REGEX",
        help="Finds the reading in what the command prints: the first group, or the whole match.",
    )
    timeout = click.option("--timeout", type=DURATION, default=30, help="For one reading [30s].")
    settle = click.option("--settle", type=DURATION, default=SETTLE_S, help="After a step [100ms].")
    return lambda command: meter(pattern(timeout(settle(command))))


@click.command(cls=Command)
@_meter_options(required=False)
@click.option("--from", "start", metavar="VALUE", help="[the lowest code allowed]")
@click.option("--to", "end", metavar="VALUE", help="[the highest code allowed]")
@click.option("--step", default="1", metavar="VALUE", help="In codes or volts [1].")
@click.option("-o", "--output", "--csv", type=FILE, help="Write the readings as CSV.")
@click.option("--plot", type=FILE, help="Draw them in a PNG or SVG file as well.")
@pass_session
def sweep(
    session: Session,
    meter: str | None,
    meter_pattern: str | None,
    timeout: float,
    settle: float,
    start: str | None,
    end: str | None,
    step: str,
    output: str | None,
    plot: str | None,
) -> None:
    """Step VCOM through a range, then put the first value back.

    With a meter it draws the curve, and prints the readings as CSV unless -o takes them.

    \b
    Example:
      islctl --sim -d pmic vcom sweep --meter sim --step 4 -o sweep.csv --plot sweep.png
    """
    name = pick_output(session)
    vcom = session.board.vcom(name)
    scale = vcom.scale
    first = scale.lowest if start is None else scale.code(start)
    last = scale.highest if end is None else scale.code(end)
    stride = scale.parse(step)
    if stride.amount <= 0:
        raise InputError("the step must be above zero.", "--from and --to give the direction.")
    codes = [*range(first, last, abs(scale.codes_in(stride)) * (1 if last > first else -1)), last]
    if meter is None and (output or plot or meter_pattern):
        raise InputError("with no meter there are no readings to write.", "Add --meter.")
    for path in filter(None, (output, plot)):
        check_writable(path)
    table_bytes(output or "", [])
    if plot:
        picture_format(plot)
    instrument = None if meter is None else _meter(session, name, meter, meter_pattern, timeout)

    samples: list[Sample] = []
    hidden = meter == "manual" or not sys.stderr.isatty()
    screen = io.StringIO() if hidden else sys.stderr  # click 8.1 has no `hidden=`
    try:
        with click.progressbar(length=len(codes), label=name, file=screen) as bar:

            def note(sample: Sample) -> None:
                samples.append(sample)
                bar.update(1)

            calibration.sweep(vcom, codes, instrument, settle_s=settle, on_sample=note)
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
        click.echo(_render.bars(readings), err=not output)
    session.document["devices"] = {name: {"chip": vcom.CHIP, **scale.reading(vcom.get_code())}}


@click.command(cls=Command)
@_meter_options(required=True)
@click.option("--limit", metavar="READING", help="The most flicker that passes, as in 3% or -30dB.")
@click.option("--store", is_flag=True, help="Write the EEPROM, on a pass.")
@click.option("-y", "--yes", is_flag=True, help="Do not ask first.")
@click.option("--serial", metavar="ID", help="The panel's serial number, for the record.")
@click.option("--record", type=FILE, help="Append the result to this file, as a line of JSON.")
@click.option("--station", metavar="NAME", help="For the record [the host name].")
@pass_session
def calibrate(
    session: Session,
    meter: str,
    meter_pattern: str | None,
    timeout: float,
    settle: float,
    limit: str | None,
    store: bool,
    yes: bool,
    serial: str | None,
    record: str | None,
    station: str | None,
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
    name = pick_output(session)
    vcom = session.board.vcom(name)
    most = None if limit is None else parse_reading(limit)
    instrument = _meter(session, name, meter, meter_pattern, timeout)
    if store and storable(vcom) and not (yes or session.dry_run):
        session.confirm(f"On a pass, write the EEPROM of {vcom.label}? It spends a write cycle.")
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
        calibration.calibrate(
            vcom,
            instrument,
            limit=most,
            store=store,
            settle_s=settle,
            on_sample=note,
            on_result=report,
        )
    except BaseException as error:
        if "result" not in session.document:
            conclude(error)
        raise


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


def _meter(session: Session, name: str, meter: str, pattern: str | None, timeout: float) -> Meter:
    if pattern is not None and meter in ("sim", "manual"):
        raise InputError("--meter-pattern is for what a command prints.", "Leave it out.")
    if meter == "sim":
        return Panel.on(session.board.vcom(name), session.board.simulator[name])
    if session.dry_run:
        raise InputError(
            "in a dry run VCOM does not move, so no meter can follow it.", "Use --meter sim."
        )
    if meter == "manual":
        return _typed_reading
    return calibration.CommandMeter(meter, timeout_s=timeout, pattern=pattern)


def _typed_reading() -> Reading:
    while True:
        click.echo("Flicker now: ", nl=False, err=True)
        if not (line := sys.stdin.readline()):
            raise MeterError("the input ended before the last reading.")
        try:
            return parse_reading(line)
        except InputError as error:
            click.echo(error, err=True)
