"""Each chip's record, kept in a folder that a reboot empties."""

import errno
import json
import os
import stat
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from io import FileIO

from ..errors import IslError
from ..files import open_plain, open_shared, own_folder, state_error

SHARED_FOLDER = "/run/islctl"

_RECORD_SIZE = 2048  # fixed, so that one write replaces a record even if the process is killed


class FileMemory:
    """One chip's file. Others may write the folder, so only integers are taken from it."""

    def __init__(self, key: str, *formerly: str) -> None:
        """Until the file for `key` exists, those for the keys in `formerly` are read."""
        folder = runtime_folder()
        self._paths = [os.path.join(folder, f"{each}.json") for each in (key, *formerly)]
        self._file: FileIO | None = None

    def load(self) -> dict[str, int]:
        record = self._read()
        if not isinstance(record, dict) or record.pop("boot", None) != _boot_id():
            return {}
        return {
            key: value
            for key, value in record.items()
            if type(value) is int and 0 <= value < 1 << 63
        }

    def prepare(self) -> None:
        if self._file and os.fstat(self._file.fileno()).st_nlink == 1:
            return
        self.close()
        path, values = self._paths[0], self.load()
        try:
            self._file = FileIO(open_shared(path, 0o664), "w")
            if os.fstat(self._file.fileno()).st_size != _RECORD_SIZE:
                self._file.truncate(0)
                self.save(values)  # takes the space, which later saves reuse
        except OSError as error:
            self.close()
            raise error if isinstance(error, IslError) else state_error(path, error) from None

    def save(self, values: Mapping[str, int]) -> None:
        """Call `prepare` first, under the same hold of the bus lock."""
        assert self._file
        data = json.dumps({"boot": _boot_id(), **values}).encode().ljust(_RECORD_SIZE)
        try:
            if os.pwrite(self._file.fileno(), data[:_RECORD_SIZE], 0) < _RECORD_SIZE:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        except OSError as error:
            raise state_error(self._paths[0], error) from error

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def _read(self) -> object:
        for path in self._paths:
            try:
                descriptor = open_plain(path, os.O_RDONLY)
                try:
                    return json.loads(os.read(descriptor, _RECORD_SIZE).rstrip())
                finally:
                    os.close(descriptor)
            except FileNotFoundError:
                continue
            except (OSError, ValueError, RecursionError):
                break
        return None


def runtime_folder() -> str:
    """The shared folder, or one of the user's own where nobody has set that up for sharing.

    It may not be writable, as a read needs none.
    """
    if moved := os.environ.get("ISLCTL_STATE_DIR"):
        return os.path.join(moved, "run")
    with suppress(OSError):
        os.makedirs(SHARED_FOLDER, 0o755, exist_ok=True)
        if os.access(SHARED_FOLDER, os.W_OK) or os.stat(SHARED_FOLDER).st_mode & stat.S_IWGRP:
            return SHARED_FOLDER
    return own_folder() or SHARED_FOLDER


@cache
def _boot_id() -> str:
    with suppress(OSError), open("/proc/sys/kernel/random/boot_id") as file:
        return file.read().strip()
    return ""
