"""The options that name a meter and a display, and the bench that they make."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from typing import Any, Self

import click

from isl_drivers import EL5625, InputError, calibration
from isl_drivers.board.panel import INVERSIONS, PanelConfig, refresh_rate
from isl_drivers.calibration import (
    CA310,
    CA410,
    Bench,
    Display,
    LightMeter,
    Picture,
    Reading,
    SensorMeter,
    Size,
)
from isl_drivers.calibration.procedures.bench import FLICKER_GREY
from isl_drivers.calibration.procedures.panel import AUTO
from isl_drivers.calibration.procedures.vcom import SETTLE_S
from isl_drivers.chips import VcomOutput
from islctl.core.keys import ManualDisplay, ManualMeter
from islctl.core.parsing import DURATION, VOLTS
from islctl.core.session import Session

from .panel import F, Parsed, choice, options

_ANALYSERS: dict[str, type[CA410 | CA310]] = {"ca410": CA410, "ca310": CA310, "ca210": CA310}

display_option = click.option(
    "--display", metavar="DISPLAY", help="fb[:NODE], window, manual, sim or a shell command."
)
display_options = options(
    display_option,
    click.option("--size", metavar="WxH", help="The panel's own, for a command or as a check."),
)
pattern_option = choice("--pattern", (*INVERSIONS, AUTO), "The inversion, for --display [auto].")
flicker_options = options(
    pattern_option,
    click.option("--refresh", type=Parsed(refresh_rate, "rate"), help="The frame rate [40-90Hz]."),
)


def meter_options(*, required: bool = False) -> Callable[[F], F]:
    return options(
        click.option(
            "--meter",
            metavar="METER",
            required=required,
            help="iio:DEVICE[:CHANNEL], ca410:PORT, ca310:PORT, manual, sim or a shell command.",
        ),
        click.option(
            "--meter-pattern",
            metavar="REGEX",
            help="Finds the reading in what a command prints: the first group, or the whole match.",
        ),
        click.option("--dark", type=VOLTS, help="A sensor's output in no light [measured]."),
        click.option("--timeout", type=DURATION, default=30, help="For one reading [30s]."),
        click.option("--settle", type=DURATION, default=SETTLE_S, help="After a step [100ms]."),
        display_options,
    )


@dataclass
class Setup:
    """What those options say, and what the command will measure."""

    meter: str | None = None
    meter_pattern: str | None = None
    dark: float | None = None
    timeout: float = 30
    settle: float = SETTLE_S
    display: str | None = None
    size: str | None = None
    pattern: str | None = None
    refresh: float | None = None

    @classmethod
    def take(cls, choices: dict[str, Any]) -> Self:
        """Remove its options from a command's."""
        return cls(**{f.name: choices.pop(f.name) for f in fields(cls) if f.name in choices})

    def need_meter(self, session: Session) -> None:
        """On the simulator, the simulated panel is the meter and the display."""
        if self.meter is None and not (session.sim or session.dry_run):
            raise InputError("no meter was given.", "Add one, as in --meter iio:ads1015.")
        self.meter = "sim" if self.meter is None else self.meter
        if self.display is None and self.meter == "sim":
            self.display = "sim"

    def check_display(self) -> None:
        if self.display is None and (self.pattern or self.size):
            raise InputError("--pattern and --size are for a display.", "Add --display.")

    @property
    def meter_kind(self) -> str:
        kind, colon, _ = (self.meter or "").partition(":")
        if self.meter in ("sim", "manual") or (colon and kind.lower() in ("iio", *_ANALYSERS)):
            return kind.lower()
        return "command"

    @property
    def asks_a_person(self) -> bool:
        return "manual" in (self.meter, self.display)


@dataclass
class Subject:
    """What is being measured. The simulated panel is wired to it."""

    vcom: VcomOutput | None = None
    gamma: EL5625 | None = None
    panel: PanelConfig | None = None  # in place of the board file's
    flicker: bool = True
    limit: Reading | None = None  # a sensor reads flicker in its unit
    has_board: bool = True
    holds_backlight: bool = True


@contextmanager
def open_bench(session: Session, setup: Setup, subject: Subject) -> Iterator[Bench]:
    """The meter and the display, until the block ends. No chip is written."""
    board = session.board if subject.has_board else None
    panel = subject.panel or (board.config.panel if board else PanelConfig())
    setup.refresh = setup.refresh or panel.refresh
    _check(session, setup)
    if board:
        calibration.check_powered(board)
    is_simulated = setup.display and "sim" in (setup.meter, setup.display)
    lcd = _lcd(session, setup, subject, panel) if is_simulated else None
    remarks: list[list[str]] = []
    try:
        with ExitStack() as stack:
            is_sensor = setup.meter_kind == "iio" or (setup.meter == "sim" and lcd is not None)
            # A meter of the user's own, with a picture of the user's own, finds the light as it is.
            is_ours = setup.display is not None or setup.meter_kind in _ANALYSERS
            holds = subject.holds_backlight and (is_sensor or (subject.flicker and is_ours))
            backlights = calibration.backlights_of(board) if board and holds else []
            if board:
                moved = [each.name for each in (subject.vcom, subject.gamma, *backlights) if each]
                stack.enter_context(calibration.claimed(board, moved))
            meter = _meter(session, setup, subject, lcd, stack)
            display = open_display(session, setup, stack, lcd)
            remarks = [getattr(each, "notes", []) for each in (meter, display)]
            if is_sensor and setup.dark is None and not backlights:
                session.warn("the sensor's dark level is taken as zero. --dark gives it.")
            yield Bench(
                meter,
                display,
                backlights=backlights,
                board=board,
                settle_s=setup.settle,
                clock=board.wiring.clock if board and setup.meter == "sim" else None,
            )
    finally:
        for note in (note for notes in remarks for note in notes):
            session.warn(note)


