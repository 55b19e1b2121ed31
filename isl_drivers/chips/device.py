"""`Device`, the base class of the chips' entries, and the types that its methods use."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

from ..circuits.findings import Finding, Limit
from ..errors import InputError
from ..transport import I2C
from ..transport.protocols import Line
from .chip import Chip
from .keys import NODE_KINDS, Parser
from .state import NO_POWER, Fields, subset
from .steps import Register
from .vcom import VcomOutput

Report = dict[str, Any]  # a device's status, ready for JSON
Table = dict[str, Any]  # a `[settings.NAME]` table, as parsed from TOML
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
    status. Most methods have a default that suits a simple I2C chip.

    Args:
        bus: An `I2C` or a `WordBus`, as the device's keys say.
        pins: Its GPIO lines, by board file key.
        defaults: Returns the board file's settings, with the saved ones on top.

    Attributes:
        CHIP: The part number.
        NAME: What a device is called if the user does not say.
        KEYS: The parser of each key of `[devices.NAME]`.
        SETTINGS: The keys of `[settings.NAME]`.
        TEMPLATE: Its text for `islctl init`, with the fields {name}, and {i2c} or {spi}.
        MODEL: Its simulator model, as `module:name`, since that is in a higher layer.
        SELFTEST: Likewise, the module with its self-test, or "" if it has none.
        SCRIPT: Likewise, its `Script` for `islctl export`, or "" if it cannot be exported.
        STAGE: When it is set up.
        SUPPLIES_PANEL: Whether the panel, and the other chips' outputs, are powered by it.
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
    SELFTEST: ClassVar[str] = ""
    SCRIPT: ClassVar[str] = ""
    STAGE: ClassVar[Stage]
    SUPPLIES_PANEL: ClassVar[bool] = False
    ADDRESSES: ClassVar[tuple[int, ...]] = ()
    HAS_REGISTERS: ClassVar[bool] = True

    driver: Chip
    vcom: VcomOutput | None = None
    start_time_s = 0.05  # inferred: a few times a typical soft-start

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
        self._build()

    @abstractmethod
    def _build(self) -> None:
        """Create `driver`, and `vcom` if there is one. Nothing is sent."""

    def _given(self, *keys: str) -> dict[str, Any]:
        """Those of these keys that the board file gives, as keyword arguments for the driver."""
        return subset(self.config.keys, *keys)

    # The chip

    @classmethod
    def check_keys(cls, given: Mapping[str, object]) -> None:
        """Raise `InputError` if a key is missing from `[devices.NAME]`, or two keys conflict."""
        if "i2c" not in given:
            raise InputError("the i2c key is missing.", "Name the bus, as in i2c = 1.")

    @classmethod
    @abstractmethod
    def limits(cls, config: DeviceConfig) -> Iterable[Finding]:
        """Check a device's keys against the datasheet's limits, for `islctl check`."""

    @classmethod
    def clock_limit(cls) -> Limit | None:
        """The range of I2C clock rates that the chip allows, if it has one."""
        from ..circuits.limits import i2c_clock

        return i2c_clock(cls.CHIP)

    @classmethod
    def probe(cls, bus: I2C, address: int) -> tuple[str, str]:
        """Make a harmless read for `detect`, and return the `state` and `note` of its `Probe`."""
        bus.read_byte(address)
        return "answers", "This chip has no ID, so it could be another at the same address."

    @classmethod
    def peek(cls, config: DeviceConfig, bus: I2C) -> Readings:
        """The registers that can be read with no write at all, for a dry run to copy."""
        return {}

    # Its settings

    @abstractmethod
    def resolve(self, table: Table) -> Fields:
        """Check a `[settings.NAME]` table, whose keys are in `SETTINGS`, and return its codes."""

    def to_table(self, fields: Fields) -> Table:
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
        """All of its present settings, for a profile."""
        with self.driver.state() as state:
            # What was only found in the chip, such as a calibration's ramp, is no setting.
            chosen = {
                name: code for name, code in state.held.items() if code != state.found.get(name)
            }
            return self.driver.LAYOUT.merge(state.defaults, state.requests, chosen)

    # Its state

    def off(self) -> int:
        """Its reasons for being off, as the bits of `ChipState.off`."""
        with self.driver.state() as state:
            return state.off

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
        """Read the code in its EEPROM. None unless it has one that can be read."""
        return None

    def panel_code(self) -> int | None:
        """Like `stored_code`, but only as read after the last power-up. It tells the panel."""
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

    def differing(self, wanted: Fields) -> list[str]:
        """The names in `wanted` whose values the chip did not hold when it was last read."""
        with self.driver.state() as state:
            return [name for name, code in wanted.items() if state.held.get(name) != code]

    def own_origins(self, wanted: Fields) -> dict[str, str]:
        """The origin of each setting whose value, by `wanted`, comes from the chip's EEPROM."""
        return {}
