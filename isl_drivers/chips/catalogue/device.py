"""What a catalogue entry gives. Its class describes a chip, and an instance is one on a board."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import IntEnum
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from isl_drivers.chips.state import NO_POWER, Fields

from ...errors import InputError
from ...transport import I2C, Pin
from ...transport.protocols import Line
from ..chip import SUPPLY_START_S, Chip
from ..vcom import VcomOutput
from .keys import NODE_KINDS, Parser

if TYPE_CHECKING:
    from ...circuits.findings import Finding, Limit

Report = dict[str, Any]  # as JSON gives it
Table = dict[str, Any]  # as TOML gives it


class DeviceConfig(NamedTuple):
    name: str
    chip: str
    keys: Mapping[str, Any]  # parsed: quantities in SI units, buses as paths or names

    @property
    def label(self) -> str:
        return f"{self.name} ({self.chip})"

    def nodes(self) -> Iterator[tuple[str, str, str]]:
        """(key, kind, value) for each bus and line. The kind is "i2c", "spi" or "gpio"."""
        for key, spec in self.keys.items():
            if (kind := key.rpartition("_")[2]) in NODE_KINDS:
                yield key, kind, spec


class Stage(IntEnum):
    """The order of set-up. The light comes last, once the others have settled."""

    GAMMA = 1
    VCOM = 2
    LIGHT = 3


class ResetDetection(IntEnum):
    """How well a chip can tell that the panel has lost power."""

    NONE = 0  # it cannot be read
    AMBIGUOUS = 1  # a power-up looks like another tool's write
    OWN_SUPPLY = 2  # of its own supply
    PANEL_SUPPLY = 3  # and it feeds the panel


class FaultInfo(NamedTuple):
    """A fault, for the monitor's log."""

    fault: str
    meaning: str
    strings: tuple[int, ...] = ()
    is_over: bool = False  # it came and went
    cuts_power: bool = False  # nothing is worth writing while it lasts


class Dumped(NamedTuple):
    """One register, as it reads."""

    address: int | None  # None: the chip has no register pointer
    name: str
    value: int
    fields: dict[str, int]  # by the datasheet's names


class Device(ABC):
    CHIP: ClassVar[str]
    NAME: ClassVar[str]  # what a device is called if the user does not say
    KEYS: ClassVar[Mapping[str, Parser]]  # of [devices.NAME]
    SETTINGS: ClassVar[tuple[str, ...]]  # the keys of [settings.NAME]
    TEMPLATE: ClassVar[str]  # for `init`, with {name} and {i2c} or {spi}
    MODEL: ClassVar[str]  # as `module:name`, so that the simulator loads only when it is used
    SELFTEST: ClassVar[str] = ""  # likewise, if it has one
    STAGE: ClassVar[Stage]
    RESET_DETECTION: ClassVar[ResetDetection]
    ADDRESSES: ClassVar[tuple[int, ...]] = ()  # on I2C
    HAS_REGISTERS: ClassVar[bool] = True  # or else it takes bare bytes
    LOOKALIKES: ClassVar[Mapping[str, str]] = {}  # parts that are refused, and why

    driver: Chip
    vcom: VcomOutput | None = None
    start_time_s = SUPPLY_START_S  # its logic answers this long before the panel's rails are up

    def __init__(
        self,
        config: DeviceConfig,
        bus: Any,
        pins: Mapping[str, Line],
        defaults: Callable[[], Fields],
    ) -> None:
        """`pins` are by key. `underneath` gives what is wanted where nothing was asked."""
        self.name = config.name
        self.config = config
        self.bus, self.pins = bus, pins
        self.defaults = defaults
        self._build(bus, pins)

    @abstractmethod
    def _build(self, bus: Any, pins: Mapping[str, Pin]) -> None:
        """Make `driver`, and `vcom` if there is one. Nothing is sent."""

    # The chip

    @classmethod
    def check_keys(cls, given: Mapping[str, Any]) -> None:
        if "i2c" not in given:
            raise InputError("the i2c key is missing.", "Name the bus, as in i2c = 1.")

    @classmethod
    @abstractmethod
    def limits(cls, config: DeviceConfig) -> "Iterable[Finding]":
        """The board file's values, held against the datasheet."""

    @classmethod
    def clock_limit(cls) -> "Limit | None":
        """Of its I2C bus."""
        return None

    @classmethod
    def probe(cls, bus: I2C, address: int) -> tuple[str, str]:
        """For `detect`: a harmless read, and what its answer proves."""
        bus.read_byte(address)
        return "answers", "This chip has no ID, so it could be another at the same address."

    # Its settings

    @abstractmethod
    def resolve(self, table: Table) -> Fields:
        """Check a `[settings.NAME]` table, whose keys are among `SETTINGS`."""

    def spell(self, fields: Fields) -> Table:
        """The inverse of `resolve`."""
        return dict(fields)

    def review(self, fields: Fields) -> "Iterable[Finding]":
        """For `check`: the settings, held against the datasheet."""
        return ()

    def cautions(self, wanted: Fields, change: Fields) -> list[str]:
        """What will surprise the user about `change`, which has led to `wanted`."""
        return []

    def forbidden(self, wanted: Fields) -> list[str]:
        """Those settings that were asked for under other limits than this board's."""
        return []

    def for_boot(self, board: Fields, saved: Fields) -> Fields:
        return self.driver.LAYOUT.merge(board, saved)

    def at_power_up(self, boot: Fields) -> Fields:
        """What a cold boot has besides `boot`, and so what a warm one must set."""
        return {}

    def to_save(self, board: Fields, earlier: Fields, *, profile: bool) -> Fields:
        """What `save` keeps in place of `earlier`. A setting that is unknown is not lost."""
        with self.driver.state() as state:
            return self.driver.LAYOUT.merge(earlier, state.wanted)

    def boot_warnings(self, saved: Fields) -> list[str]:
        return []

    # Its state

    def off(self) -> int:
        """The record's reasons for it to be off."""
        with self.driver.state() as state:
            return state.off

    def is_as_wanted(self) -> bool:
        """Whether switching the power off and on would leave it as it is."""
        self.driver.check_power_loss()
        with self.driver.state() as state:
            return not state.pending

    def is_blanked(self) -> bool:
        """Whether the screen that it follows is. Asking causes no transfer."""
        return False

    def drive_enable(self) -> None:
        """Hold its enable line, if it has one, as the record wants it."""
        if pin := self.pins.get("enable_gpio"):
            with self.driver.lock():
                pin.hold_low() if self.off() & NO_POWER else self._enable()

    def _enable(self) -> None:
        self.pins["enable_gpio"].hold()

    def check_ready(self) -> None:  # noqa: B027
        """At boot, before anything is written: fail if it is worth waiting for."""

    def dump(self) -> list[Dumped]:
        """Each register that can be read. The caller holds the lock."""
        return []

    def stored_code(self) -> int | None:
        """What its EEPROM holds, if it has one that can be read."""
        return None

    def faults(self) -> list[FaultInfo]:
        return []

    def hides(self, fault: FaultInfo) -> bool:
        """Whether, as it is now, it could not show a trouble that it still has."""
        return False

    @abstractmethod
    def report(self, *, eeprom: bool, fresh: bool) -> Report:
        """Unless `fresh`, what has just been verified need not be read again."""

    def _given(self, *keys: str) -> dict[str, Any]:
        """Those of these keys that the board file has, as a driver's arguments."""
        return {key: self.config.keys[key] for key in keys if key in self.config.keys}
