"""The board file: what is wired where. Reading it touches no hardware."""

import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from ..errors import InputError
from ..files import StrPath
from ..messages import located, unknown
from ..transport.gpio_lookup import line_spec
from ..transport.spi import spi_spec
from ..transport.sysfs import i2c_spec
from ..units import Value, parse_quantity, parse_value
from ._toml import read_document, table

DEFAULT_PATH = "/etc/islctl/board.toml"
DEMO_PATH = os.path.join(os.path.dirname(__file__), "demo.toml")

NODE_KINDS = ("i2c", "spi", "gpio")
THREE_WIRES = ("sclk_gpio", "sdi_gpio", "ena_gpio")

_VCOM_LIMITS = ("vcom_min", "vcom_max")
_SINK = ("i2c", "avdd", "r_upper", "r_lower", "r_set", *_VCOM_LIMITS)
_PMIC = (*_SINK, "vin", "vgh", "enable_gpio", "reset_gpio")
DEVICE_KEYS = {
    "ISL97649A": _PMIC,
    "ISL78419": _PMIC,
    "ISL24201": (*_SINK, "vdd", "wp_gpio"),
    "EL5625": (
        *("spi", "spi_speed", *THREE_WIRES, "reset_gpio", "rd_wr_gpio"),
        *("avdd", "vdd", "vref_low", "vref_high", "vcom_address", *_VCOM_LIMITS),
    ),
    "ISL97635A": ("i2c", "vin", "r_set", "enable_gpio", "min_brightness"),
}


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


class BoardConfig(NamedTuple):
    path: str
    devices: Mapping[str, DeviceConfig]
    settings: Mapping[str, Mapping[str, Any]]  # as written; a Board checks them against its chips


def read_board(path: StrPath) -> BoardConfig:
    path = os.fspath(path)
    with located(path):
        document = read_document(path, ("devices", "settings"))
        with located("[devices]"):
            tables = table(document.get("devices", {}))
        if not tables:
            raise InputError("no device is listed.", "`islctl init` writes a file to start from.")
        devices = {}
        for name, raw in tables.items():
            with located(f"[devices.{name}]"):
                devices[name] = device_config(name, raw)
        return BoardConfig(path, devices, settings_tables(document))


def settings_tables(document: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    with located("[settings]"):
        tables = table(document.get("settings", {}))
    for name, raw in tables.items():
        with located(f"[settings.{name}]"):
            tables[name] = table(raw)
    return tables


def device_config(name: str, raw: object) -> DeviceConfig:
    if not name or not name.isprintable():
        raise InputError("a device needs a printable name.")
    given = table(raw)
    if "chip" not in given:
        table(raw, {"chip", *_PARSERS})  # a misspelt `chip` gets its suggestion
        raise InputError("the chip key is missing.", f"Name one of {', '.join(DEVICE_KEYS)}.")
    chip = chip_name(given["chip"])
    keys = {}
    for key, value in table(raw, ("chip", *DEVICE_KEYS[chip])).items():
        if key != "chip":
            with located(key):
                keys[key] = _PARSERS[key](value)
    _check_bus(chip, keys)
    return DeviceConfig(name, chip, keys)


def chip_name(raw: object) -> str:
    """The chip for a name or an ordering code, such as ISL97649AIRZ-TR5566."""
    text = str(raw).strip().upper()
    if text.startswith("ISL97649B"):
        raise InputError(
            "the ISL97649B is not supported: its address and protocol differ from the ISL97649A's.",
            "Check the part marking.",
        )
    for chip in DEVICE_KEYS:
        if text.startswith(chip) and not text[len(chip) : len(chip) + 1].isdigit():
            return chip
    raise unknown("chip", raw, DEVICE_KEYS)


def _check_bus(chip: str, keys: Mapping[str, Any]) -> None:
    wires = [key for key in THREE_WIRES if key in keys]
    if chip != "EL5625":
        if "i2c" not in keys:
            raise InputError("the i2c key is missing.", "Name the bus, as in i2c = 1.")
    elif len(wires) != (0 if "spi" in keys else 3):
        raise InputError(
            "an EL5625 has either an SPI node or three GPIO lines.",
            f"Give spi, or else all of {', '.join(THREE_WIRES)}.",
        )
    elif wires and "spi_speed" in keys:
        raise InputError("spi_speed has no effect on GPIO lines.", "Remove it.")


def _at_least(least: float, unit: str, hint: str = "") -> Callable[[object], float]:
    def parse(raw: object) -> float:
        amount = parse_quantity(raw, unit)
        if not least <= amount <= 1e12:
            raise InputError(f"{raw!r} is out of range.", hint or f"Give {least:g} {unit} or more.")
        return amount

    return parse


def _absolute(raw: object) -> Value:
    value = parse_value(raw)
    if value.relative:
        raise InputError(f"{raw!r} is a step.", "Leave out the sign.")
    return value


def _address(raw: object) -> int:
    value = _absolute(raw)
    if value.unit:
        raise InputError(f"{raw!r} is not an address.", "Give a whole number from 18 to 31.")
    return int(value.amount)


_PARSERS: dict[str, Callable[[object], Any]] = {
    "i2c": i2c_spec,
    "spi": spi_spec,
    "spi_speed": _at_least(1, "Hz"),
    "vcom_address": _address,
    **dict.fromkeys(("avdd", "vin", "vdd", "vgh"), _at_least(0.1, "V")),
    **dict.fromkeys(("vref_low", "vref_high"), lambda raw: parse_quantity(raw, "V")),
    **dict.fromkeys(
        ("r_upper", "r_lower", "r_set"), _at_least(1, "Ω", "Give 1 Ω or more. Mega is a capital M.")
    ),
    **dict.fromkeys((*_VCOM_LIMITS, "min_brightness"), _absolute),
    **dict.fromkeys(
        (*THREE_WIRES, "enable_gpio", "reset_gpio", "rd_wr_gpio", "wp_gpio"), line_spec
    ),
}
