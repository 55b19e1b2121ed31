"""Opening a measurement's meter and display, and making a guarded bench of them."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple, TypeVar, cast

from isl_drivers.board.power import check_powered, power_watch
from isl_drivers.chips.el5625 import EL5625
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import InputError, MeterError

from ..analysis.greys import Goal
from ..analysis.pairs import SourceDriver
from ..checks import Checklist
from ..displays import DISPLAYS
from ..displays.command import CommandDisplay
from ..displays.protocols import Display, HasDepth, Watchful
from ..instruments import Remarking, SelfChecking, look_up
from ..meters import METERS
from ..meters.analysers import CA410
from ..meters.command import CommandMeter
from ..meters.iio import IIOSensor
from ..meters.protocols import FlickerMeter, LightMeter, LuminanceMeter, UpsetByPwm
from ..meters.replies import Reading
from ..meters.sensor import Sensor, SensorMeter
from ..procedures import guards
from ..procedures.bench import Bench
from ._run import SIM, Run

T = TypeVar("T")

_SCALED_BY_BLACK = ("bt1886", "dicom")  # the other targets are the same whatever the dark level


class Plan(NamedTuple):
    """What a measurement does with its bench. With no attribute set, it reads the light as it is.

    Attributes:
        vcom: The output that it moves or, on the simulator, that the panel is wired to.
        gamma: The gamma buffer, likewise.
        flicker: Whether it reads flicker, which a slow sensor cannot.
        limit: The flicker limit that was given, in whose unit a sensor then gives its readings.
        goal: What the greys are judged against, if they are read.
        driver: How the references are wired, if it leaves a table in them.
    """

    vcom: VcomOutput | None = None
    gamma: EL5625 | None = None
    flicker: bool = False
    limit: Reading | None = None
    goal: Goal | None = None
    driver: SourceDriver | None = None


@contextmanager
def open_bench(run: Run, plan: Plan) -> Iterator[Bench]:
    """Hold the chips that will move, and open the meter and the display. No chip is written."""
    settings, board = run.settings, run.any_board
    if run.dry_run and settings.meter != SIM:
        message = "a dry run changes nothing on the panel, so a real meter cannot be used."
        raise InputError(message, "Use --meter sim.")
    if settings.meter == SIM and settings.display not in (SIM, None) and not run.dry_run:
        raise InputError("the simulated meter sees only the simulated panel.", "Use --display sim.")
    with ExitStack() as stack:
        if board:
            check_powered(board)
            moved = [chip.name for chip in (plan.vcom, plan.gamma) if chip]
            stack.enter_context(guards.holding(board, moved))
        simulated_meter, simulated_display = _simulate(run, plan)
        instrument = _open_meter(run, stack, simulated_meter)
        meter = _as_light_meter(run, instrument, plan)
        display = _open_display(run, stack, simulated_display)
        if plan.goal:
            check_greys(display)

        # The backlight's PWM would alias in a sensor, and would be read as flicker. But with a
        # meter and a picture that are both the user's own, the light is theirs to set as well.
        is_upset = isinstance(meter, UpsetByPwm) and meter.needs_steady_light
        is_for_flicker = plan.flicker and (run.about.is_sensor or is_upset or display is not None)
        is_lit = is_for_flicker or (plan.goal and run.about.is_sensor)
        backlights = guards.backlights_of(board) if board and is_lit else []
        if isinstance(meter, SensorMeter) and meter.dark is None and not backlights:
            _do_without_darkness(run, meter, plan)
        clock = run.board.wiring.clock if settings.meter == SIM else None
        bench = Bench(meter, display, backlights, settings.settle, clock, settings.skip_check)
        bench.guards += [power_watch(board)] if board else []
        bench.guards += [display.check] if isinstance(display, Watchful) else []
        for each in (instrument, display):
            _listen_to(each, run, bench.checks)
            bench.guards.append(partial(_listen_to, each, run, bench.checks))
        try:
            yield bench
        except MeterError as error:  # a missing table may be why the readings make no sense
            error.hint = "\n".join([error.hint, *(guards.unwritten_tables(board) if board else [])])
            raise


def open_display(run: Run, stack: ExitStack) -> Display | None:
    """Open the display alone, if there is one, until `stack` closes."""
    display = _open_display(run, stack, _simulate(run, Plan())[1])
    _listen_to(display, run, None)
    return display


def _listen_to(instrument: object, run: Run, checks: Checklist | None) -> None:
    """Pass on an instrument's remarks. A check that it fails is an error, unless it is waived."""
    if isinstance(instrument, Remarking):
        run.warn(*instrument.notes)
    if isinstance(instrument, SelfChecking):
        for name, detail in instrument.failed_checks.items():
            if checks:
                checks.require(name, False, detail)
            run.warn(f"{detail}.")


