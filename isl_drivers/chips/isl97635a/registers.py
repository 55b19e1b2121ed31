"""The ISL97635A's register map (Tables 2A and 2B), and how settings are packed into it. No I/O."""

from collections.abc import Collection
from enum import IntEnum, StrEnum

from ..state import Fields
from .dimming import LEVEL_TOP, Pair, split_level

CHIP = "ISL97635A"
ADDRESS = 0x2C  # the datasheet's 0x58 is the 8-bit form


class Register(IntEnum):
    """The register addresses."""

    BRT = 0x00  # PWM duty
    CONTROL = 0x01
    STATUS = 0x02
    ID = 0x03
    BRTDC = 0x07  # DC current
    CONFIG = 0x08
    CHANNELS = 0x09  # reads 0 for disabled and failed strings and for all while off


class Control(IntEnum):
    """The bits of CONTROL."""

    BL_CTL = 1 << 0  # the light is switched on
    PWM_SEL = 1 << 1  # PWMI mode
    PWM_MD = 1 << 2  # without PWM_SEL: SMBus mode if set, and DPST mode if clear


class Status(IntEnum):
    """The bits of STATUS."""

    FAULT = 1 << 0  # latched until written low
    THRM_SHDN = 1 << 1
    OV_CURR = 1 << 2
    BL_STAT = 1 << 3  # the light is on
    ONE_CH_SD = 1 << 4  # one or more strings are shut down
    TWO_CH_SD = 1 << 5


class Fault(StrEnum):
    """A fault that the backlight chip shows."""

    THERMAL_SHUTDOWN = "thermal-shutdown"
    OVERCURRENT = "overcurrent"  # the input current is too high, or the output is shorted
    STRING_FAILURE = "string-failure"  # one or more strings are open or shorted
    LATCHED = "latched"  # a fault has come and gone since the flag was last cleared
    NOT_LIT = "not-lit"  # it is switched on, but BL_STAT or CHANNELS reads 0


class Config(IntEnum):
    """The bits of CONFIG. The others are reserved."""

    VSC0 = 1 << 0  # with VSC1, the short-circuit threshold
    VSC1 = 1 << 1
    FSW = 1 << 2  # the switching frequency


STRINGS = range(6)
ALL_STRINGS = 0x3F  # as a CHANNELS mask
IDENTITY = 0xC8  # ID, in revision 0
REVISION = 0x07  # the bits of ID that give the silicon revision
TURN_ON_S = 4e-3  # from setting BL_CTL until the strings are lit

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

Registers = dict[Register, int]  # values of the four registers in `POWER_UP`

# The register and mask of each setting, whose value is the masked bits, unshifted. There are two
# more settings: "channels", which does not read back, and "level", which spans two registers.
FIELDS = {
    "on": (Register.CONTROL, Control.BL_CTL),
    "mode": (Register.CONTROL, Control.PWM_MD | Control.PWM_SEL),
    "brightness": (Register.BRT, 0xFF),
    "current": (Register.BRTDC, 0xFF),
    "switching_frequency": (Register.CONFIG, Config.FSW),
    "short_threshold": (Register.CONFIG, Config.VSC1 | Config.VSC0),
}
# The values that each setting can take.
VALUES: dict[str, Collection[int]] = {
    name: {value & mask for value in range(mask + 1)} for name, (_, mask) in FIELDS.items()
} | {"channels": range(1, ALL_STRINGS + 1), "level": range(LEVEL_TOP + 1)}
DIMMING = {"brightness", "level"}  # two ways to say one thing: each replaces the other

# The four registers that read back as written, and the power-up values of their defined bits.
POWER_UP = {Register.CONTROL: 0x00, Register.BRT: 0xFF, Register.BRTDC: 0xFF, Register.CONFIG: 0x07}
_DEFINED = POWER_UP | {Register.CONTROL: 0x07}  # the masks of those bits

_CAUSES = {
    Fault.THERMAL_SHUTDOWN: Status.THRM_SHDN,
    Fault.OVERCURRENT: Status.OV_CURR,
    Fault.STRING_FAILURE: Status.ONE_CH_SD | Status.TWO_CH_SD,
}


def faults_of(status: int) -> tuple[Fault, ...]:
    """The faults in a STATUS value. `Fault.LATCHED` is given only if there is no other."""
    present = tuple(fault for fault, bits in _CAUSES.items() if status & bits)
    return present or ((Fault.LATCHED,) if status & Status.FAULT else ())


