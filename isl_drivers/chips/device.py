"""`Device`, the base class of the chips' entries, and the types that its methods use."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

from ..circuits.findings import Finding
from ..errors import InputError
from ..keys import NODE_KINDS, Parser
from ..transport import I2C
from ..transport.protocols import Line
from .chip import Chip
from .state import Fields, subset
from .steps import Read, Register, play
from .vcom import VcomOutput

Report = dict[str, Any]  # a device's status, ready for JSON
SettingsTable = dict[str, Any]  # a `[settings.NAME]` table, as parsed from TOML
Readings = dict[Register, int]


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
    """A chip's entry. A subclass describes a chip, and an instance is one such chip on a board.

    It joins the driver to the board file: its keys, its settings as users write them, and its
    status. Most methods have a default that suits a simple I2C chip. Beside the subclass's module
    is `template.toml.in`: its text for `islctl init`, with {name}, and {i2c} or {spi}.

    Args:
        bus: An `I2C` or a `WordBus`, as the device's keys say.
        pins: Its GPIO lines, by board file key.

    Attributes:
        DRIVER: The driver's class.
        NAME: What a device is called if the user does not say.
        KEYS: The parser of each key of `[devices.NAME]`.
        ARGUMENTS: Those of them that the driver takes. It also takes each `_gpio` line as a `_pin`.
        SETTINGS: The keys of `[settings.NAME]`.
        MODEL: Its simulator model, as `module:name` so that it loads only when it is used.
        LIMITS: Likewise, the function that checks its `DeviceConfig` for `islctl check`. The
            default knows the chips in `circuits.rules`.
        SELFTEST: Likewise, the module with its self-test, or "" if it has none.
        SCRIPT: Likewise, its `Script` for `islctl export`, or "" if it cannot be exported.
        STAGE: When it is set up.
        SUPPLIES_PANEL: Whether the panel, and the other chips' outputs, are powered by it.
        ADDRESSES: The I2C addresses that it answers at.
        REGISTERS: Those that a register pointer selects, for `dump`, `--trace` and the dry run.
        driver: The chip's driver.
    """

    DRIVER: ClassVar[Any]
    NAME: ClassVar[str]
    KEYS: ClassVar[Mapping[str, Parser]]
    ARGUMENTS: ClassVar[tuple[str, ...]] = ()
    SETTINGS: ClassVar[tuple[str, ...]]
    MODEL: ClassVar[str]
    LIMITS: ClassVar[str] = "isl_drivers.circuits.rules:check_keys"
    SELFTEST: ClassVar[str] = ""
    SCRIPT: ClassVar[str] = ""
    STAGE: ClassVar[Stage]
    SUPPLIES_PANEL: ClassVar[bool] = False
    ADDRESSES: ClassVar[tuple[int, ...]] = ()
    REGISTERS: ClassVar[tuple[Register, ...]] = ()

    driver: Chip

    def __init__(self, config: DeviceConfig, bus: Any, pins: Mapping[str, Line]) -> None:
        self.name, self.config, self.bus, self.pins = config.name, config, bus, pins
        arguments = subset(config.keys, *self.ARGUMENTS)
        arguments |= {key.replace("_gpio", "_pin"): line for key, line in pins.items()}
        self.driver = self.DRIVER(bus, name=self.name, **arguments)

    @property
    def vcom(self) -> VcomOutput | None:
        """Its VCOM output, if it has one."""
        return self.driver if isinstance(self.driver, VcomOutput) else None

    # The chip

    @classmethod
    def check_keys(cls, given: Mapping[str, object]) -> None:
        """Raise `InputError` if a key is missing from `[devices.NAME]`, or two keys conflict."""
        if "i2c" not in given:
            raise InputError("the i2c key is missing.", "Name the bus, as in i2c = 1.")

    @classmethod
    def probe(cls, bus: I2C, address: int) -> tuple[str, str]:
        """Make a harmless read for `detect`, and return the `state` and `note` of its `Probe`."""
        bus.read_byte(address)
        return "answers", "This chip has no ID, so it could be another at the same address."

    @classmethod
    def peek(cls, config: DeviceConfig, bus: I2C) -> Readings:
        """The registers that can be read with no write at all, for a dry run to copy."""
        return {register: play([Read(register)], bus, bus.clock) for register in cls.REGISTERS}

    # Its settings

    @abstractmethod
    def resolve(self, table: SettingsTable) -> Fields:
        """Check a `[settings.NAME]` table, whose keys are in `SETTINGS`, and return its codes."""

    def to_table(self, fields: Fields) -> SettingsTable:
        """Turn codes into a `[settings.NAME]` table: the inverse of `resolve`."""
        return dict(fields)

    def key_of(self, field: str) -> str:
        """The key in `SETTINGS` that gives one of the codes."""
        return field

    def rivals(self, key: str) -> Collection[str]:
        """The keys that give the same setting as `key`, including itself."""
        return [key]

    def review(self, fields: Fields) -> Iterable[Finding]:
        """Check settings against the datasheet's limits, for `islctl check`."""
        return ()

    def cautions(self, wanted: Fields, change: Fields) -> list[str]:
        """Warnings that `change` may not do what the user expects. `wanted` already includes it."""
        return []

    def forbidden(self, fields: Fields) -> list[str]:
        """The settings that this board's limits forbid, as they came from other limits."""
        return []

    def for_boot(self, board: Fields, saved: Fields) -> Fields:
        """The settings for a boot: the saved ones, over the board file's, over the chip's own.

        A chip may keep its power while the host reboots. So this includes the power-up values that
        matter, to make a warm boot end as a cold one would.
        """
        return self.driver.LAYOUT.merge(board, saved)

    def boot_warnings(self, boot: Fields) -> list[str]:
        """Warnings about what a boot will do with these settings."""
        return []

    def snapshot(self) -> Fields:
        """All of its present settings that are known, for a profile."""
        with self.driver.state() as state:
            return subset(state.standing, *state.wanted)  # without a calibration's first ramp

    # Its state

    def is_blanked(self) -> bool:
        """Whether the screen that this device follows is blanked. Nothing is sent."""
        return False

    def drive_enable(self) -> None:
        """Hold its enable line, if it has one: low while the power is to be off, and else high."""
        if pin := self.pins.get("enable_gpio"):
            with self.driver.state() as state:
                if state.is_unpowered:
                    pin.hold_low()
                else:
                    self.driver.power_up()

    def dump(self) -> list[RegisterDump]:
        """Read each register that can be read. The caller holds the bus lock."""
        return [
            RegisterDump(register.address, register.name, value, register.split(value))
            for register, value in self._readings().items()
        ]

    def _readings(self) -> Readings:
        return self.peek(self.config, self.bus)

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

    def differing(self, wanted: Fields) -> list[str]:
        """The names in `wanted` whose values the chip did not hold when it was last read."""
        with self.driver.state() as state:
            return [name for name, code in wanted.items() if state.held.get(name) != code]

    def own_origins(self, wanted: Fields) -> dict[str, str]:
        """The origin of each setting whose value, by `wanted`, comes from the chip's EEPROM."""
        return {}
