"""Reading the board file, which says which chips are wired where. No hardware is touched."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from ..chips import catalogue
from ..chips.device import DeviceConfig
from ..errors import InputError
from ..files import StrPath
from ..messages import located
from ._toml import parse_table, read_document, table

if TYPE_CHECKING:
    from .panel import PanelConfig

DEFAULT_PATH = "/etc/islctl/board.toml"
DEMO_PATH = os.path.join(os.path.dirname(__file__), "demo.toml")


class BoardConfig(NamedTuple):
    """The contents of a board file. Get one from `read_board`.

    Attributes:
        path: The file, or "" for a board that has none.
        devices: The `[devices.NAME]` tables, parsed, by lower-case name.
        settings: The `[settings.NAME]` tables as written. `Board.open` checks their values.
        panel_table: The `[panel]` table as written, or None. Use `panel` to read it.
    """

    path: str
    devices: Mapping[str, DeviceConfig]
    settings: Mapping[str, Mapping[str, Any]]
    panel_table: object = None

    @property
    def panel(self) -> "PanelConfig":
        """The `[panel]` table, parsed. A key that the file does not give is None."""
        from .panel import read_panel  # a board file that has none does not wait for this

        return read_panel({} if self.panel_table is None else self.panel_table)


def read_board(path: StrPath) -> BoardConfig:
    """Read a board file, and check its devices and its `[panel]` table.

    Raises:
        InputError: The file cannot be read, or has a mistake. The message says where.
    """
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
                devices[name] = _device_config(name, raw)
        config = BoardConfig(path, devices, settings_tables(document), document.get("panel"))
        if "panel" in document:
            _ = config.panel  # a mistake is refused now, as in any other table
        return config


def settings_tables(document: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """A document's `[settings.NAME]` tables, with their names and keys in lower case."""
    with located("[settings]"):
        tables = table(document.get("settings", {}))
    for name, raw in tables.items():
        with located(f"[settings.{name}]"):
            tables[name] = table(raw)
    return tables


def _device_config(name: str, raw: object) -> DeviceConfig:
    """Parse one `[devices.NAME]` table, by the keys that its chip's catalogue entry allows."""
    if not name or not name.isprintable():
        raise InputError("a device needs a printable name.")
    given = table(raw)
    if "chip" not in given:
        every_key = (key for entry in catalogue.entries() for key in entry.KEYS)
        table(raw, {"chip", *every_key})  # raises with a suggestion if `chip` is misspelt
        raise InputError("the chip key is missing.", f"Name one of {', '.join(catalogue.ENTRIES)}.")
    entry = catalogue.entry(catalogue.chip_name(given["chip"]))
    keys = parse_table(raw, {"chip": str, **entry.KEYS})
    del keys["chip"]
    entry.check_keys(keys)
    return DeviceConfig(name, entry.DRIVER.CHIP, keys)


def lone_chip(chip: str, keys: Mapping[str, object], name: str | None = None) -> BoardConfig:
    """A board of one device, with no file. `keys` are as in a `[devices.NAME]` table."""
    name = (name or catalogue.entry(catalogue.chip_name(chip)).NAME).lower()
    return BoardConfig("", {name: _device_config(name, {"chip": chip, **keys})}, {})
