"""A display, a meter and the backlight behind the panel, used together."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from isl_drivers.board import Board
from isl_drivers.calibration.displays.patterns import Picture
from isl_drivers.calibration.displays.protocols import Display
from isl_drivers.calibration.meters.protocols import LightMeter, take_reading
from isl_drivers.calibration.meters.replies import Reading, take_luminance
from isl_drivers.calibration.meters.sensor import SensorMeter
from isl_drivers.chips import ISL97635A, VcomOutput
from isl_drivers.errors import InputError, MeterError
from isl_drivers.inversions import INVERSIONS
from isl_drivers.transport import Clock
from isl_drivers.transport.clock import SystemClock

from ._backlight import at_full_duty
from .guards import power_watch
from .vcom import SETTLE_S, check_settling, linear, search_range, sweep

FLICKER_GREY = 128  # of a flicker pattern's lit sub-pixels

_TRIAL_POSITIONS = (0.15, 0.85, 0.5)  # in the VCOM range: one at least is far from the best code
_CLEAR_LEAD = 2  # the right pattern flickers over this many times as much as the next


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

    Attributes:
        readings: How many readings have been taken.
        luminance_unit: The unit of the luminance readings, or empty until the meter has given one.
        usual_duty: The backlight's duty before `lit` raised it, from 0 to 1.

    Raises:
        InputError: `settle_s` is negative, or absurdly long.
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
    ) -> None:
        check_settling(settle_s)
        self.meter, self.display, self.settle_s = meter, display, settle_s
        self.on_reading = on_reading
        self.readings = 0
        self.luminance_unit = ""
        self.usual_duty = 1.0
        self._backlights = backlights
        self._clock = clock or SystemClock()
        self._is_lit = False
        self._checks = [power_watch(board)] if board else []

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
            for chip in self._backlights:
                stack.enter_context(chip.claim())
            duties = [stack.enter_context(at_full_duty(chip)) for chip in self._backlights]
            self.usual_duty = max(duties, default=1.0)
            if duties and isinstance(self.meter, SensorMeter) and self.meter.dark is None:
                self._zero(self.meter)
            self._is_lit = True
            try:
                yield
            finally:
                self._is_lit = False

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
                "For a frame buffer, put the depth on the kernel command line and reboot, as in "
                "video=HDMI-A-1:800x480M-32@60.",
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


def find_inversion(bench: Bench, output: VcomOutput) -> str:
    """Find the panel's inversion scheme, and return the name of its flicker pattern.

    With VCOM away from its best value, the pattern that matches the inversion flickers most. Every
    pattern is tried at up to three VCOM codes, and VCOM is then put back.

    Raises:
        InputError: The bench has no display.
        MeterError: No pattern stands out, or the meter failed.
    """
    if bench.display is None:
        raise InputError("finding the inversion takes a display.", "Add --display.")
    with output.claim():
        return _find_inversion(bench, output)


def _find_inversion(bench: Bench, output: VcomOutput) -> str:
    codes = search_range(output)
    readings: list[Reading] = []
    for position in _TRIAL_POSITIONS:
        for kind in INVERSIONS:
            bench.show(Picture(kind, FLICKER_GREY))
            code = codes[int(position * len(codes))]
            (sample,) = sweep(output, [code], bench.flicker, settle_s=bench.settle_s)
            readings += [sample.reading] if sample.reading else []
        levels = linear(readings)
        latest = levels[-len(INVERSIONS) :]
        (second, _), (most, kind) = sorted(zip(latest, INVERSIONS, strict=True))[-2:]
        if most > _CLEAR_LEAD * second and most > 2 * _CLEAR_LEAD * min(latest):
            return kind
        # Under frame inversion, every pattern flickers alike, and all of them follow VCOM.
        rounds = [levels[at : at + len(latest)] for at in range(0, len(levels), len(latest))]
        if max(map(min, rounds)) > 1.5 * min(map(max, rounds)):
            return "frame"
    raise MeterError(
        "no pattern flickers clearly more than the others.",
        "Check that the picture is unscaled and that the probe is on the panel, "
        "or name the inversion with --pattern.",
    )
