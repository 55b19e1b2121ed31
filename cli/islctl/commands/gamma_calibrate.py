"""`islctl gamma calibrate` and `verify`."""

from collections.abc import Callable
from typing import Any

import click

from isl_drivers import EL5625, InputError, calibration
from isl_drivers.board.panel import PanelConfig
from isl_drivers.calibration import GammaCalibration, Goal, GreyScale, SourceDriver
from isl_drivers.calibration.analysis.targets import DEFAULT_TARGET, target_name
from isl_drivers.calibration.formats.spreadsheets import table_bytes
from isl_drivers.calibration.procedures.gamma import MOST_READINGS
from isl_drivers.calibration.procedures.greys import DEFAULT_LIMIT, VERIFIED_GREYS
from isl_drivers.files import check_writable
from islctl.core import render
from islctl.core.parsing import FILE, VOLTS, Command, Quantity, pass_session
from islctl.core.session import Session
from islctl.options.bench import Setup, Subject, meter_options, open_bench, progress
from islctl.options.panel import F, driver_options, options, take_panel, target_options

from .gamma import pick_buffer

range_options = options(
    click.option(
        "--from", "from_volts", type=VOLTS, help="The least voltage across a pixel [as is]."
    ),
    click.option("--to", "to_volts", type=VOLTS, help="The most [as is]."),
)


def grey_limit_option(name: str) -> Callable[[F], F]:
    text = f"The worst error that passes, in grey levels [{DEFAULT_LIMIT:g}]."
    kind = Quantity("", "levels")
    return click.option(name, "grey_limit", type=kind, default=DEFAULT_LIMIT, help=text)


@click.command(cls=Command)
@meter_options()
@driver_options
@range_options
@target_options
@grey_limit_option("--limit")
@click.option("-o", "--output", type=FILE, help="Write the table too, for `gamma load`.")
@pass_session
def calibrate(session: Session, /, output: str | None, **choices: Any) -> None:
    """Fit the references to a target by measured light.

    It takes 60 readings at most, starts from the present table, and needs --taps or the board
    file's [panel]. Exits 3 if the limit is not met. After an error or Ctrl-C, the first table is
    back.

    \b
    Example:
      islctl --sim gamma calibrate --meter sim --target srgb
    """
    setup, panel = Setup.take(choices), take_panel(session, choices)
    setup.need_meter(session)
    chip = session.board.get(pick_buffer(session), EL5625)
    driver = source_driver(setup, panel, choices)
    if output:
        check_writable(output)
        table_bytes(output, [])
    with (
        open_bench(session, setup, Subject(gamma=chip, panel=panel, flicker=False)) as bench,
        progress(setup, MOST_READINGS, chip.name) as bar,
    ):
        bench.on_reading = lambda: bar.update(1)
        result = calibration.calibrate_gamma(chip, bench, driver, goal(panel, choices))
    session.document.update(gamma=result.as_json())
    for warning in result.warnings:
        session.warn(warning)
    session.show([chip.name], read=session.report_written, render=render.gamma_tables)
    session.say(describe(result))
    if output:
        session.write(output, lambda: calibration.write_gamma_table(output, chip, result.codes))
    _conclude(session, result.after)


@click.command(cls=Command)
@meter_options()
@target_options
@grey_limit_option("--limit")
@pass_session
def verify(session: Session, /, **choices: Any) -> None:
    """Measure 33 greys, and judge them against a target. No reference moves.

    Exits 3 if the limit is not met.

    \b
    Example:
      islctl --sim gamma verify --meter sim --target srgb --limit 40
    """
    setup, panel = Setup.take(choices), take_panel(session, choices)
    setup.need_meter(session)
    chip = session.board.get(pick_buffer(session), EL5625) if setup.meter == "sim" else None
    with (
        open_bench(session, setup, Subject(gamma=chip, panel=panel, flicker=False)) as bench,
        progress(setup, len(VERIFIED_GREYS) + 1, "greys") as bar,
    ):
        bench.on_reading = lambda: bar.update(1)
        scale = calibration.verify_gamma(bench, goal(panel, choices))
    session.document.update(gamma=scale.as_json())
    for warning in scale.warnings:
        session.warn(warning)
    rows = [
        (f"{grey:4}", f"{light:#.4g}", "" if gamma is None else f"{gamma:.2f}", f"{error:+z.2f}")
        for grey, light, error, gamma in scale.points
    ]
    session.say(render.table([("grey", f"light {scale.unit}", "gamma", "error grey"), *rows]))
    _conclude(session, scale)


def source_driver(setup: Setup, panel: PanelConfig, choices: dict[str, Any]) -> SourceDriver:
    taps = panel.taps
    if taps is None and setup.display == "sim":
        from isl_drivers.sim.lcd import TAPS

        taps = TAPS  # the simulated panel's datasheet
    if taps is None:
        raise InputError(
            "gamma needs the source driver's taps, which its datasheet lists.",
            "Give them as in --taps 0,32,64,128,192,224,255, or as `taps` under [panel].",
        )
    return SourceDriver(
        taps, panel.centre, panel.channels, choices["from_volts"], choices["to_volts"]
    )


def goal(panel: PanelConfig, choices: dict[str, Any]) -> Goal:
    return Goal(panel.target or DEFAULT_TARGET, choices["grey_limit"], choices["white_luminance"])


def describe(result: GammaCalibration) -> str:
    before, after = (abs(each.worst.error) for each in (result.before, result.after))
    centre = "" if result.centre is None else f", about a centre of {result.centre:.3f} V"
    return (
        f"Worst grey against {target_name(result.after.tone.target)}: {before:.1f} levels before, "
        f"{after:.1f} after{centre}."
    )


def _conclude(session: Session, scale: GreyScale) -> None:
    session.document.update(result="PASS" if scale.passed else "FAIL", reason=scale.reason)
    if scale.passed:
        session.say(
            f"PASS: within {abs(scale.worst.error):.2f} grey levels of "
            f"{target_name(scale.tone.target)}; the limit is {scale.limit:g}"
        )
    else:
        session.say(f"FAIL: {scale.reason}")
        session.problem("calibration-failed", scale.reason)
