"""`Device`, the base class of the catalogue's entries, and the types that its methods use."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from enum import IntEnum
from importlib import import_module
from typing import Any, ClassVar, NamedTuple

from ...circuits.findings import Finding, Limit
from ...errors import InputError, IslError
from ...transport import I2C, Pin
from ...transport.protocols import Line
from ..chip import SUPPLY_START_S, Chip
from ..state import NO_POWER, Fields, subset
from ..vcom import VcomOutput
from .keys import NODE_KINDS, Parser

Report = dict[str, Any]  # a device's status, ready for JSON
Table = dict[str, Any]  # a `[settings.NAME]` table, as parsed from TOML


def load(reference: str) -> Any:
    """Import and return what `module:name`, or a bare `module`, refers to.

    A relative module is in this package.
    """
    path, _, name = reference.partition(":")
    module = import_module(path, __package__)
    return getattr(module, name) if name else module


class DeviceConfig(NamedTuple):
    """One `[devices.NAME]` table of a board file, parsed and checked.

    Attributes:
        name: The NAME in its heading.
        chip: The part number.
        keys: The other keys, with quantities in SI units, and buses and lines as paths or names.
    """

    name: str
    chip: str
    keys: Mapping[str, Any]

    @property
    def label(self) -> str:
        """How messages name the device, such as "pmic (ISL78419)"."""
        return f"{self.name} ({self.chip})"

    def nodes(self) -> Iterator[tuple[str, str, str]]:
        """Yield (key, kind, value) for each bus and line. The kind is "i2c", "spi" or "gpio"."""
        for key, spec in self.keys.items():
            if (kind := key.rpartition("_")[2]) in NODE_KINDS:
                yield key, kind, spec


class Stage(IntEnum):
    """The order in which devices are set up. The light is last, once the picture has settled."""

    GAMMA = 1
    VCOM = 2
    LIGHT = 3


class ResetDetection(IntEnum):
    """How well a chip can tell that the panel has lost power."""

    NONE = 0  # it cannot be read
    AMBIGUOUS = 1  # a power-up looks like another tool's write
    OWN_SUPPLY = 2  # it reliably detects a loss of its own supply
    PANEL_SUPPLY = 3  # likewise, and it is the chip that supplies the panel


class FaultInfo(NamedTuple):
    """A fault, for the monitor's log."""

    fault: str  # its name, such as "overcurrent"
    meaning: str  # in words
    strings: tuple[int, ...] = ()  # the LED strings that have failed
    is_over: bool = False  # it came and went
    cuts_power: bool = False  # nothing is worth writing while it lasts


class RegisterDump(NamedTuple):
    """One register's value, as `Board.dump` returns it."""

    address: int | None  # None: the chip has no register pointer
    name: str
    value: int
    fields: dict[str, int]  # by the datasheet's names


