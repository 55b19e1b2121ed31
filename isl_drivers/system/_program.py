"""The islctl executable that the service will run, and the code behind it."""

import os
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ._imports import files_in, first_editable, running_code, venv_code


class Program(NamedTuple):
    """An installed islctl."""

    path: str  # of the executable, as the target system will see it
    code: tuple[Path, ...]  # the files and folders that it loads code from
    is_given: bool = False  # by --executable

    def folders(self) -> list[Path]:
        """The few places that all of its code is in or under."""
        places = dict.fromkeys([Path(self.path), *self.code])
        return [place for place in places if not any(each in places for each in place.parents)]

    def lives_in(self, *folders: str) -> bool:
        """Whether any of its code is under one of these folders."""
        return any(path.is_relative_to(folder) for path in self.code for folder in folders)

    def editable_by_users(self) -> Path | None:
        """A file or folder through which a user other than root could change what runs, if any."""
        return first_editable([*self.code, *files_in(self.code)])


def find_program(root: Path, given: str | None) -> Program:
    """Work out which executable to put in the units.

    Args:
        root: The root folder of the system that is being installed to.
        given: The path from --executable. The default is the islctl that is running.

    Raises:
        InputError: None can be found, or systemd cannot take its path.
    """
    running = Path(sys.argv[0])
    script = running if running.name == "islctl" else Path(sysconfig.get_path("scripts"), "islctl")
    if given is not None:
        path, code = Path(given), [Path(given)]
        if root == Path("/"):
            real = Path(os.path.realpath(path))
            code += running_code() if real == script.resolve() else venv_code(real)
    else:
        path = script.resolve()  # pipx links it from ~/.local/bin
        if not path.is_file():
            raise InputError("cannot find the islctl executable.", "Name it with --executable.")
        code = [path, *running_code()]
        if root != Path("/") and path.is_relative_to(root):
            path = "/" / path.relative_to(root)
            code = [path]
    text = os.fspath(path)
    if not path.is_absolute() or not text.isprintable() or set(text) & set("\"'\\"):
        raise InputError(
            f"systemd cannot run {text!r}.", "It needs an absolute path with no quote or backslash."
        )
    return Program(text, tuple(code), given is not None)
