"""A station's gamma measurements: `gamma calibrate` and `gamma verify`."""

from isl_drivers.board.outputs import pick_gamma_buffer
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath
from isl_drivers.units import parse_quantity

from ..formats.gamma_table import write_gamma_table
from ..formats.spreadsheets import check_table_path
from ..procedures.gamma import MOST_READINGS, SourceDriver, calibrate_gamma
from ..procedures.greys import DEFAULT_LIMIT, VERIFIED_GREYS, Goal, GreyScale, verify_gamma
from ._run import SIM, Run
from .options import Amount, Settings


def calibrate(run: Run, device: str | None, limit: Amount, table: StrPath | None) -> None:
    """Fit the references, and write the new table to a file if one is named."""
    run.need_meter()
    chip = pick_gamma_buffer(run.board, device)
    driver, goal = source_driver(run.settings), goal_of(run.settings, limit)
    if table:
        check_table_path(table)
    bench = run.open_bench(gamma=chip, flicker=False)
    run.count_readings(bench, chip.name, MOST_READINGS)
    result = run.result.outcome = calibrate_gamma(chip, bench, driver, goal)
    run.conclude({"gamma": result.as_json(), **_verdict(result.after)})
    run.warn(*result.warnings)
    run.result.fields["devices"] = {
        chip.name: run.board.report(chip.name, eeprom=False, fresh=False)
    }
    run.write(table, lambda path: write_gamma_table(path, chip, result.codes))


def verify(run: Run, device: str | None, limit: Amount) -> None:
    """Measure and judge the grey scale. Only the simulated panel needs to know its buffer."""
    run.need_meter()
    chip = pick_gamma_buffer(run.board, device) if run.settings.meter == SIM else None
    goal = goal_of(run.settings, limit)
    bench = run.open_bench(gamma=chip, flicker=False)
    run.count_readings(bench, "greys", len(VERIFIED_GREYS) + 1)
    scale = run.result.outcome = verify_gamma(bench, goal)
    run.conclude({"gamma": scale.as_json(), **_verdict(scale)})
    run.warn(*scale.warnings)


def source_driver(settings: Settings) -> SourceDriver:
    """Describe the source driver. The simulated panel brings its own taps."""
    taps = settings.taps
    if taps is None and settings.display == SIM:
        from ._simulated import TAPS

        taps = TAPS
    if taps is None:
        raise InputError(
            "gamma needs the source driver's taps, which its datasheet lists.",
            "Give them as in --taps 0,32,64,128,192,224,255, or as `taps` under [panel].",
        )
    return SourceDriver(taps, settings.centre, settings.channels, settings.from_, settings.to)


def goal_of(settings: Settings, limit: Amount) -> Goal:
    levels = DEFAULT_LIMIT if limit is None else parse_quantity(limit, "")
    return Goal(settings.target, levels, settings.white_luminance)


def _verdict(scale: GreyScale) -> dict[str, str]:
    return {"result": "PASS" if scale.passed else "FAIL", "reason": scale.reason}