class Device(ABC):
    """A catalogue entry. A subclass describes a chip, and an instance is one such chip on a board.

    `Board` reaches every chip through this interface. Most methods have a default that suits a
    simple I2C chip. `chips.state` explains wanted, pending and default settings.

    Args:
        bus: An `I2C` or a `WordBus`, as the device's keys say.
        pins: Its GPIO lines, by board file key.
        defaults: Returns the settings to use where none has been requested.

    Attributes:
        CHIP: The part number.
        NAME: What a device is called if the user does not say.
        KEYS: The parser of each key of `[devices.NAME]`.
        SETTINGS: The keys of `[settings.NAME]`.
        TEMPLATE: Its text for `islctl init`, with the fields {name}, and {i2c} or {spi}.
        MODEL: Its simulator model, as `module:name` so that it loads only when it is used.
        LIMITS: Likewise, the function that checks its `DeviceConfig` against the datasheet's limits
            for `islctl check`, and returns the `Finding`s.
        CLOCK_LIMIT: Likewise, the function that gives `clock_limit` for a part number, or "".
        SELFTEST: The module with its self-test, or "" if it has none.
        SCRIPT: Its `Script` for `islctl export`, as `module:name`. The default records `sync`.
        STAGE: When it is set up.
        RESET_DETECTION: How well it detects a power loss.
        ADDRESSES: The I2C addresses that it answers at.
        HAS_REGISTERS: False if it has no register pointer, and takes every byte as data.
        driver: The chip's driver.
        vcom: Its VCOM output, if it has one.
        start_time_s: Seconds from when the chip answers until the panel's supplies are good.
    """

    CHIP: ClassVar[str]
    NAME: ClassVar[str]
    KEYS: ClassVar[Mapping[str, Parser]]
    SETTINGS: ClassVar[tuple[str, ...]]
    TEMPLATE: ClassVar[str]
    MODEL: ClassVar[str]
    LIMITS: ClassVar[str]
    CLOCK_LIMIT: ClassVar[str] = ""
    SELFTEST: ClassVar[str] = ""
    SCRIPT: ClassVar[str] = "..script:Script"
    STAGE: ClassVar[Stage]
    RESET_DETECTION: ClassVar[ResetDetection]
    ADDRESSES: ClassVar[tuple[int, ...]] = ()
    HAS_REGISTERS: ClassVar[bool] = True

    driver: Chip
    vcom: VcomOutput | None = None
    start_time_s = SUPPLY_START_S

    def __init__(
        self,
        config: DeviceConfig,
        bus: Any,
        pins: Mapping[str, Line],
        defaults: Callable[[], Fields],
    ) -> None:
        self.name = config.name
        self.config = config
        self.bus, self.pins = bus, pins
        self.defaults = defaults
        self._build(bus, pins)

    @abstractmethod
    def _build(self, bus: Any, pins: Mapping[str, Pin]) -> None:
        """Create `driver`, and `vcom` if there is one. Nothing is sent."""

    # The chip

    @classmethod
    def check_keys(cls, given: Mapping[str, object]) -> None:
        """Raise `InputError` if a key is missing from `[devices.NAME]`, or two keys conflict."""
        if "i2c" not in given:
            raise InputError("the i2c key is missing.", "Name the bus, as in i2c = 1.")

    @classmethod
    def clock_limit(cls) -> Limit | None:
        """The range of I2C clock rates that the chip allows, if it has one."""
        return load(cls.CLOCK_LIMIT)(cls.CHIP) if cls.CLOCK_LIMIT else None

    @classmethod
    def probe(cls, bus: I2C, address: int) -> tuple[str, str]:
        """Make a harmless read for `detect`, and return the `state` and `note` of its `Probe`."""
        bus.read_byte(address)
        return "answers", "This chip has no ID, so it could be another at the same address."

    # Its settings

    @abstractmethod
    def resolve(self, table: Table) -> Fields:
        """Check a `[settings.NAME]` table, whose keys are in `SETTINGS`, and return its codes."""

    def to_table(self, fields: Fields) -> Table:
        """Turn codes into a `[settings.NAME]` table: the inverse of `resolve`."""
        return dict(fields)

    def review(self, fields: Fields) -> Iterable[Finding]:
        """Check settings against the datasheet's limits, for `islctl check`."""
        return ()

    def cautions(self, wanted: Fields, change: Fields) -> list[str]:
        """Warnings that `change` may not do what the user expects. `wanted` already includes it."""
        return []

    def forbidden(self, wanted: Fields) -> list[str]:
        """The wanted settings that this board's limits forbid, as they came from other limits."""
        return []

    def for_boot(self, board: Fields, saved: Fields) -> Fields:
        """The settings for a boot: the saved ones, laid over the board file's."""
        return self.driver.LAYOUT.merge(board, saved)

    def at_power_up(self, boot: Fields) -> Fields:
        """The settings that a power-up gives where `boot` is silent.

        A restore requests them as defaults, so that a warm boot ends as a cold one would.
        """
        return {}

    def to_save(self, board: Fields, earlier: Fields, *, profile: bool) -> Fields:
        """The settings for `save` to write. Those that are unknown now keep their earlier values.

        Args:
            board: The board file's settings.
            earlier: The settings that were saved before.
            profile: True if they go to a file that the user named, and not to the one for booting.
        """
        with self.driver.state() as state:
            return self.driver.LAYOUT.merge(earlier, state.wanted)

    def boot_warnings(self, saved: Fields) -> list[str]:
        """Warnings about what the next boot will do with these saved settings."""
        return []

    # Its state

    def off(self) -> int:
        """Its reasons for being off, as the bits of `ChipState.off`."""
        with self.driver.state() as state:
            return state.off

    def needs_putting_back(self) -> bool:
        """Whether it has power, and may hold the trial values of a measurement that has died."""
        with suppress(IslError), self.driver.state() as state:
            return state.has_abandoned_trial and not state.is_unpowered
        return False

    def is_as_wanted(self) -> bool:
        """Whether the chip holds its wanted settings, so that it would come back the same."""
        self.driver.check_power_loss()
        with self.driver.state() as state:
            return not state.pending

    def is_blanked(self) -> bool:
        """Whether the screen that this device follows is blanked. Nothing is sent."""
        return False

    def drive_enable(self) -> None:
        """Hold its enable line, if it has one: low while the power is to be off, and else high."""
        if pin := self.pins.get("enable_gpio"):
            with self.driver.lock():
                if self.off() & NO_POWER:
                    pin.hold_low()
                else:
                    self._enable()

    def _enable(self) -> None:
        """Hold the enable line high. An entry overrides this to wait for its chip to start."""
        self.pins["enable_gpio"].hold()

    def check_ready(self) -> None:  # noqa: B027
        """Raise if the chip is not ready to be written, so that a boot can wait for it."""

    def dump(self) -> list[RegisterDump]:
        """Read each register that can be read. The caller holds the bus lock."""
        return []

    def stored_code(self) -> int | None:
        """The code in its EEPROM, or None unless it has one that can be read."""
        return None

    def last_stored_code(self) -> int | None:
        """`stored_code` as its driver last noted it, or else None. Nothing is sent."""
        with suppress(IslError), self.driver.state() as state:
            return state.notes.get("stored")
        return None

    def faults(self) -> list[FaultInfo]:
        """The faults that it shows now, for the monitor."""
        return []

    def cannot_show(self, fault: FaultInfo) -> bool:
        """Whether the chip cannot show this fault just now, so that its absence proves nothing."""
        return False

    @abstractmethod
    def report(self, *, eeprom: bool, fresh: bool) -> Report:
        """The device's status.

        Args:
            eeprom: Also read the stored code, if the chip allows that.
            fresh: If False, what a write has just verified need not be read again.
        """

    def _given(self, *keys: str) -> dict[str, Any]:
        """Those of these keys that the board file gives, as keyword arguments for the driver."""
        return subset(self.config.keys, *keys)
