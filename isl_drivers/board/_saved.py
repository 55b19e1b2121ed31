"""Reading and writing settings files, which are TOML and hold only `[settings.NAME]` tables.

The saved file is the one that `restore` reads at boot. A profile is one that the user names, to
`save` to or to `apply`.

The saved file ends with a line that tells which panel it is for, by the codes that were in the
EEPROMs. That line is a comment, because earlier releases refuse a key that they do not know.
"""

import errno
import itertools
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..errors import InputError
from ..files import check_writable, decode, read_bytes, state_error, write_atomically, write_error
from ..messages import located
from ..transport.locks import flock
from ._toml import FORMAT, read_document
from .config import settings_tables

NAME = "saved.toml"

Tables = dict[str, dict[str, object]]  # `[settings.NAME]` tables, by device name
# For each saved device, the codes that were in the board's EEPROMs when it was saved, by name.
EepromNotes = dict[str, dict[str, int]]

_NOTES_LINE = "# EEPROM codes when each device was saved: "


def read_settings(path: str, *, trusted: bool) -> Tables:
    """The `[settings.NAME]` tables of a profile or a saved file, with their values unchecked.

    Args:
        trusted: False if others can write the file's folder. Links and pipes are then refused.
    """
    with located(path):
        return settings_tables(read_document(path, ("settings",), trusted=trusted))


def read_notes(path: str) -> EepromNotes:
    """The saved file's EEPROM codes. There are none if it has no such line, or that is damaged."""
    with suppress(InputError, ValueError, AttributeError, RecursionError):
        line = decode(read_bytes(path, trusted=False)).partition(_NOTES_LINE)[2].partition("\n")[0]
        return {
            device: {name: code for name, code in codes.items() if type(code) is int}
            for device, codes in json.loads(line).items()
        }
    return {}


def update_profile(path: str, tables: Tables) -> None:
    """Replace some devices' tables in a profile, creating the file if need be.

    Raises:
        InputError: The file exists and holds anything but settings. It is left alone.
    """
    check_writable(path)
    with _locked(os.path.dirname(os.path.realpath(path)), path):
        others: Tables = {}
        if os.path.isfile(path) and os.path.getsize(path):
            try:
                others = read_settings(path, trusted=True)
            except InputError as error:
                error.hint = "It is not a settings file, so it was left alone. Name another."
                raise
        write_atomically(path, _to_toml(others | tables))


def update_saved(path: str, tables: Tables, eeprom_codes: dict[str, int]) -> list[str]:
    """Replace some devices' tables in the saved file, and return any warnings.

    `eeprom_codes` are noted for each of those devices. An EEPROM that they lack keeps its old note.

    A file that cannot be read is renamed to `saved.toml.corrupt-N`, and a new one is started.
    """
    folder, warnings = os.path.dirname(path), []
    try:
        os.makedirs(folder, exist_ok=True)
        if os.statvfs(folder).f_flag & os.ST_RDONLY:
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
    except OSError as error:
        raise state_error(path, error) from error
    with _locked(folder, path):
        others: Tables = {}
        try:
            others = read_settings(path, trusted=False) if os.path.lexists(path) else {}
        except InputError:
            names = (f"{path}.corrupt-{number}" for number in itertools.count(1))
            kept = next(name for name in names if not os.path.lexists(name))
            try:
                os.rename(path, kept)
            except OSError as error:
                raise write_error(path, error) from error
            warnings.append(f"{path} could not be read, and is kept as {kept}.")
        notes = read_notes(path)
        if eeprom_codes:
            notes |= {name: notes.get(name, {}) | eeprom_codes for name in tables}
        last_line = f"\n{_NOTES_LINE}{json.dumps(notes)}\n" if notes else ""
        write_atomically(path, _to_toml(others | tables) + last_line.encode(), trusted=False)
    return warnings


def loss_warnings(path: str) -> list[str]:
    """A warning if the saved file will not survive a reboot, as when it is in RAM."""
    from .storage import risk_to

    risk = risk_to(os.path.dirname(path))
    return [f"{risk.reason}. {risk.fix}"] if risk else []


def _to_toml(tables: Tables) -> bytes:
    import tomli_w

    return tomli_w.dumps({"format": FORMAT, "settings": tables}).encode()


@contextmanager
def _locked(folder: str, path: str) -> Iterator[None]:
    """Lock a folder, so that two saves cannot lose each other's tables. Errors name `path`."""
    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise write_error(path, error) from error
    try:
        flock(descriptor, folder)
        yield
    finally:
        os.close(descriptor)
