"""A display, a meter and the backlight behind the panel, used together."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from isl_drivers.chips.isl97635a import ISL97635A, BacklightSettings, Mode
from isl_drivers.errors import HardwareError, MeterError
from isl_drivers.transport import Clock
from isl_drivers.transport.clock import SystemClock

from ..checks import Checklist
from ..displays.patterns import Picture
from ..displays.protocols import Display
from ..meters.protocols import LightMeter, take_reading
from ..meters.replies import Reading, take_luminance
from ..meters.sensor import SensorMeter

SETTLE_S = 0.1  # for the liquid crystal, after the voltage itself has settled

_LONGEST_SETTLE_S = 3.0  # a wait that has reached this grows no further
_BLACK_WAITS = 10  # usual waits, before a black picture serves as the dark level
_FULL = BacklightSettings(on=True, mode=Mode.SMBUS, brightness=255)


class Bench:
    """A display and a light meter, used together to measure a panel.

    Args:
        display: What shows the pictures. Without one, the user puts the picture up.
        backlights: The drivers that `lit` holds at full duty.
        settle_s: Seconds to wait after each change, for the liquid crystal to respond.
        clock: What waits for a picture. By default, the system's clock.
        waived: The names of the checks to skip, such as "linear-white".

    Attributes:
        guards: Each is called after every reading, and raises to reject it.
        on_reading: Called after those, for example to advance a progress bar.
        readings: How many readings have been taken.
        luminances: How many of those were of luminance.
        flicker_unit: The unit of the flicker, or empty until the limit or the meter has given one.
        luminance_unit: Likewise.
        usual_duty: The backlight's duty before `lit` raised it, from 0 to 1.
    """

    def __init__(
        self,
        meter: LightMeter,
        display: Display | None = None,
        backlights: Sequence[ISL97635A] = (),
        settle_s: float = SETTLE_S,
        clock: Clock | None = None,
        waived: Collection[str] = (),
    ) -> None:
        self.meter, self.display, self.settle_s = meter, display, settle_s
        self.checks = Checklist(waived)
        self.guards: list[Callable[[], None]] = []
        self.on_reading: Callable[[], object] = lambda: None
        self.readings = self.luminances = 0
        self.usual_duty = 1.0
        self.flicker_unit = self.luminance_unit = ""
        self._backlights, self._clock = backlights, clock or SystemClock()

    @contextmanager
    def lit(self) -> Iterator[None]:
        """Hold the backlights on at full duty, and put them back however the block ends.

        A dimmed backlight's PWM would alias in the meter. A `SensorMeter` with no dark level first
        measures one.
        """
        with ExitStack() as holds:
            for chip in self._backlights:
                holds.enter_context(chip.hold())
            self.usual_duty = max(map(_duty, self._backlights), default=1.0)
            try:
                for chip in self._backlights:
                    chip.configure(_FULL)
                if isinstance(self.meter, SensorMeter) and self.meter.dark is None:
                    self._zero(self.meter)
                yield
            except HardwareError:
                self._guard()  # a power loss, say, explains more than the error that it led to
                raise

    def show(self, picture: Picture) -> None:
        """Show a picture, if there is a display, and wait for the panel to settle."""
        if self.display is not None:
            self.display.show(picture)
        self._clock.sleep(self.settle_s)

    def can_show(self, picture: Picture) -> bool:
        """Whether the display takes a picture. A user's own may refuse one in any way."""
        with suppress(Exception):
            self.show(picture)
            return True
        return False

    def wait_longer(self) -> bool:
        """Double the wait after each change. Returns False if it is at its limit already."""
        if self.settle_s >= _LONGEST_SETTLE_S:
            return False
        self.settle_s = max(2 * self.settle_s, SETTLE_S)
        return True

    def flicker(self) -> Reading:
        """Read the flicker of whatever is shown.

        Raises:
            MeterError: The meter gave no usable reading, or its unit or its sign is wrong.
        """
        reading = take_reading(self.meter.flicker)
        self.flicker_unit = _same_unit(self.flicker_unit, reading)
        if reading.value < 0 and self.flicker_unit in ("%", "V"):
            raise MeterError(
                f"the meter gave {reading}, but one in {self.flicker_unit} cannot be negative.",
                "If it reads in decibels, give the limit in dB.",
            )
        self._count()
        return reading

    def luminance(self) -> float:
        """Read the light of whatever is shown, in `luminance_unit`. It raises like `flicker`."""
        reading = take_luminance(self.meter.luminance)
        self.luminance_unit = _same_unit(self.luminance_unit, reading)
        self._count()
        self.luminances += 1
        return reading.value

    def _count(self) -> None:
        self._guard()
        self.readings += 1
        self.on_reading()

    def _guard(self) -> None:
        for guard in self.guards:
            guard()

    def _zero(self, meter: SensorMeter) -> None:
        """Take the dark level with the backlights off or, if there are none, from black."""
        if not self._backlights:
            self.show(Picture("grey", 0))
            self._clock.sleep(_BLACK_WAITS * self.settle_s)
        for chip in self._backlights:
            chip.off()
        self._clock.sleep(self.settle_s)
        meter.zero()
        for chip in self._backlights:
            chip.on()
        self._clock.sleep(self.settle_s)


def _duty(chip: ISL97635A) -> float:
    """A backlight's level or brightness, from 0 to 1. It is 1 in PWMI mode."""
    settings = chip.settings()
    if isinstance(settings.level, int):
        return settings.level / 0xFFFF
    return settings.brightness / 255 if isinstance(settings.brightness, int) else 1.0


def _same_unit(unit: str, reading: Reading) -> str:
    """Return the unit that is now known, or raise `MeterError` if the reading has another."""
    if unit and reading.unit not in ("", unit):
        raise MeterError(
            f"the meter reads in {reading.unit}, but the limit or an earlier reading is in {unit}.",
            "Use one unit: meters differ on how the two relate.",
        )
    return unit or reading.unit
