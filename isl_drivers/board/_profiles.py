"""Profiles: settings files that the user names, to `save` to or to `apply`.

A profile is a snapshot. Unlike the saved file, it has every setting, wherever that came from.
"""

import os
from contextlib import suppress
from typing import Any

from ..chips.device import Device
from ..errors import InputError
from ..files import check_output, write_atomically
from ..messages import located
from ._saved import SECTIONS, Saved, Tables, locked_folder
from ._toml import read_document
from .config import settings_tables


def snapshot(device: Device) -> dict[str, Any]:
    """A device's present settings as a `[settings.NAME]` table. It is empty if none is known."""
    with device.driver.state() as state:
        device.driver.check_free(state)
        table = device.to_table(device.snapshot())
        device.resolve(table)  # raises now for a value that `apply` would refuse later
    return table


def read(path: str) -> Tables:
    """The `[settings.NAME]` tables of a profile, with their values unchecked."""
    with located(path):
        return settings_tables(read_document(path, SECTIONS))


def check_path(path: str, saved_path: str | None, force: bool) -> None:
    """Raise `InputError` if it is the saved file or, unless forced, has anything but settings."""
    if saved_path and os.path.realpath(path) == os.path.realpath(saved_path):
        raise InputError(f"{path} has the saved settings, and is no profile.", "Leave it out.")
    check_output(path, "a profile", lambda _: read(path) is not None, force=force)


def update(path: str, tables: Tables) -> None:
    """Replace some devices' tables in a profile. Any other file that is there is replaced."""
    with locked_folder(os.path.dirname(os.path.realpath(path)), path):
        others: Tables = {}
        with suppress(InputError):
            others = read(path)
        write_atomically(path, Saved(others | tables, {}).to_toml())
