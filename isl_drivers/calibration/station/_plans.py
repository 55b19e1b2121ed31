"""What each of a station's verdicts measures, worked out from its options and the board."""

from typing import NamedTuple

from isl_drivers.board.outputs import pick_gamma_buffer
from isl_drivers.board.panel import grey_limit
from isl_drivers.chips.el5625 import EL5625
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import InputError
from isl_drivers.messages import located

from ..meters.replies import Reading, parse_reading
from ..procedures.greys import Goal
from ..procedures.references import SourceDriver
from ._run import SIM, Run
from .options import volts


class Plan(NamedTuple):
    """The parts of a panel to measure.

    Attributes:
        vcom: The output to search, if any.
        limit: The flicker limit that the user gave.
        gamma: The gamma buffer, if any.
        goal: What the greys are judged against, if they are.
        driver: How its references are wired. With None, they stay as they are.
        is_fixed: Whether to judge the table that a boot gives, and fit none.
    """

    vcom: VcomOutput | None = None
    limit: Reading | None = None
    gamma: EL5625 | None = None
    goal: Goal | None = None
    driver: SourceDriver | None = None
    is_fixed: bool = False


def whole_panel(run: Run) -> Plan:
    """As much of VCOM and gamma as the board has."""
    run.need_meter()
    settings = run.settings
    if settings.display is None:
        raise InputError("no display was given.", "Add one, as in --display fb.")
    plan, chip = vcom_alone(run), _gamma_buffer(run)
    if chip is None:
        if settings.output or settings.fixed_gamma:
            raise InputError("-o and --fixed-gamma are for a gamma buffer, and none is in use.")
        return plan
    if settings.fixed_gamma and run.own_options.keys() & {"centre", "from_", "to"}:
        raise InputError("--fixed-gamma changes no table.", "Leave out --centre, --from and --to.")
    driver = source_driver(run, " `--gamma-device none` leaves gamma alone.")
    if plan.vcom is chip.vcom and chip.get_code("VCOM") is None:
        run.warn(f"the VCOM of {chip.name} has no value, so only gamma is calibrated.")
        if "limit" in run.options or settings.store:
            raise InputError("--limit and --store are for VCOM, and this board has none in use.")
        plan = Plan()
    if settings.store and not (settings.save or settings.output or settings.fixed_gamma):
        raise InputError(
            "--store keeps only VCOM, so the unit would boot without the gamma table that passed.",
            "Add --save to keep that table on this host, or -o FILE to take it to the product. "
            "Or judge the table that a boot gives with --fixed-gamma, or leave gamma alone with "
            "--gamma-device none.",
        )
    goal = _goal(run, "gamma_limit")
    return plan._replace(gamma=chip, goal=goal, driver=driver, is_fixed=settings.fixed_gamma)


def vcom_alone(run: Run) -> Plan:
    if run.settings.meter is None:
        run.need_meter()
    limit = run.options.get("limit", run.board.config.panel.flicker_limit)
    return Plan(run.vcom(), None if limit is None else parse_reading(limit))


def gamma_alone(run: Run) -> Plan:
    run.need_meter()
    chip = pick_gamma_buffer(run.board, run.device)
    return Plan(gamma=chip, goal=_goal(run, "limit"), driver=source_driver(run))


def present_greys(run: Run) -> Plan:
    """The greys as they are. Only the simulated panel needs to know its gamma buffer."""
    run.need_meter()
    chip = pick_gamma_buffer(run.board, run.device) if run.settings.meter == SIM else None
    return Plan(gamma=chip, goal=_goal(run, "limit"))


def source_driver(run: Run, other_hint: str = "") -> SourceDriver:
    """The source driver. The board file's `centre` is for a first table, and balances no other."""
    settings, taps = run.settings, run.settings.taps
    if taps is None and settings.display == SIM:
        from ._simulated import TAPS

        taps = TAPS  # the simulated panel's datasheet
    if taps is None:
        raise InputError(
            "gamma needs the source driver's taps, which its datasheet lists.",
            "Give them as in --taps 0,32,64,128,192,224,255, or as `taps` under [panel]."
            + other_hint,
        )
    if len(taps) < 3 or (min(taps), max(taps)) != (0, 255):
        raise InputError(
            "the taps must be 0, 255 and at least one grey between.",
            "Give each as the 8-bit grey that shows it.",
        )
    if settings.fixed_gamma:
        return SourceDriver(sorted(taps), settings.channels)
    least, most = volts(run.options.get("from_")), volts(run.options.get("to"))
    is_balanced = "centre" in run.options
    return SourceDriver(sorted(taps), settings.channels, settings.centre, least, most, is_balanced)


def _gamma_buffer(run: Run) -> EL5625 | None:
    """The gamma buffer that is named, or else the device itself, or the only one."""
    board, named = run.board, str(run.options.get("gamma_device", "")).lower()
    buffers = [name for name in board if isinstance(board[name], EL5625)]
    chosen = [named] if named else [name for name in buffers if name == run.device] or buffers
    if named == "none" or not chosen:
        return None
    if len(chosen) > 1:
        raise InputError(
            f"several gamma buffers could be meant: {', '.join(chosen)}.",
            f"Name one, as in `--gamma-device {chosen[0]}`.",
        )
    return board.get(chosen[0], EL5625)


def _goal(run: Run, option: str) -> Goal:
    settings = run.settings
    with located(f"--{option.replace('_', '-')}"):
        limit = grey_limit(run.options.get(option, settings.gamma_limit))
    return Goal(settings.target, limit, settings.white_luminance)