def open_display(
    session: Session, setup: Setup, stack: ExitStack, lcd: Any = None
) -> Display | None:
    name, size = setup.display, None if not setup.size else Size.parse(setup.size)
    if name is None:
        return None
    if name == "sim" or session.dry_run:
        display: Display = (lcd or _lcd(session, setup, Subject(), session.config.panel)).display
        return display
    if lcd:
        raise InputError("the simulated meter sees only the simulated panel.", "Use --display sim.")
    if name == "manual":
        return ManualDisplay()
    if name == "window":
        return stack.enter_context(calibration.Window(size))
    if name == "fb" or name.startswith("fb:"):
        return stack.enter_context(calibration.FrameBuffer(name[3:] or "/dev/fb0", size))
    if size is None:
        raise InputError(
            f"--display {name!r} is taken for a command, which needs --size.",
            "Give the panel's own, as in --size 800x480. Or use fb, window, manual or sim.",
        )
    return stack.enter_context(calibration.CommandDisplay(name, size, timeout_s=setup.timeout))


def inversion(session: Session, setup: Setup) -> str:
    return setup.pattern or session.config.panel.inversion or AUTO


def show_flicker_pattern(session: Session, setup: Setup, bench: Bench, vcom: VcomOutput) -> None:
    """With no display, the user has put one up."""
    if bench.display is None:
        return
    kind = inversion(session, setup)
    if kind == AUTO:
        kind = calibration.find_inversion(bench, vcom)
        click.echo(f"The panel has {kind} inversion.", err=True)
    session.document["pattern"] = kind
    bench.show(Picture(kind, FLICKER_GREY))


@contextmanager
def progress(setup: Setup, length: int, label: str) -> Iterator[Any]:
    """A bar on stderr, if that is a terminal on which nobody is asked anything."""
    is_shown = sys.stderr.isatty() and not setup.asks_a_person
    screen = sys.stderr if is_shown else io.StringIO()  # click 8.1 has no `hidden=`
    with click.progressbar(length=length, label=label, file=screen) as bar:
        yield bar
        bar.update(max(length - bar.pos, 0))


def _check(session: Session, setup: Setup) -> None:
    if setup.meter_pattern is not None and setup.meter_kind != "command":
        raise InputError("--meter-pattern is for what a command prints.", "Leave it out.")
    if session.dry_run and setup.meter != "sim":
        raise InputError(
            "in a dry run nothing moves, so no meter can follow it.", "Use --meter sim."
        )
    setup.check_display()


def _meter(
    session: Session, setup: Setup, subject: Subject, lcd: Any, stack: ExitStack
) -> LightMeter:
    kind, place = setup.meter_kind, (setup.meter or "").partition(":")[2]
    if kind == "manual":
        return ManualMeter()
    if kind == "command":
        return calibration.CommandMeter(
            setup.meter or "", timeout_s=setup.timeout, pattern=setup.meter_pattern
        )
    if kind in _ANALYSERS:
        return stack.enter_context(_ANALYSERS[kind](place, timeout_s=setup.timeout))
    if kind == "iio":
        device, _, channel = place.removeprefix("iio:").partition(":")
        sensor = stack.enter_context(calibration.IIOSensor(device, channel or None))
        click.echo(f"Reading {sensor}.", err=True)
        if subject.flicker:
            sensor.check_fast()
    elif lcd is None:  # with no picture, the simple panel stands in, which needs no extra
        return _simple_panel(session, subject)
    else:
        sensor = lcd.sensor
    decibels = subject.limit is not None and subject.limit.unit == "dB"
    return SensorMeter(sensor, dark=setup.dark, refresh=setup.refresh, decibels=decibels)


def _simple_panel(session: Session, subject: Subject) -> LightMeter:
    from types import SimpleNamespace

    from isl_drivers.sim import Panel

    if subject.vcom is None:
        raise InputError("the simulated meter needs --display sim.")
    panel = Panel.on(subject.vcom, session.board.simulator[subject.vcom.name])
    return SimpleNamespace(flicker=panel)


def _lcd(session: Session, setup: Setup, subject: Subject, panel: PanelConfig) -> Any:
    """The board file says how the simulated panel is wired and scanned, as of a real one."""
    from isl_drivers.calibration.analysis.reference_pairs import channels_for
    from isl_drivers.sim import lcd

    board, taps = session.board, panel.taps or lcd.TAPS
    buffers = [board[name] for name in board if isinstance(board[name], EL5625)]
    wires = lcd.Wires(
        subject.vcom,
        subject.gamma or (buffers[0] if len(buffers) == 1 else None),
        next(iter(calibration.backlights_of(board)), None),
        taps,
        channels_for(taps, panel.channels),
    )
    glass = lcd.default_glass()
    glass = glass._replace(
        inversion=panel.inversion or glass.inversion, refresh_hz=setup.refresh or glass.refresh_hz
    )
    return lcd.lcd_on(board.simulator, wires, glass)
