"""One measurement of a `Station`: it opens the instruments, and gathers the result."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Self, TypeGuard, TypeVar, cast

from isl_drivers.board import Board
from isl_drivers.board.outputs import pick_vcom
from isl_drivers.board.panel import PanelConfig
from isl_drivers.chips.el5625 import EL5625
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import HardwareError, InputError, IslError

from ..displays import DISPLAYS
from ..displays.command import CommandDisplay
from ..displays.patterns import Picture
from ..displays.protocols import Display
from ..instruments import look_up
from ..meters import METERS
from ..meters.command import CommandMeter
from ..meters.protocols import LightMeter
from ..meters.replies import Reading
from ..meters.sensor import Sensor, SensorMeter
from ..procedures.bench import Bench, backlights_of
from ..procedures.checks import BenchError
from ..procedures.guards import check_powered, holding, naming_unwritten_tables
from ..procedures.inversion import FLICKER_GREY, find_inversion
from ..procedures.panel import AUTO
from ..procedures.vcom import error_fields
from .options import MeterChoice, read_settings
from .result import Listener, Result

if TYPE_CHECKING:
    from isl_drivers.sim.lcd import LCD

T = TypeVar("T")

SIM = "sim"


class Run:
    """The state of one measurement. The modules beside this one each run a kind of measurement."""

    def __init__(
        self,
        board: Board | None,
        device: str | None,
        defaults: Mapping[str, Any],
        options: Mapping[str, Any],
        listener: Listener,
    ) -> None:
        """`defaults` are the station's own keywords, and `options` those of this call."""
        self.device, self.listener, self.own_options = device, listener, options
        self.options = {**defaults, **options}
        self.settings = read_settings(board.config.panel if board else PanelConfig(), self.options)
        self.result: Result[Any] = Result()
        self.dry_run = board is not None and board.wiring.dry_run
        self.result.fields |= {"dry_run": True} if self.dry_run else {}
        self.is_simulated = board is not None and hasattr(board.wiring, "simulator")
        self.bench: Bench | None = None
        self.meter_title, self.display_title = "The station's own meter", ""
        self.step = ""  # what the listener is told is under way
        self._board, self._stack = board, ExitStack()
        self._notes: list[list[str]] = []  # the instruments' own lists of warnings
        self._failures: list[IslError] = []
        self._unzeroed: SensorMeter | None = None  # a sensor that awaits `zero_on_black`

    @contextmanager
    def running(self) -> Iterator[Self]:
        """Enclose the measurement. At its end the instruments are closed, and errors are noted."""
        try:
            with self._stack:
                yield self
            if self._failures:  # none of them is bad input any more, as the chips have been set
                first = self._failures.pop(0)
                raise HardwareError(str(first), kind=first.kind.replace("bad-input", "file"))
        except BaseException as error:
            kind = error.kind if isinstance(error, IslError) else "interrupted"
            if isinstance(error, BenchError):
                self.result.fields["checks"] = [check.as_json() for check in error.checks]
            self.result.fields["error"] = {"kind": kind, "message": error_fields(error)["reason"]}
            raise
        finally:
            self.pass_on_notes()
            self.warn(*map(str, self._failures))

    @property
    def board(self) -> Board:
        if self._board is None:
            raise InputError("this needs a board.", "Name a board file with -b, or try --sim.")
        return self._board

    def vcom(self) -> VcomOutput:
        return pick_vcom(self.board, self.device)

    def enter(self, thing: T) -> T:
        """If `thing` is a context manager, enter it until the measurement ends."""
        if isinstance(thing, AbstractContextManager):
            self._stack.enter_context(thing)
        return thing

    def need_meter(self) -> None:
        """Insist on a meter. On the simulator, the simulated panel is the meter and the display."""
        meter, display = self.settings.meter, self.settings.display
        if meter is None and not self.is_simulated:
            raise InputError("no meter was given.", "Add one, as in --meter iio:ads1015.")
        if meter in (None, SIM):
            self.settings = self.settings._replace(meter=SIM, display=display or SIM)

    def open_bench(
        self,
        vcom: VcomOutput | None = None,
        gamma: EL5625 | None = None,
        *,
        flicker: bool = True,
        limit: Reading | None = None,
        full_duty: bool = True,
    ) -> Bench:
        """Claim the chips that will move, and open the meter and the display. No chip is written.

        Args:
            flicker: Whether flicker will be measured, which a slow sensor cannot do.
            limit: The flicker limit, in whose unit a sensor then gives its readings.
            full_duty: False to leave the backlight as it is, whatever the meter needs.
        """
        settings, board = self.settings, self._board
        if self.dry_run and settings.meter != SIM:
            raise InputError(
                "a dry run changes nothing on the panel, so a real meter cannot be used.",
                "Use --meter sim.",
            )
        if board:
            check_powered(board)
            self.enter(holding(board, [chip.name for chip in (vcom, gamma) if chip]))
        uses_panel = settings.display is not None and SIM in (settings.meter, settings.display)
        panel = self._simulated_panel(vcom, gamma) if uses_panel else None
        meter = self._as_light_meter(self._open_meter(panel, vcom), flicker, limit)
        for method in ["flicker"] * flicker + ["luminance"] * (gamma is not None or not flicker):
            if not hasattr(meter, method):
                raise InputError(f"the meter has no {method}() method, which this needs.")
        display = self.open_display(panel)

        # The backlight's PWM would alias in a sensor, and would be read as flicker. But with a
        # meter and a picture that are both the user's own, the light is theirs to set as well.
        is_sensor = isinstance(meter, SensorMeter)
        is_ours = display is not None or getattr(meter, "needs_steady_light", False)
        holds_light = full_duty and (is_sensor or (flicker and is_ours))
        backlights = backlights_of(board) if board and holds_light else []
        self.bench = Bench(
            meter,
            display,
            backlights=backlights,
            board=board,
            settle_s=settings.settle,
            skip_checks=settings.skip_check,
            clock=self.board.wiring.clock if settings.meter == SIM else None,
        )
        if board:
            self.enter(naming_unwritten_tables(board))
        if isinstance(meter, SensorMeter) and meter.dark is None and not backlights:
            # An amplifier's bias would count as steady light, and make the flicker look smaller.
            self._unzeroed = meter if flicker and display else None
            level = "that of a black picture" if self._unzeroed else "zero"
            if gamma is None:  # otherwise there may be no table yet, and so no black
                self.zero_on_black()
            self.warn(f"the sensor's dark level is taken as {level}. --dark gives it.")
        self.enter(self.bench.checking(self.pass_on_notes))
        return self.bench

    def zero_on_black(self) -> None:
        """Take the sensor's dark level from a black picture, if `open_bench` left that to do."""
        meter, self._unzeroed = self._unzeroed, None
        if meter and self.bench:
            self.bench.show(Picture("grey", 0))
            meter.zero()

    def open_display(self, panel: "LCD | None" = None) -> Display | None:
        """Open the display, if there is one. `panel` is the simulated one that the meter sees."""
        choice, size = self.settings.display, self.settings.size
        if choice is None:
            if self.options.get("pattern") or size:
                raise InputError("--pattern and --size are for a display.", "Add --display.")
            return None
        self.display_title = "From the station's own program"
        if choice == SIM or self.dry_run:
            self.display_title = "Simulated"
            display: Display = (panel or self._simulated_panel(None, None)).display
        elif panel:
            raise InputError(
                "the simulated meter sees only the simulated panel.", "Use --display sim."
            )
        elif hasattr(choice, "show"):
            display = cast(Display, choice)
        elif not isinstance(choice, str):
            raise InputError("the display has no show() method.")
        elif row := look_up("display", choice, DISPLAYS):
            self.display_title = row.title
            display = self.enter(row.open(choice.partition(":")[2], size))
        elif size is None:
            raise InputError(
                f"--display {choice!r} is taken for a command, which needs --size.",
                "Give the panel's resolution, as in --size 800x480. "
                "Or use fb, window, manual or sim.",
            )
        else:
            display = self.enter(CommandDisplay(choice, size, timeout_s=self.settings.timeout))
        self._notes.append(getattr(display, "notes", []))
        self.pass_on_notes()
        return display

    def show_flicker_pattern(self, bench: Bench, limit: Reading | None = None) -> None:
        """Put up the inversion pattern, after finding it if need be.

        With no display, the user has put a pattern up.
        """
        if bench.display is None:
            return
        kind = self.settings.pattern
        if kind == AUTO:
            kind = find_inversion(bench, self.vcom(), unit=limit.unit if limit else "")
            self.listener.note(f"The panel has {kind} inversion.")
        self.result.fields["pattern"] = kind
        bench.show(Picture(kind, FLICKER_GREY))

    def count_readings(self, bench: Bench, step: str, expected: int) -> None:
        """Tell the listener of each reading from now on."""
        self.step = step
        bench.on_reading = lambda: self.listener.progress(self.step, bench.readings, expected)

    def warn(self, *texts: str) -> None:
        """Add warnings to the result, each once."""
        for text in texts:
            if text not in self.result.warnings:
                self.result.warnings.append(text)
                self.listener.warn(text)

    def pass_on_notes(self) -> None:
        """Warn of whatever the instruments have remarked on so far."""
        for notes in self._notes:
            self.warn(*notes)

    def conclude(self, fields: Mapping[str, object]) -> None:
        """Add fields to the result. A `result` of FAIL among them fails it."""
        self.result.fields |= fields
        if fields.get("result") == "FAIL":
            failure = {"kind": "calibration-failed", "message": fields["reason"]}
            self.result.fields["error"] = failure

    def write(self, path: str | None, writer: Callable[[str], None]) -> None:
        """Make the file that the user asked for, if any, unless this is a dry run."""
        if path is not None:
            with self.after_verdict():
                if not self.dry_run:
                    writer(path)
                self.result.fields["path"] = path

    @contextmanager
    def after_verdict(self) -> Iterator[None]:
        """Put off an error in the block until the run ends, so that the other files are written."""
        try:
            yield
        except IslError as error:
            self._failures.append(error)

    def _open_meter(self, panel: "LCD | None", vcom: VcomOutput | None) -> MeterChoice:
        choice, timeout_s = self.settings.meter, self.settings.timeout
        row = look_up("meter", choice, METERS) if isinstance(choice, str) else None
        if isinstance(choice, str) and choice != SIM and row is None:
            return CommandMeter(choice, timeout_s=timeout_s, pattern=self.settings.meter_pattern)
        if self.settings.meter_pattern is not None:
            raise InputError(
                "--meter-pattern is only for a meter that is a shell command.", "Leave it out."
            )
        if choice == SIM:
            from ._simulated import flicker_meter

            self.meter_title = "A simulated photodiode"
            return cast(Sensor, panel.sensor) if panel else flicker_meter(self.board, vcom)
        if row is None:
            return choice  # the user's own object, which is theirs to open and close
        self.meter_title = row.title
        meter = row.open(str(choice).partition(":")[2], timeout_s=timeout_s)
        if hasattr(meter, "refresh_hz"):  # an analyser synchronises to it
            meter.refresh_hz = self.settings.refresh
        self.enter(meter)
        if _is_sensor(meter):
            self.listener.note(f"Reading {meter}.")
        return meter

    def _as_light_meter(self, meter: object, flicker: bool, limit: Reading | None) -> LightMeter:
        """Make a meter of a sensor's samples, or of a function that gives a reading."""
        self._notes.append(getattr(meter, "notes", []))
        if _is_sensor(meter):
            if flicker and hasattr(meter, "check_fast"):
                meter.check_fast()
            return SensorMeter(
                meter,
                dark=self.settings.dark,
                refresh=self.settings.refresh,
                decibels=limit is not None and limit.unit == "dB",
            )
        if callable(meter) and not hasattr(meter, "flicker"):
            return SimpleNamespace(flicker=meter, luminance=meter)
        return cast(LightMeter, meter)  # which `open_bench` checks

    def _simulated_panel(self, vcom: VcomOutput | None, gamma: EL5625 | None) -> "LCD":
        from ._simulated import panel_on

        return panel_on(self.board, self.settings, vcom, gamma)


def _is_sensor(meter: object) -> TypeGuard[Sensor]:
    return hasattr(meter, "record") and hasattr(meter, "unit") and not hasattr(meter, "flicker")