def is_isl97635a(identity: int) -> bool:
    """Whether a value of the ID register is this chip's, in any revision."""
    return identity & ~REVISION == IDENTITY


def is_on(registers: Registers) -> bool:
    return bool(registers[Register.CONTROL] & Control.BL_CTL)


def is_pwmi(registers: Registers) -> bool:
    """Whether the PWMI pin sets the duty. BRT then takes no writes, and reads as the pin's duty."""
    return bool(registers[Register.CONTROL] & Control.PWM_SEL)


def should_light(registers: Registers) -> bool:
    """Whether these registers ask for any light: on, with neither the duty nor the current zero."""
    has_duty = is_pwmi(registers) or registers[Register.BRT] > 0
    return is_on(registers) and has_duty and registers[Register.BRTDC] > 0


def merge(*layers: Fields) -> Fields:
    """Combine settings. Later layers win, and a brightness and a level replace each other."""
    merged: Fields = {}
    for layer in layers:
        merged = (_without_dimming(merged) if DIMMING & layer.keys() else merged) | layer
    return merged


def drop_ignored(fields: Fields) -> Fields:
    """Leave out a brightness or a level if the mode is PWMI, in which the chip ignores them."""
    return _without_dimming(fields) if fields.get("mode", 0) & Control.PWM_SEL else fields


def _without_dimming(fields: Fields) -> Fields:
    return {name: value for name, value in fields.items() if name not in DIMMING}


def pair_of(registers: Registers) -> Pair:
    """The duty and the current in these registers."""
    return Pair(registers[Register.BRT], registers[Register.BRTDC])


def with_pair(registers: Registers, pair: Pair) -> Registers:
    return registers | {Register.BRT: pair.duty, Register.BRTDC: pair.current}


def as_number(registers: Registers) -> int:
    """The four registers as one integer, which a note in the chip's state can hold."""
    return int.from_bytes(registers[register] for register in POWER_UP)


def from_number(number: int) -> Registers:
    """The inverse of `as_number`."""
    return dict(zip(POWER_UP, (number & 0xFFFF_FFFF).to_bytes(4), strict=True))


def registers_of(names: Collection[str]) -> set[Register]:
    """The registers in `POWER_UP` that writing these settings may change."""
    touched = {register for name, (register, _) in FIELDS.items() if name in names}
    return touched | ({Register.BRT, Register.BRTDC} if DIMMING & set(names) else set())


def unpack(registers: Registers) -> Fields:
    """The settings that the registers show: all but "channels" and "level"."""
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
    """The registers whose defined bits differ, in `POWER_UP`'s order. PWMI mode hides BRT."""
    hides_brt = is_pwmi(first) and is_pwmi(second)
    return [
        register
        for register, mask in _DEFINED.items()
        if (first[register] ^ second[register]) & mask
        and not (hides_brt and register == Register.BRT)
    ]


def programmed(registers: Registers) -> list[Register]:
    """The registers that differ from their power-up values, and so would show a power loss."""
    return differing(registers, POWER_UP)


def reading_order(expected: Registers) -> list[Register]:
    """The order for a read-back: registers that would show a power loss come last."""
    return sorted(POWER_UP, key=programmed(expected).__contains__)


def safe_order(live: Registers, target: Registers) -> list[tuple[Register, int]]:
    """The writes that lead from `live` to `target`, ordered so that the light cannot overshoot.

    Writes that dim come before those that brighten. If the chip is off, BL_CTL is left clear, for
    the caller to set last.
    """
    values = dict(target)
    if not is_on(live):
        values[Register.CONTROL] &= ~Control.BL_CTL
    changed = differing(live, values)
    leaves_pwmi = is_pwmi(live) and not is_pwmi(values)
    light = [Register.BRT, Register.BRTDC]
    brighter = [register for register in light if values[register] > live[register]]
    dimmer = [Register.CONFIG, *(register for register in light if register not in brighter)]
    if is_on(values) and not leaves_pwmi:
        order = [*dimmer, Register.CONTROL, *brighter]  # a new mode may dim or brighten
    else:  # switch off first, or leave PWMI mode so that BRT takes writes
        order = [Register.CONTROL, *dimmer, *brighter]
    if leaves_pwmi:
        changed.append(Register.BRT)  # what it read was the pin's duty
    return [(register, values[register]) for register in order if register in changed]
