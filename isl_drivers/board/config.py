"""The board file: what is wired where. Reading it touches no hardware."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from ..chips import catalogue
from ..chips.catalogue.device import DeviceConfig
from ..errors import InputError
from ..files import StrPath
from ..messages import located
from ._toml import read_document, table

if TYPE_CHECKING:
    from .panel import PanelConfig

DEFAULT_PATH = "/etc/islctl/board.toml"
DEMO_PATH = os.path.join(os.path.dirname(__file__), "demo.toml")


class BoardConfig(NamedTuple):
    path: str
    devices: Mapping[str, DeviceConfig]
    settings: Mapping[str, Mapping[str, Any]]  # as written; a Board checks them against its chips
    panel_table: object = None  # as written

    @property
    def panel(self) -> "PanelConfig":
        from .panel import read_panel

        return read_panel({} if self.panel_table is None else self.panel_table)


def read_board(path: StrPath) -> BoardConfig:
    path = os.fspath(path)
    with located(path):
        document = read_document(path, ("devices", "settings", "panel"))
        with located("[devices]"):
            tables = table(document.get("devices", {}))
        if not tables:
            raise InputError("no device is listed.", "`islctl init` writes a file to start from.")
        devices = {}
        for name, raw in tables.items():
            with located(f"[devices.{name}]"):
                devices[name] = device_config(name, raw)
        if "panel" in document:
            from .panel import read_panel

            read_panel(document["panel"])  # a mistake is refused now, as in any other table
        return BoardConfig(path, devices, settings_tables(document), document.get("panel"))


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
        every_key = (key for entry in catalogue.entries() for key in entry.KEYS)
        table(raw, {"chip", *every_key})  # a misspelt `chip` gets its suggestion
        raise InputError("the chip key is missing.", f"Name one of {', '.join(catalogue.ENTRIES)}.")
    entry = catalogue.entry(catalogue.chip_name(given["chip"]))
    keys = {}
    for key, value in table(raw, ("chip", *entry.KEYS)).items():
        if key != "chip":
            with located(key):
                keys[key] = entry.KEYS[key](value)
    entry.check_keys(keys)
    return DeviceConfig(name, entry.CHIP, keys)


def lone_chip(chip: str, keys: Mapping[str, object], name: str | None = None) -> BoardConfig:
    """A board of one device, with no file."""
    name = (name or catalogue.entry(catalogue.chip_name(chip)).NAME).lower()
    return BoardConfig("", {name: device_config(name, {"chip": chip, **keys})}, {})
