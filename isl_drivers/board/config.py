"""The board file: what is wired where. Reading it touches no hardware."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..chips import catalogue
from ..chips.catalogue.device import DeviceConfig
from ..chips.catalogue.keys import Parser, between
from ..errors import InputError
from ..files import StrPath
from ..messages import located, unknown
from ..units import parse_quantity
from ._toml import read_document, table

DEFAULT_PATH = "/etc/islctl/board.toml"
DEMO_PATH = os.path.join(os.path.dirname(__file__), "demo.toml")

INVERSIONS = ("frame", "row", "column", "dot", "2-dot", "1+2-dot")
TONE_CURVES = {"srgb": "sRGB", "bt1886": "BT.1886", "dicom": "DICOM"}


class PanelConfig(NamedTuple):
    """The `[panel]` table: defaults for the options of the same names."""

    inversion: str | None = None
    taps: tuple[int, ...] | None = None
    centre: float | None = None  # V
    channels: tuple[str, ...] | None = None  # names, and runs such as A-I
    target: float | str | None = None
    refresh: float | None = None  # Hz


class BoardConfig(NamedTuple):
    path: str
    devices: Mapping[str, DeviceConfig]
    settings: Mapping[str, Mapping[str, Any]]  # as written; a Board checks them against its chips
    panel: PanelConfig = PanelConfig()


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
        return BoardConfig(path, devices, settings_tables(document), _panel(document))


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


def tap_list(raw: object) -> tuple[int, ...]:
    words = _words(raw)
    if not words or not all(word.isdecimal() and len(word) < 6 for word in words):
        raise InputError(f"{raw!r} is not a list of grey levels.", "Write it like 0,64,128,255.")
    if not 2 <= len(set(map(int, words))) == len(words) <= 9:
        raise InputError("the taps are two to nine different grey levels, 0 or more.")
    return tuple(map(int, words))


def channel_list(raw: object) -> tuple[str, ...]:
    if not (words := _words(raw)):
        raise InputError(f"{raw!r} is not a list of channels.", "Write it like A-R or A-I,R-J.")
    return tuple(word.upper() for word in words)


def tone_target(raw: object) -> float | str:
    """A gamma, or a key of `TONE_CURVES`."""
    word = "".join(filter(str.isalnum, str(raw).lower()))
    if word in TONE_CURVES:
        return word
    if word[:1].isalpha():
        raise unknown("target", raw, ("2.2", *TONE_CURVES))
    if not 0.1 <= (gamma := parse_quantity(raw, "")) <= 10:
        raise InputError(f"{gamma:g} is not a gamma.", "Displays are near 2.2.")
    return gamma


refresh_rate = between(10, 480, "Hz")


def _inversion(raw: object) -> str:
    if (name := str(raw).strip().lower()) not in INVERSIONS:
        raise unknown("inversion", raw, INVERSIONS)
    return name


def _words(raw: object) -> list[str]:
    return list(map(str, raw)) if isinstance(raw, list) else str(raw).replace(",", " ").split()


def _panel(document: Mapping[str, Any]) -> PanelConfig:
    parsers: dict[str, Parser] = {
        "inversion": _inversion,
        "taps": tap_list,
        "centre": between(0.1, 100, "V"),
        "channels": channel_list,
        "target": tone_target,
        "refresh": refresh_rate,
    }
    keys = {}
    with located("[panel]"):
        for key, raw in table(document.get("panel", {}), parsers).items():
            with located(key):
                keys[key] = parsers[key](raw)
    return PanelConfig(**keys)
