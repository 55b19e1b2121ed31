"""How the values of a `[devices.NAME]` table are read."""

from collections.abc import Callable
from typing import Any

from ...errors import InputError
from ...transport.specs import i2c_spec, line_spec, spi_spec
from ...units import Value, parse_quantity, parse_value

Parser = Callable[[object], Any]

NODE_KINDS = ("i2c", "spi", "gpio")
THREE_WIRES = ("sclk_gpio", "sdi_gpio", "ena_gpio")


def at_least(least: float, unit: str, hint: str = "") -> Parser:
    def parse(raw: object) -> float:
        amount = parse_quantity(raw, unit)
        if not least <= amount <= 1e12:
            raise InputError(f"{raw!r} is out of range.", hint or f"Give {least:g} {unit} or more.")
        return amount

    return parse


def between(least: float, most: float, unit: str) -> Parser:
    def parse(raw: object) -> float:
        amount = parse_quantity(raw, unit)
        if not least <= amount <= most:
            raise InputError(
                f"{raw!r} is out of range.", f"Give {least:g} {unit} to {most:g} {unit}."
            )
        return amount

    return parse


def absolute(raw: object) -> Value:
    value = parse_value(raw)
    if value.relative:
        raise InputError(f"{raw!r} is a step.", "Leave out the sign.")
    return value


supply = at_least(0.1, "V")
resistor = at_least(1, "Ω", "Give 1 Ω or more. Mega is a capital M.")
line: Parser = line_spec

I2C_BUS: dict[str, Parser] = {"i2c": i2c_spec}
WORD_BUS: dict[str, Parser] = {
    "spi": spi_spec,
    "spi_speed": at_least(1, "Hz"),
    **dict.fromkeys(THREE_WIRES, line),
}
VCOM_LIMITS: dict[str, Parser] = {"vcom_min": absolute, "vcom_max": absolute}
