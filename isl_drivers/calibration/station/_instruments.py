"""Opening a measurement's meter and display, and making a guarded bench of them."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple, TypeVar, cast

from isl_drivers.chips.el5625 import EL5625
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import InputError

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
from ..procedures.checks import Checklist
from ._run import SIM, Run

T = TypeVar("T")

_SCALED_BY_BLACK = ("bt1886", "dicom")  # the other targets are the same whatever the dark level


class Needs(NamedTuple):
    """What a measurement asks of its bench.

    Attributes:
        vcom: The output that it moves or, on the simulator, that the panel is wired to.
        gamma: The gamma buffer, likewise.
        flicker: Whether it reads flicker, which a slow sensor cannot.
        greys: Whether it reads greys, which takes a display of 8 bits a colour.
        limit: The flicker limit, in whose unit a sensor then gives its readings.
        as_lit: Whether to leave the backlight as it is, whatever the meter would like.
    """

    vcom: VcomOutput | None = None
    gamma: EL5625 | None = None
    flicker: bool = False
    greys: bool = False
    limit: Reading | None = None
    as_lit: bool = False


@contextmanager
def open_bench(run: Run, needs: Needs) -> Iterator[Bench]:
    """Hold the chips that will move, and open the meter and the display. No chip is written."""
    settings, board = run.settings, run.any_board
    if run.dry_run and settings.meter != SIM:
        raise InputError(
            "a dry run changes nothing on the panel, so a real meter cannot be used.",
            "Use --meter sim.",
        )
    with ExitStack() as stack:
        if board:
            guards.check_powered(board)
            moved = [chip.name for chip in (needs.vcom, needs.gamma) if chip]
            stack.enter_context(guards.holding(board, moved))
            stack.enter_context(guards.naming_unwritten_tables(board))
        simulated_meter, simulated_display = _simulated(run, needs)
        instrument = _open_meter(run, stack, simulated_meter)
        meter = _as_light_meter(run, instrument, needs)
        display = _open_display(run, stack, simulated_display)
        if needs.greys:
            _check_greys(display)

        # The backlight's PWM would alias in a sensor, and would be read as flicker. But with a
        # meter and a picture that are both the user's own, the light is theirs to set as well.
        is_upset = isinstance(meter, UpsetByPwm) and meter.needs_steady_light
        wants_light = run.is_sensor or (needs.flicker and (display is not None or is_upset))
        backlights = (
            guards.backlights_of(board) if board and wants_light and not needs.as_lit else []
        )
        if isinstance(meter, SensorMeter) and meter.dark is None and not backlights:
            _do_without_darkness(run, meter, needs, has_display=display is not None)
        bench = Bench(
            meter,
            display,
            backlights=backlights,
            settle_s=settings.settle,
            clock=run.board.wiring.clock if settings.meter == SIM else None,
            waived=settings.skip_check,
        )
        bench.guards += [guards.power_watch(board)] if board else []
        bench.guards += [display.check] if isinstance(display, Watchful) else []
        for each in (instrument, display):
            _listen_to(each, run, bench.checks)
            bench.guards.append(partial(_listen_to, each, run, bench.checks))
        yield bench


@contextmanager
def open_display(run: Run) -> Iterator[Display | None]:
    """Open the display alone, if there is one."""
    with ExitStack() as stack:
        display = _open_display(run, stack, _simulated(run, Needs())[1])
        _listen_to(display, run, None)
        yield display


def _listen_to(instrument: object, run: Run, checks: Checklist | None) -> None:
    """Pass on an instrument's remarks. A check that it fails is an error, unless it is waived."""
    if isinstance(instrument, Remarking):
        run.warn(*instrument.notes)
    if isinstance(instrument, SelfChecking):
        for name, detail in instrument.failed_checks.items():
            if checks:
                checks.require(name, False, detail)
            run.warn(f"{detail}.")


def _simulated(run: Run, needs: Needs) -> tuple[object, Display | None]:
    """Return the simulated panel's meter and display, if the run uses either."""
    meter, display = run.settings.meter, run.settings.display
    if SIM not in (meter, display) and not (run.dry_run and display is not None):
        return None, None
    if meter == SIM and display not in (SIM, None) and not run.dry_run:
        raise InputError("the simulated meter sees only the simulated panel.", "Use --display sim.")
    from . import _simulated

    if display is None:
        return _simulated.flicker_meter(run.board, needs.vcom), None
    panel = _simulated.panel_on(run.board, run.settings, needs.vcom, needs.gamma)
    return panel.sensor, panel.display


