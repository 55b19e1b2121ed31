"""A display, a meter and the backlight behind the panel, used together."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from isl_drivers.board import Board
from isl_drivers.chips.isl97635a import ISL97635A
from isl_drivers.errors import InputError, MeterError
from isl_drivers.messages import unknown
from isl_drivers.transport import Clock
from isl_drivers.transport.clock import SystemClock

from ..displays.patterns import Picture
from ..displays.protocols import Display
from ..meters.protocols import LightMeter, take_reading
from ..meters.replies import Reading, take_luminance
from ..meters.sensor import SensorMeter
from ._backlight import at_full_duty, at_half_current
from .checks import FIXES
from .guards import power_watch
from .vcom import SETTLE_S, check_settling


def backlights_of(board: Board) -> list[ISL97635A]:
    """Return the board's backlight drivers, for a `Bench`'s `backlights`."""
    return [board[name] for name in board if isinstance(board[name], ISL97635A)]


class Bench:
    """A display and a light meter, used together to measure a panel.

    Args:
        display: What shows the pictures. Without one, the user puts the picture up.
        backlights: The drivers that `lit` holds at full duty.
        board: If given, a reading raises `HardwareError` once this board has lost power.
        settle_s: Seconds to wait after each change, for the liquid crystal to respond.
        clock: What does the waiting. By default, the system's clock.
        on_reading: Called after every reading, for example to advance a progress bar.
        skip_checks: The names of bench checks to waive, such as "linear-white".

    Attributes:
        readings: How many readings have been taken.
        luminance_unit: The unit of the luminance readings, or empty until the meter has given one.
        usual_duty: The backlight's duty before `lit` raised it, from 0 to 1.

    Raises:
        InputError: `settle_s` is negative, or absurdly long; or a check's name is unknown.
    """

    def __init__(
        self,
        meter: LightMeter,
        display: Display | None = None,
        *,
        backlights: Sequence[ISL97635A] = (),
        board: Board | None = None,
        settle_s: float = SETTLE_S,
        clock: Clock | None = None,
        on_reading: Callable[[], object] | None = None,
        skip_checks: Collection[str] = (),
    ) -> None:
        check_settling(settle_s)
        for name in set(skip_checks) - FIXES.keys():
            raise unknown("check", name, FIXES)
        self.skip_checks = skip_checks
        self.meter, self.display, self.settle_s = meter, display, settle_s
        self.on_reading = on_reading
        self.readings = 0
        self.luminance_unit = ""
        self.usual_duty = 1.0
        self._backlights = backlights
        self._dimmable = backlights or (backlights_of(board) if board else ())
        self._clock = clock or SystemClock()
        self._is_lit = False
        self._checks = [power_watch(board)] if board else []
        if display is not None and hasattr(display, "check"):
            self._checks.append(display.check)

    @contextmanager
    def checking(self, check: Callable[[], None]) -> Iterator[None]:
        """Call `check` after each reading in the block. It raises to reject the reading."""
        self._checks.append(check)
        try:
            yield
        finally:
            self._checks.remove(check)

    @contextmanager
    def lit(self) -> Iterator[None]:
        """Hold the backlights on at full duty, and put them back however the block ends.

        A dimmed backlight's PWM would alias in the meter. A `SensorMeter` with no dark level first
        measures one, with the backlights off. Blocks may be nested.
        """
        if self._is_lit:
            yield
            return
        with ExitStack() as stack:
            duties = [stack.enter_context(at_full_duty(chip)) for chip in self._backlights]
            self.usual_duty = max(duties, default=1.0)
            if duties and isinstance(self.meter, SensorMeter) and self.meter.dark is None:
                self._zero(self.meter)
            self._is_lit = True
            try:
                yield
            finally:
                self._is_lit = False

    @contextmanager
    def dimmed(self) -> Iterator[bool]:
        """Halve the LED current for the block. Yields whether there is a backlight to dim."""
        with ExitStack() as stack:
            for chip in self._dimmable:
                stack.enter_context(at_half_current(chip))
            yield bool(self._dimmable)

    def show(self, picture: Picture) -> None:
        """Show a picture, if there is a display, and wait for the panel to settle."""
        if self.display is not None:
            self.display.show(picture)
        self._clock.sleep(self.settle_s)

    def flicker(self) -> Reading:
        """Read the flicker of whatever is shown. `calibrate` and `sweep` take this as a meter.

        Raises:
            MeterError: The meter gave no usable reading.
        """
        return self._take(lambda: take_reading(self.meter.flicker))

    def luminance(self, grey: int | None = None) -> float:
        """Read the luminance, in `luminance_unit`.

        Args:
            grey: A level from 0 to 255 to fill the screen with first. By default the picture stays.

        Raises:
            MeterError: The meter gave no usable reading, or changed its unit.
        """
        if grey is not None:
            self.show(Picture("grey", grey))
        value, unit = self._take(lambda: take_luminance(self.meter.luminance))
        if unit and self.luminance_unit not in ("", unit):
            raise MeterError(f"the meter changed its unit from {self.luminance_unit} to {unit}.")
        self.luminance_unit = self.luminance_unit or unit
        return value

    def check_greys(self) -> None:
        """Raise `InputError` unless there is a display that can show all 256 greys."""
        if self.display is None:
            raise InputError("greys cannot be measured with no display.", "Add --display.")
        if (bits := getattr(self.display, "bits", 8)) < 8:
            raise InputError(
                f"the display shows only {bits} bits of each colour, and gamma needs 8.",
                "For a frame buffer, put the panel's connector and size on the kernel command "
                "line, as in video=DPI-1:800x480-32, with no M and no refresh rate. Then reboot.",
            )

    def _take(self, read: Callable[[], Reading]) -> Reading:
        try:
            reading = read()
        except MeterError:
            self._check()  # a power loss, say, explains more than the meter's own error
            raise
        self._check()
        self.readings += 1
        if self.on_reading:
            self.on_reading()
        return reading

    def _check(self) -> None:
        for check in self._checks:
            check()

    def _zero(self, meter: SensorMeter) -> None:
        try:
            for chip in self._backlights:
                chip.off()
            self._clock.sleep(self.settle_s)
            meter.zero()
        finally:
            for chip in self._backlights:
                chip.on()
        self._clock.sleep(self.settle_s)
