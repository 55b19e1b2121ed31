"""The register map, Tables 2A and 2B, and the order in which it is safe to write."""

from collections.abc import Collection, Mapping
from enum import IntEnum, StrEnum

from isl_drivers.chips.state import Fields

from .dimming import LEVEL_TOP, Pair, split_level

CHIP = "ISL97635A"
ADDRESS = 0x2C  # the datasheet's 0x58 is the 8-bit form


class Register(IntEnum):
    BRT = 0x00  # PWM duty
    CONTROL = 0x01
    STATUS = 0x02
    ID = 0x03
    BRTDC = 0x07  # DC current
    CONFIG = 0x08
    CHANNELS = 0x09  # reads 0 for disabled and failed strings and, inferred, for all while off


class Control(IntEnum):
    BL_CTL = 1 << 0
    PWM_SEL = 1 << 1
    PWM_MD = 1 << 2


class Status(IntEnum):
    FAULT = 1 << 0  # latched until written low
    THRM_SHDN = 1 << 1
    OV_CURR = 1 << 2
    BL_STAT = 1 << 3
    ONE_CH_SD = 1 << 4  # one or more
    TWO_CH_SD = 1 << 5


class Fault(StrEnum):
    THERMAL_SHUTDOWN = "thermal-shutdown"
    OVERCURRENT = "overcurrent"
    STRING_FAILURE = "string-failure"  # one or more strings are open or shorted
    LATCHED = "latched"  # a fault has come and gone since the flag was last cleared


class Config(IntEnum):
    VSC0 = 1 << 0
    VSC1 = 1 << 1
    FSW = 1 << 2


STRINGS = range(6)
ALL_STRINGS = 0x3F
REVISION = 0x07

# Each register's fields, by the datasheet's names and from the top bit down.
BITS: dict[Register, dict[str, int]] = {
    Register.BRT: {"BRT": 0xFF},
    Register.CONTROL: {bit.name: bit for bit in reversed(Control)},
    Register.STATUS: {
        bit.name.replace("ONE", "1").replace("TWO", "2"): bit for bit in reversed(Status)
    },
    Register.ID: {"LED_PANEL": 0x80, "MFG": 0x78, "REV": REVISION},
    Register.BRTDC: {"BRTDC": 0xFF},
    Register.CONFIG: {bit.name: bit for bit in reversed(Config)},
    Register.CHANNELS: {f"CH{string}": 1 << string for string in reversed(STRINGS)},
}

Registers = dict[Register, int]

# The settings that are bits of a register. "channels" and "level" are the other two.
FIELDS = {
    "on": (Register.CONTROL, Control.BL_CTL),
    "mode": (Register.CONTROL, Control.PWM_MD | Control.PWM_SEL),
    "brightness": (Register.BRT, 0xFF),
    "current": (Register.BRTDC, 0xFF),
    "switching_frequency": (Register.CONFIG, Config.FSW),
    "short_threshold": (Register.CONFIG, Config.VSC1 | Config.VSC0),
}
VALUES = {
    name: {value for value in range(mask + 1) if not value & ~mask} if mask < 0xFF else range(256)
    for name, (_, mask) in FIELDS.items()
} | {"channels": range(1, ALL_STRINGS + 1), "level": range(LEVEL_TOP + 1)}
DIMMING = {"brightness", "level"}

# The registers that read back as written, with only their defined bits.
POWER_UP = {Register.CONTROL: 0x00, Register.BRT: 0xFF, Register.BRTDC: 0xFF, Register.CONFIG: 0x07}
_DEFINED = POWER_UP | {Register.CONTROL: 0x07}

_CAUSES = {
    Fault.THERMAL_SHUTDOWN: Status.THRM_SHDN,
    Fault.OVERCURRENT: Status.OV_CURR,
    Fault.STRING_FAILURE: Status.ONE_CH_SD | Status.TWO_CH_SD,
}


