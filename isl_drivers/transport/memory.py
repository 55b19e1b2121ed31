"""What was last asked of each chip, kept in a folder that a reboot empties."""

import errno
import json
import os
import stat
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, cached_property
from io import FileIO

from ..errors import HardwareError, IslError
from ..files import open_plain, write_error

SHARED_FOLDER = "/run/islctl"

_RECORD_SIZE = 512  # fixed, so that one write replaces a record even if the process is killed


class FileMemory:
    """One chip's record. Others may write the folder, so only integers are taken from it."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._file: FileIO | None = None

    def load(self) -> dict[str, int]:
        try:
            descriptor = open_plain(self._path, os.O_RDONLY)
            try:
                record = json.loads(os.read(descriptor, _RECORD_SIZE))
            finally:
                os.close(descriptor)
        except HardwareError:
            raise
        except (OSError, ValueError):
            return {}
        if not isinstance(record, dict) or record.pop("boot", None) != _boot_id():
            return {}
        return {
            key: value
            for key, value in record.items()
            if type(value) is int and 0 <= value < 1 << 32
        }

    def prepare(self) -> None:
        if self._file and os.fstat(self._file.fileno()).st_nlink == 1:
            return
        self.close()
        path = self._path
        try:
            self._file = FileIO(_open_or_create(path), "w")
            if os.fstat(self._file.fileno()).st_size != _RECORD_SIZE:
                self._file.truncate(0)
                self.save({})  # takes the space, which later saves reuse
        except OSError as error:
            self.close()
            raise error if isinstance(error, IslError) else write_error(path, error) from None

    def save(self, values: Mapping[str, int]) -> None:
        """Call `prepare` first, under the same hold of the bus lock."""
        assert self._file
        text = f'{{"boot": "{_boot_id()}"'  # json.dumps is slow for a record this small
        for key, value in values.items():
            text += f', "{key}": {int(value)}'
        data = f"{text}}}".encode().ljust(_RECORD_SIZE)
        try:
            if os.pwrite(self._file.fileno(), data, 0) < len(data):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        except OSError as error:
            raise write_error(self._path, error) from error

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    @cached_property
    def _path(self) -> str:
        return os.path.join(runtime_folder(), f"{self._key}.json")


def runtime_folder() -> str:
    """The shared folder, or one of the user's own where nobody has set that up for sharing."""
    if moved := os.environ.get("ISLCTL_STATE_DIR"):
        return os.path.join(moved, "run")
    with suppress(OSError):
        os.makedirs(SHARED_FOLDER, 0o755, exist_ok=True)
        if os.access(SHARED_FOLDER, os.W_OK) or os.stat(SHARED_FOLDER).st_mode & stat.S_IWGRP:
            return SHARED_FOLDER
    own = f"/tmp/islctl-{os.geteuid()}"
    try:
        os.makedirs(own, 0o700, exist_ok=True)
        if os.lstat(own).st_uid != os.geteuid():
            raise OSError(errno.EEXIST, "It belongs to another user")
    except OSError as error:
        raise write_error(own, error) from error
    return own


def _open_or_create(path: str) -> int:
    try:
        return open_plain(path, os.O_WRONLY)
    except FileNotFoundError:
        os.makedirs(os.path.dirname(path), exist_ok=True)
    except OSError as error:
        if error.errno not in (errno.ELOOP, errno.ENXIO, errno.EACCES):
            raise
        os.unlink(path)  # a link, a pipe, or a record that only its owner may write
    descriptor = open_plain(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL)
    os.fchmod(descriptor, 0o664)  # whatever the umask: the rest of the group writes it too
    return descriptor


@cache
def _boot_id() -> str:
    with suppress(OSError), open("/proc/sys/kernel/random/boot_id") as file:
        return file.read().strip()
    return ""
