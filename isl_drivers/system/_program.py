"""The installed islctl, as a root service would run it."""

import os
import stat
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]


class Program(NamedTuple):
    path: str  # as the installed system will see it
    code: tuple[Path, ...]  # where everything that it runs comes from

    def lives_in(self, *folders: str) -> bool:
        return any(path.is_relative_to(folder) for path in self.code for folder in folders)

    def editable_by_users(self) -> Path | None:
        """A file or folder through which someone other than root could change what runs."""
        for path in dict.fromkeys(self._files()):
            with suppress(OSError):
                status = path.stat()
                mode = 0 if status.st_mode & stat.S_ISVTX else status.st_mode
                if status.st_uid or mode & stat.S_IWOTH or (status.st_gid and mode & stat.S_IWGRP):
                    return path
        return None

    def _files(self) -> Iterator[Path]:
        for path in self.code:
            yield from (*reversed(path.parents), path)
        if _PACKAGE in self.code:
            yield from _PACKAGE.rglob("*")


def find_program(root: Path, given: str | None) -> Program:
    if given is not None:
        path, code = Path(given), [Path(given)]
    else:
        running = Path(sys.argv[0])
        script = (
            running if running.name == "islctl" else Path(sysconfig.get_path("scripts"), "islctl")
        )
        path = script.resolve()  # pipx links it from ~/.local/bin
        if not path.is_file():
            raise InputError("cannot find the islctl executable.", "Name it with --executable.")
        code = [path, Path(sys.executable).resolve(), Path(sysconfig.get_path("purelib")), _PACKAGE]
        if root != Path("/") and path.is_relative_to(root):
            path = "/" / path.relative_to(root)
            code = [path]
    text = os.fspath(path)
    if not path.is_absolute() or not text.isprintable() or set(text) & set("\"'\\"):
        raise InputError(
            f"systemd cannot run {text!r}.", "It needs an absolute path with no quote or backslash."
        )
    return Program(text, tuple(code))
