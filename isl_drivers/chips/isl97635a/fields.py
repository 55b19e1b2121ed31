"""The backlight's settings as codes, and how they are packed into its registers."""

from collections.abc import Collection

from ...circuits.dimming import LEVEL_TOP, Pair, split_level
from ..state import Fields, without
from ..steps import Register
from .protocol import ALL_STRINGS, BRT, BRTDC, CONFIG, CONTROL, Config, Control, Registers

# The register and mask of each setting, whose value is the masked bits, unshifted. There are two
# more settings: "channels", which does not read back, and "level", which spans two registers.
FIELDS = {
    "on": (CONTROL, Control.BL_CTL),
    "mode": (CONTROL, Control.PWM_MD | Control.PWM_SEL),
    "brightness": (BRT, 0xFF),
    "current": (BRTDC, 0xFF),
    "switching_frequency": (CONFIG, Config.FSW),
    "short_threshold": (CONFIG, Config.VSC1 | Config.VSC0),
}
# The values that each setting can take.
VALUES: dict[str, Collection[int]] = {
    name: {value & mask for value in range(mask + 1)} for name, (_, mask) in FIELDS.items()
} | {"channels": range(1, ALL_STRINGS + 1), "level": range(LEVEL_TOP + 1)}

DIMMING = {"brightness", "level"}  # two ways to say one thing: each replaces the other
LIGHT = {*DIMMING, "current"}  # with a level, any of these can change both BRT and BRTDC


def overlay(old: Fields, new: Fields) -> Fields:
    """Lay new settings over old ones. A brightness and a level replace each other."""
    return (without(old, DIMMING) if DIMMING & new.keys() else old) | new


def drop_ignored(fields: Fields) -> Fields:
    """Leave out a brightness or a level if the mode is PWMI, in which the chip ignores them."""
    return without(fields, DIMMING) if fields.get("mode", 0) & Control.PWM_SEL else fields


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
        return with_pair(packed, split_level(fields["level"], packed[BRTDC]))
    return packed


def registers_of(names: Collection[str]) -> set[Register]:
    """The settings registers that writing these settings may change.

    A mode counts with the light, as a brightness or a level is written on leaving PWMI mode.
    """
    touched = {register for name, (register, _) in FIELDS.items() if name in names}
    return touched | ({BRT, BRTDC} if {*LIGHT, "mode"} & set(names) else set())


def pair_of(registers: Registers) -> Pair:
    """The duty and the current in these registers."""
    return Pair(registers[BRT], registers[BRTDC])


def with_pair(registers: Registers, pair: Pair) -> Registers:
    return registers | {BRT: pair.duty, BRTDC: pair.current}
