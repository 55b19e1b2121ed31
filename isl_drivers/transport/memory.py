"""The files that hold each chip's state, in a folder that a reboot empties."""

import errno
import json
import os
import stat
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from functools import cache
from io import FileIO

from ..errors import IslError
from ..files import open_plain, open_shared, private_folder, state_error
from . import reservations

SHARED_FOLDER = "/run/islctl"

# In bytes. With a fixed size one write replaces the whole state, even if the process is killed.
_FILE_SIZE = 4096


class FileMemory:
    """A `Memory` in a JSON file.

    Other users may be able to write the folder, so only non-negative integers are taken from the
    file. A file that is damaged, or is from an earlier boot, counts as empty.

    Args:
        key: The file's name, without ".json".
        older_keys: Its names before the bus moved. These are read until the file for `key` exists.
    """

    def __init__(self, key: str, *older_keys: str) -> None:
        folder = runtime_folder()
        self._paths = [os.path.join(folder, f"{name}.json") for name in (key, *older_keys)]
        self._lock_path = os.path.join(folder, f"{key}.hold")
        self._file: FileIO | None = None

    def load(self) -> dict[str, int]:
        state = self._read()
        if not isinstance(state, dict) or state.pop("boot", None) != _boot_id():
            return {}
        return {
            key: value
            for key, value in state.items()
            if type(value) is int and 0 <= value < 1 << 63
        }

    def prepare(self) -> None:
        if self._file and os.fstat(self._file.fileno()).st_nlink == 1:
            return  # it is open, and has not been deleted or linked since
        self.close()
        path, values = self._paths[0], self.load()
        try:
            self._file = FileIO(open_shared(path, 0o664), "w")
            if os.fstat(self._file.fileno()).st_size != _FILE_SIZE:
                self._file.truncate(0)
                self.save(values)  # allocates the space, so that later saves cannot run out
        except OSError as error:
            self.close()
            raise error if isinstance(error, IslError) else state_error(path, error) from None

    def save(self, values: Mapping[str, int]) -> None:
        """Replace the state. Call `prepare` first, without releasing the bus lock in between."""
        assert self._file
        data = json.dumps({"boot": _boot_id(), **values}).encode().ljust(_FILE_SIZE)
        try:
            if os.pwrite(self._file.fileno(), data[:_FILE_SIZE], 0) < _FILE_SIZE:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        except OSError as error:
            raise state_error(self._paths[0], error) from error

    def reserve(self) -> AbstractContextManager[None]:
        return reservations.reserve(self._lock_path)

    def is_reserved(self) -> bool:
        return reservations.is_reserved(self._lock_path)

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def _read(self) -> object:
        for path in self._paths:
            try:
                with FileIO(open_plain(path, os.O_RDONLY)) as file:
                    return json.loads(file.read(_FILE_SIZE).rstrip())
            except FileNotFoundError:
                continue
            except (OSError, ValueError, RecursionError):
                break
        return None


def runtime_folder() -> str:
    """The folder for the chips' state and the lock files. It may be read-only to this user.

    It is under ISLCTL_STATE_DIR if that is set. Otherwise it is /run/islctl if this user or the
    folder's group can write there, and failing that a private folder in /tmp.
    """
    if state_folder := os.environ.get("ISLCTL_STATE_DIR"):
        return os.path.join(state_folder, "run")
    with suppress(OSError):
        os.makedirs(SHARED_FOLDER, 0o755, exist_ok=True)
        if os.access(SHARED_FOLDER, os.W_OK) or os.stat(SHARED_FOLDER).st_mode & stat.S_IWGRP:
            return SHARED_FOLDER
    return private_folder() or SHARED_FOLDER


def mentions(folder: str, *keys: str) -> bool:
    """Whether a folder's state files have any of these keys. With no lock, it is only a hint."""
    with suppress(OSError):
        for name in os.listdir(folder):
            if name.endswith(".json"):
                with suppress(OSError), open(f"{folder}/{name}", "rb", opener=open_plain) as file:
                    data = file.read(1 << 16)
                    if any(f'"{key}"'.encode() in data for key in keys):
                        return True
    return False


@cache
def _boot_id() -> str:
    with suppress(OSError), open("/proc/sys/kernel/random/boot_id") as file:
        return file.read().strip()
    return ""
