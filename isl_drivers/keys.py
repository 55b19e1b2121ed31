"""Parsers for the values of a board file's keys, and of the options that match them."""

from collections.abc import Callable
from typing import Any

from .errors import InputError
from .transport.specs import i2c_spec, line_spec, spi_spec
from .units import Value, parse_quantity, parse_value

Parser = Callable[[object], Any]  # takes a TOML value, and raises `InputError` if it is bad

NODE_KINDS = ("i2c", "spi", "gpio")  # a key that ends in one of these names a bus or a line
THREE_WIRES = ("sclk_gpio", "sdi_gpio", "ena_gpio")  # the EL5625's bus, on GPIO lines


def quantity(unit: str) -> Parser:
    """A parser for a quantity whose range the driver checks."""
    return lambda raw: parse_quantity(raw, unit)


def between(least: float, most: float, unit: str, hint: str = "") -> Parser:
    """A parser for a quantity from `least` to `most`. `hint` replaces the error's usual hint."""

    def parse(raw: object) -> float:
        amount = parse_quantity(raw, unit)
        if not least <= amount <= most:
            usual_hint = f"Give {least:g} {unit} to {most:g} {unit}."
            raise InputError(f"{raw!r} is out of range.", hint or usual_hint)
        return amount

    return parse


def at_least(least: float, unit: str, hint: str = "") -> Parser:
    """Like `between`, with no upper limit that a real value could reach."""
    return between(least, 1e12, unit, hint or f"Give {least:g} {unit} or more.")


def absolute(raw: object) -> Value:
    """Parse a code or an amount, and refuse a step."""
    value = parse_value(raw)
    if value.relative:
        raise InputError(f"{raw!r} is a step.", "Leave out the sign.")
    return value


def whole_number(raw: object) -> int:
    """Parse a whole number, whose range the driver checks."""
    value = absolute(raw)
    if value.unit:
        raise InputError(f"{raw!r} is not a whole number.", "Write it like 18 or 0x12.")
    return int(value.amount)


def _vcom_limit(raw: object) -> Value:
    """Like `absolute`, but let a negative voltage by. The driver knows whether VCOM can be one."""
    value = parse_value(raw)
    return value if value.unit == "V" and value.amount < 0 else absolute(raw)


def true_or_false(raw: object) -> bool:
    if not isinstance(raw, bool):
        raise InputError(f"{raw!r} is not true or false.", "Write one of those, with no quotes.")
    return raw


supply = at_least(0.1, "V")
resistor = at_least(1, "Ω", "Give 1 Ω or more. Mega is a capital M.")
line: Parser = line_spec

# Groups of keys, for an entry's `KEYS`.
I2C_BUS: dict[str, Parser] = {"i2c": i2c_spec}
WORD_BUS: dict[str, Parser] = {
    "spi": spi_spec,
    "spi_speed": at_least(1, "Hz"),
    **dict.fromkeys(THREE_WIRES, line),
}
VCOM_LIMITS: dict[str, Parser] = {"vcom_min": _vcom_limit, "vcom_max": _vcom_limit}
VCOM_AMPLIFIER: dict[str, Parser] = {"vcom_gain": quantity(""), "vcom_offset": quantity("V")}