def _simulate(run: Run, plan: Plan) -> tuple[object, Display | None]:
    """Return the simulated panel's meter and display, if the run uses either.

    In a dry run, that panel stands in for any display.
    """
    meter, display = run.settings.meter, run.settings.display
    if SIM not in (meter, display) and not (run.dry_run and display is not None):
        return None, None
    from . import _simulated

    if display is None:
        return _simulated.flicker_meter(run, plan.vcom), None
    panel = _simulated.panel_on(run, plan.vcom, plan.gamma)
    return panel.sensor, panel.display


def _open_meter(run: Run, stack: ExitStack, simulated: object) -> object:
    settings, choice = run.settings, run.settings.meter
    row = look_up("meter", choice, METERS) if isinstance(choice, str) else None
    if isinstance(choice, str) and choice != SIM and row is None:
        return CommandMeter(choice, timeout_s=settings.timeout, pattern=settings.meter_pattern)
    if settings.meter_pattern is not None:
        message = "--meter-pattern is only for a meter that is a shell command."
        raise InputError(message, "Leave it out.")
    if choice == SIM:
        run.about.meter = "A simulated photodiode"
        return simulated
    if row is None:
        return choice  # the user's own object, which is theirs to open and close
    run.about.meter = row.title
    meter = row.open(str(choice).partition(":")[2], timeout_s=settings.timeout)
    if isinstance(meter, CA410):
        meter.refresh_hz = settings.refresh
    if isinstance(meter, IIOSensor):
        run.listener.note(f"Reading {meter}.")
    return _entered(meter, stack)


def _as_light_meter(run: Run, meter: object, plan: Plan) -> LightMeter:
    """Make a meter of a sensor's samples or of a function, and see that it suits the plan."""
    if isinstance(meter, IIOSensor) and plan.flicker:
        meter.check_fast()
    if isinstance(meter, Sensor) and not isinstance(meter, FlickerMeter):
        run.about.is_sensor, settings = True, run.settings
        in_db = plan.limit is not None and plan.limit.unit == "dB"
        return SensorMeter(meter, dark=settings.dark, refresh=settings.refresh, decibels=in_db)
    if callable(meter) and not isinstance(meter, FlickerMeter):
        return SimpleNamespace(flicker=meter, luminance=meter)
    if plan.flicker and not isinstance(meter, FlickerMeter):
        raise InputError("the meter has no flicker() method, which this needs.")
    if (plan.goal or not plan.flicker) and not isinstance(meter, LuminanceMeter):
        raise InputError("the meter has no luminance() method, which this needs.")
    return cast(LightMeter, meter)


def _do_without_darkness(run: Run, meter: SensorMeter, plan: Plan) -> None:
    """Settle a sensor's dark level, where there is no backlight to switch off.

    An amplifier's bias would count as steady light, and make the flicker look smaller. A black
    picture can only make it look larger.
    """
    is_black_needed = plan.goal and run.settings.target in _SCALED_BY_BLACK
    if is_black_needed or (plan.flicker and run.settings.display is None):
        raise InputError(
            "the sensor's dark level cannot be measured, as there is no backlight to switch off.",
            "Cover the sensor, run `islctl measure luminance`, and give its reading as --dark.",
        )
    level = "that of a black picture" if plan.flicker else "zero"
    run.warn(f"the sensor's dark level is taken as {level}. --dark gives it.")
    meter.dark = None if plan.flicker else 0.0


def _open_display(run: Run, stack: ExitStack, simulated: Display | None) -> Display | None:
    choice, size = run.settings.display, run.settings.size
    if simulated:
        run.about.display = "Simulated"
        return simulated
    if choice is None and (run.options.get("pattern") or size):
        raise InputError("--pattern and --size are for a display.", "Add --display.")
    if choice is None or isinstance(choice, Display):
        return choice
    if not isinstance(choice, str):
        raise InputError("the display has no show() method.")
    if row := look_up("display", choice, DISPLAYS):
        run.about.display = row.title
        return _entered(row.open(choice.partition(":")[2], size), stack)
    if size is None:
        raise InputError(
            f"--display {choice!r} is taken for a command, which needs --size.",
            "Give the panel's resolution, as in --size 800x480. Or use fb, window, manual or sim.",
        )
    return stack.enter_context(CommandDisplay(choice, size, timeout_s=run.settings.timeout))


def check_greys(display: Display | None) -> None:
    """Raise `InputError` unless the display can show every grey."""
    if display is None:
        raise InputError("greys cannot be measured with no display.", "Add --display.")
    if isinstance(display, HasDepth) and display.bits < 8:
        raise InputError(
            f"the display shows only {display.bits} bits of each colour, and gamma needs 8.",
            "For a frame buffer, put the panel's connector and size on the kernel command "
            "line, as in video=DPI-1:800x480-32, with no M and no refresh rate. Then reboot.",
        )


def _entered(instrument: T, stack: ExitStack) -> T:
    if isinstance(instrument, AbstractContextManager):
        stack.enter_context(instrument)
    return instrument