def _open_meter(run: Run, stack: ExitStack, simulated: object) -> object:
    settings, choice = run.settings, run.settings.meter
    row = look_up("meter", choice, METERS) if isinstance(choice, str) else None
    if isinstance(choice, str) and choice != SIM and row is None:
        return CommandMeter(choice, timeout_s=settings.timeout, pattern=settings.meter_pattern)
    if settings.meter_pattern is not None:
        raise InputError(
            "--meter-pattern is only for a meter that is a shell command.", "Leave it out."
        )
    if choice == SIM:
        run.meter_title = "A simulated photodiode"
        return simulated
    if row is None:
        return choice  # the user's own object, which is theirs to open and close
    run.meter_title = row.title
    meter = row.open(str(choice).partition(":")[2], timeout_s=settings.timeout)
    if isinstance(meter, CA410):
        meter.refresh_hz = settings.refresh
    if isinstance(meter, IIOSensor):
        run.listener.note(f"Reading {meter}.")
    return _entered(meter, stack)


def _as_light_meter(run: Run, meter: object, needs: Needs) -> LightMeter:
    """Make a meter of a sensor's samples or of a function, and see that it meets the needs."""
    if isinstance(meter, IIOSensor) and needs.flicker:
        meter.check_fast()
    if isinstance(meter, Sensor) and not isinstance(meter, FlickerMeter):
        run.is_sensor, settings = True, run.settings
        in_db = needs.limit is not None and needs.limit.unit == "dB"
        return SensorMeter(meter, dark=settings.dark, refresh=settings.refresh, decibels=in_db)
    if callable(meter) and not isinstance(meter, FlickerMeter):
        return SimpleNamespace(flicker=meter, luminance=meter)
    if needs.flicker and not isinstance(meter, FlickerMeter):
        raise InputError("the meter has no flicker() method, which this needs.")
    if (needs.greys or not needs.flicker) and not isinstance(meter, LuminanceMeter):
        raise InputError("the meter has no luminance() method, which this needs.")
    return cast(LightMeter, meter)


def _do_without_darkness(run: Run, meter: SensorMeter, needs: Needs, *, has_display: bool) -> None:
    """Settle a sensor's dark level, where there is no backlight to switch off.

    An amplifier's bias would count as steady light, and make the flicker look smaller. A black
    picture can only make it look larger.
    """
    is_black_needed = needs.greys and not needs.as_lit and run.settings.target in _SCALED_BY_BLACK
    if is_black_needed or (needs.flicker and not has_display):
        raise InputError(
            "the sensor's dark level cannot be measured, as there is no backlight to switch off.",
            "Cover the sensor, run `islctl measure luminance`, and give its reading as --dark.",
        )
    level = "that of a black picture" if needs.flicker else "zero"
    run.warn(f"the sensor's dark level is taken as {level}. --dark gives it.")
    meter.dark = None if needs.flicker else 0.0


def _open_display(run: Run, stack: ExitStack, simulated: Display | None) -> Display | None:
    choice, size = run.settings.display, run.settings.size
    if choice is None:
        if run.options.get("pattern") or size:
            raise InputError("--pattern and --size are for a display.", "Add --display.")
        return None
    run.display_title = "From the station's own program"
    if simulated:
        run.display_title = "Simulated"
        return simulated
    if isinstance(choice, Display):
        return choice
    if not isinstance(choice, str):
        raise InputError("the display has no show() method.")
    if row := look_up("display", choice, DISPLAYS):
        run.display_title = row.title
        return _entered(row.open(choice.partition(":")[2], size), stack)
    if size is None:
        raise InputError(
            f"--display {choice!r} is taken for a command, which needs --size.",
            "Give the panel's resolution, as in --size 800x480. Or use fb, window, manual or sim.",
        )
    return stack.enter_context(CommandDisplay(choice, size, timeout_s=run.settings.timeout))


def _check_greys(display: Display | None) -> None:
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