def faults_of(status: int) -> tuple[Fault, ...]:
    present = tuple(fault for fault, bits in _CAUSES.items() if status & bits)
    return present or ((Fault.LATCHED,) if status & Status.FAULT else ())


def is_isl97635a(identity: int) -> bool:
    return identity & ~REVISION == 0xC8


def merge(base: Mapping[str, int], top: Mapping[str, int]) -> Fields:
    """`top` over `base`. Brightness and level replace each other."""
    replaced = DIMMING if DIMMING & top.keys() else set()
    return {name: value for name, value in base.items() if name not in replaced} | dict(top)


def in_force(fields: Fields) -> Fields:
    """In PWMI mode the pin dims, and a brightness or a level waits for another mode."""
    follows_pin = fields.get("mode", 0) & Control.PWM_SEL
    return {name: value for name, value in fields.items() if not (follows_pin and name in DIMMING)}


def pair_of(registers: Registers) -> Pair:
    return Pair(registers[Register.BRT], registers[Register.BRTDC])


def with_pair(registers: Registers, pair: Pair) -> Registers:
    return registers | {Register.BRT: pair.duty, Register.BRTDC: pair.current}


def as_number(registers: Registers) -> int:
    return int.from_bytes(registers[register] for register in POWER_UP)


def from_number(number: int) -> Registers:
    return dict(zip(POWER_UP, (number & 0xFFFF_FFFF).to_bytes(4), strict=True))


def registers_of(names: Collection[str]) -> set[Register]:
    """Those of `POWER_UP` that writing these settings may change."""
    touched = {register for name, (register, _) in FIELDS.items() if name in names}
    return touched | ({Register.BRT, Register.BRTDC} if DIMMING & set(names) else set())


def unpack(registers: Registers) -> Fields:
    return {name: registers[register] & mask for name, (register, mask) in FIELDS.items()}


def pack(fields: Fields, registers: Registers) -> Registers:
    """`registers` with `fields` set in them. Reserved bits stay as they were read."""
    packed = dict(registers)
    for name, (register, mask) in FIELDS.items():
        if name in fields:
            packed[register] = packed[register] & ~mask | fields[name]
    if "level" in fields:
        return with_pair(packed, split_level(fields["level"], packed[Register.BRTDC]))
    return packed


def differing(first: Registers, second: Registers) -> list[Register]:
    # In PWMI mode BRT shows the pin's duty, whatever was written.
    follows_pin = first[Register.CONTROL] & second[Register.CONTROL] & Control.PWM_SEL
    return [
        register
        for register, mask in _DEFINED.items()
        if (first[register] ^ second[register]) & mask
        and not (follows_pin and register == Register.BRT)
    ]


def reading_order(expected: Registers) -> list[Register]:
    """A power loss resets every register, so those that would show it are read last."""
    return sorted(POWER_UP, key=differing(expected, POWER_UP).__contains__)


def safe_order(live: Registers, target: Registers) -> list[tuple[Register, int]]:
    """The writes that lead to `target`, short of switching on: all that dims, then the rest."""
    before = live[Register.CONTROL]
    values = target | {Register.CONTROL: target[Register.CONTROL] & (before | ~Control.BL_CTL)}
    changed = differing(live, values)
    leaves_pwmi = before & ~values[Register.CONTROL] & Control.PWM_SEL
    light = [Register.BRT, Register.BRTDC]
    brighter = [register for register in light if values[register] > live[register]]
    dimmer = [Register.CONFIG, *(register for register in light if register not in brighter)]
    if values[Register.CONTROL] & Control.BL_CTL and not leaves_pwmi:
        order = [*dimmer, Register.CONTROL, *brighter]  # a new mode can go either way
    else:
        order = [Register.CONTROL, *dimmer, *brighter]  # BRT takes no writes in PWMI mode
    if leaves_pwmi:
        changed.append(Register.BRT)  # what it read was the pin's duty
    return [(register, values[register]) for register in order if register in changed]
