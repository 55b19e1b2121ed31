"""The saved file, which every boot reads. It is TOML, and holds `[settings.NAME]` tables.

A VCOM or a gamma table may have taken a calibration to find. So before one is replaced or removed,
it is copied to a second file of the same form, which `apply` can take as a profile.
"""

import errno
import itertools
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from typing import Any, NamedTuple

from ..chips.state import subset
from ..errors import InputError
from ..files import nearest_existing, read_bytes, state_error, write_atomically, write_error
from ..messages import located
from ..transport.locks import flock
from ._toml import FORMAT, read_document
from .config import settings_tables

NAME = "saved.toml"
REPLACED = "replaced.toml"
CALIBRATED = ("vcom", "gamma")  # the keys that a calibration finds

Tables = dict[str, dict[str, Any]]  # by device name

_CODES_KEY = "eeprom_codes"
SECTIONS = ("settings", _CODES_KEY)
_CODES_COMMENT = b"# EEPROM codes when each device was saved: "  # where 0.3.0 wrote them, as JSON


class Saved(NamedTuple):
    """The contents of the saved file, with their values unchecked.

    Attributes:
        settings: The `[settings.NAME]` tables.
        eeprom_codes: Which panel each device's settings are for: the codes that were in the board's
            EEPROMs when it was saved, by the name of the device with the EEPROM.
    """

    settings: Tables
    eeprom_codes: dict[str, dict[str, int]]

    def to_toml(self) -> bytes:
        import tomli_w

        codes = {_CODES_KEY: self.eeprom_codes} if self.eeprom_codes else {}
        return tomli_w.dumps({"format": FORMAT, "settings": self.settings, **codes}).encode()


class SavedFile:
    """The saved settings of one host.

    Args:
        path: The file, which need not exist. None keeps them in `memory`, for a simulator.
        design: The board file's codes by device, for the channels that a saved gamma table lacks.
        dry_run: Drop every edit.
    """

    def __init__(
        self, path: str | None, memory: dict[str, Saved], design: Tables, *, dry_run: bool
    ) -> None:
        self.path, self._memory, self._design, self._dry_run = path, memory, design, dry_run

    def read(self) -> Saved:
        """Raises `InputError` if the file exists, and cannot be read."""
        if self.path is None or not os.path.lexists(self.path):
            return deepcopy(self._memory.get(NAME, Saved({}, {})))
        with located(self.path):
            document = read_document(self.path, SECTIONS, trusted=False)
            return Saved(settings_tables(document), _eeprom_codes(self.path, document))

    def read_or_empty(self) -> Saved:
        """A file that cannot be read counts as empty, as that must not stop a boot."""
        with suppress(InputError):
            return self.read()
        return Saved({}, {})

    def check_writable(self) -> None:
        """Raise `HardwareError` if `editing` would fail for want of a writable folder."""
        if self.path is None or self._dry_run:
            return
        folder = nearest_existing(os.path.dirname(self.path))
        is_read_only = os.statvfs(folder).f_flag & os.ST_RDONLY
        if is_read_only or not os.access(folder, os.W_OK):
            number = errno.EROFS if is_read_only else errno.EACCES
            raise state_error(self.path, OSError(number, os.strerror(number)))

    @contextmanager
    def editing(self, warnings: list[str]) -> Iterator[Saved]:
        """Lock the file, give its contents, and write them back if the block has changed them.

        A file that cannot be read is renamed to `saved.toml.corrupt-N`, which adds to `warnings`.
        """
        if self.path is None or self._dry_run:
            saved = self.read_or_empty()
            yield saved
            if not self._dry_run:
                self._memory[NAME] = saved
            return
        with locked_folder(folder := os.path.dirname(self.path), self.path):
            try:
                saved = self.read()
            except InputError:
                warnings.append(_set_aside(self.path))
                saved = Saved({}, {})
            before = deepcopy(saved)
            yield saved
            if saved != before:
                _keep_replaced(folder, before.settings, saved.settings, self._design)
                write_atomically(self.path, saved.to_toml(), trusted=False)


def _keep_replaced(folder: str, before: Tables, after: Tables, design: Tables) -> None:
    """Add each VCOM or gamma that is about to change to the file of replaced ones."""
    file = SavedFile(path := os.path.join(folder, REPLACED), {}, {}, dry_run=False)
    for name, old in before.items():
        new = after.get(name, {})
        if lost := [key for key in CALIBRATED if key in old and old[key] != new.get(key)]:
            kept, table = file.read_or_empty(), subset(old, "chip", *lost)
            if isinstance(table.get("gamma"), dict):  # going back must undo a new channel too
                added = subset(design.get(name, {}), *new.get("gamma", ()))
                table["gamma"] = added | table["gamma"]
            kept.settings[name] = kept.settings.get(name, {}) | table
            write_atomically(path, kept.to_toml(), trusted=False)


def _eeprom_codes(path: str, document: dict[str, Any]) -> dict[str, dict[str, int]]:
    """The saved file's EEPROM codes. There are none if they are absent or damaged."""
    with suppress(ValueError, AttributeError, RecursionError):
        noted = document.get(_CODES_KEY)
        if noted is None:
            after = read_bytes(path, trusted=False).partition(_CODES_COMMENT)[2]
            noted = json.loads(after.partition(b"\n")[0])
        return {
            device: {name: code for name, code in codes.items() if code in range(256)}
            for device, codes in noted.items()
        }
    return {}


def _set_aside(path: str) -> str:
    """Rename a file that cannot be read, and return a warning that says so."""
    names = (f"{path}.corrupt-{number}" for number in itertools.count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    try:
        os.rename(path, kept)
    except OSError as error:
        raise write_error(path, error) from error
    return f"{path} could not be read, and is kept as {kept}."


@contextmanager
def locked_folder(folder: str, path: str) -> Iterator[None]:
    """Lock a folder, so that two saves cannot lose each other's tables. Errors name `path`."""
    try:
        os.makedirs(folder, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise write_error(path, error) from error
    try:
        flock(descriptor, folder)
        yield
    finally:
        os.close(descriptor)
