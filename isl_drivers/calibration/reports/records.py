"""A production log: one line of JSON for each panel."""

import errno
import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from isl_drivers.calibration.meters.replies import Reading
from isl_drivers.calibration.procedures.vcom import Calibration, Sample, summary
from isl_drivers.chips import VcomOutput
from isl_drivers.chips.chip import Chip
from isl_drivers.errors import InputError, IslError
from isl_drivers.files import StrPath, sync_folder, write_error
from isl_drivers.transport.clock import uninterrupted
from isl_drivers.transport.locks import flock
from isl_drivers.version import __version__

FORMAT = 1


class RecordFile:
    """Several fixtures may append at once, and a line cut short by a crash spoils no other."""

    def __init__(self, path: StrPath, *, station: str | None = None) -> None:
        """Fails now, before a panel is touched, if the file cannot be written or is not a log."""
        self._path = path
        self._station = station or os.uname().nodename
        descriptor = self._open()
        try:
            if os.pread(descriptor, 64, 0).strip(b"\xef\xbb\xbf\0 \r\n")[:1] not in (b"", b"{"):
                raise InputError(f"{path} is not a file of records.", "Name another.")
        finally:
            os.close(descriptor)

    def append(
        self,
        serial: str,
        output: VcomOutput,
        outcome: Calibration | BaseException,
        *,
        samples: Sequence[Sample] = (),
        limit: Reading | None = None,
    ) -> dict[str, Any]:
        """Record a result, or an exception with the `samples` taken before it."""
        return self.append_fields(serial, output, summary(output, outcome, samples, limit))

    def append_fields(
        self, serial: str, device: VcomOutput | Chip, fields: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Record any result, such as the `as_json` of a whole panel's calibration."""
        record = {
            "format": FORMAT,
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            "station": self._station,
            "version": __version__,
            "serial": serial,
            "device": device.name,
            "chip": device.CHIP,
            **fields,
        }
        with uninterrupted():
            self._write(record)
        return record

    def _open(self) -> int:
        try:
            return os.open(self._path, os.O_RDWR | os.O_APPEND | os.O_CREAT, 0o666)
        except OSError as error:
            raise write_error(self._path, error) from error

    def _write(self, record: Mapping[str, Any]) -> None:
        line = json.dumps(record).encode() + b"\n"
        descriptor = self._open()
        try:
            flock(descriptor, self._path)
            size = os.fstat(descriptor).st_size
            if size and os.pread(descriptor, 1, size - 1) != b"\n":
                line = b"\n" + line
            if os.write(descriptor, line) < len(line):
                os.ftruncate(descriptor, size)
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            os.fsync(descriptor)
            with suppress(PermissionError):  # a drop-box folder cannot be opened
                sync_folder(os.path.dirname(os.path.abspath(self._path)))
        except OSError as error:
            failure = error if isinstance(error, IslError) else write_error(self._path, error)
            failure.hint += f"\nThe record was: {line.decode().strip()}"
            raise failure from None
        finally:
            os.close(descriptor)
