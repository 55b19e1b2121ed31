"""A production log: one line of JSON for each panel."""

import errno
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime

from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import InputError, IslError
from isl_drivers.files import StrPath, check_name, sync_folder, write_error
from isl_drivers.transport.clock import uninterrupted
from isl_drivers.transport.locks import flock
from isl_drivers.version import __version__

FORMAT = 1  # the version of a record's layout


class RecordFile:
    """A production log, to which each panel adds one record: a line of JSON.

    Several fixtures may append at once, and a line cut short by a crash spoils no other. The
    constructor creates and checks the file, so that a bad one fails before a panel is touched.

    Args:
        station: The name of this fixture, for every record. By default, the host's name.
        model: The panels' model, for every record. Without it, they have no such key.

    Raises:
        InputError: The name is too long, or is not that of a plain file of records.
        HardwareError: The file cannot be written.
    """

    def __init__(self, path: StrPath, station: str = "", model: str = "") -> None:
        check_name(path)
        self._path, self._station = path, station or os.uname().nodename
        self._model = {"model": model} if model else {}
        # A pipe, a terminal or /dev/null cannot be synced, so a record sent there could be lost.
        if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
            raise InputError(
                f"{path} is not a plain file, so it cannot keep records.",
                "Name a file. For a result on standard output, use --json.",
            )
        try:
            with open(path, "a+b", buffering=0) as file:
                start = os.pread(file.fileno(), 64, 0).strip(b"\xef\xbb\xbf\0 \r\n")  # skips a BOM
        except OSError as error:
            raise write_error(path, error) from error
        if start and not start.startswith(b"{"):
            raise InputError(f"{path} is not a file of records.", "Name another.")

    def append(self, serial: str, device: VcomOutput, fields: Mapping[str, object]) -> None:
        """Log a result's fields.

        The record gains the time, the station, the software's version, the serial number, the
        model and the device. It is on the disk when this returns, and Ctrl-C is held back
        until then.

        Raises:
            HardwareError: The record could not be written.
        """
        record = {
            "format": FORMAT,
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            "station": self._station,
            "version": __version__,
            "serial": serial,
            **self._model,
            "device": device.name,
            "chip": device.CHIP,
            **fields,
        }
        with uninterrupted():
            self._write(json.dumps(record).encode() + b"\n")

    def _write(self, line: bytes) -> None:
        try:
            with open(self._path, "a+b", buffering=0) as file:
                flock(file.fileno(), self._path)
                size = os.fstat(file.fileno()).st_size
                if size and os.pread(file.fileno(), 1, size - 1) != b"\n":
                    line = b"\n" + line  # end a line that a crash cut short
                if os.write(file.fileno(), line) < len(line):
                    file.truncate(size)
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
                os.fsync(file)
            with suppress(PermissionError):  # a write-only folder cannot be opened
                sync_folder(os.path.dirname(os.path.abspath(self._path)))
        except OSError as error:
            failure = error if isinstance(error, IslError) else write_error(self._path, error)
            failure.hint += f"\nThe record was: {line.decode().strip()}"
            raise failure from None
