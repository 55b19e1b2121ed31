"""Keeping a simulated bus's state on disk, so that processes share its chips like real ones."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import HardwareError
from ..files import nearest_existing, open_plain, private_folder, state_error
from ..transport.locks import flock


def short_name(text: str) -> str:
    """A 32-bit hash of a text, as eight hex digits. It is the same in every run."""
    return f"{zlib.crc32(os.fsencode(text)):08x}"


def folder_for(board_path: str) -> str:
    """The folder in which `islctl --sim` keeps the chips of one board file.

    Raises:
        HardwareError: No writable folder can be found.
    """
    state = os.environ.get("ISLCTL_STATE_DIR") or _in_home() or private_folder()
    if state is None:
        raise HardwareError(
            "there is no writable home or /tmp to keep the simulated chips in.",
            "Set ISLCTL_STATE_DIR to a writable folder.",
            kind="file",
        )
    return os.path.join(state, "sim", short_name(board_path and os.path.realpath(board_path)))


def _in_home() -> str | None:
    """islctl's state folder in the user's home. None if there is no home, or it is read-only."""
    base = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    if base.startswith("~"):
        return None
    folder = os.path.abspath(os.path.join(base, "islctl"))
    nearest = nearest_existing(folder)
    usable = nearest == folder or (os.path.isdir(nearest) and os.access(nearest, os.W_OK))
    return folder if usable else None


def path_for(folder: str, bus: str) -> str:
    """The file in which a bus's state is kept."""
    return os.path.join(folder, f"bus-{short_name(bus)}.json")


@contextmanager
def stored(folder: str, bus: str) -> Iterator[dict[str, Any]]:
    """Lock a bus's file and yield its contents. Changes are written back when the block ends."""
    path = path_for(folder, bus)
    try:
        os.makedirs(folder, exist_ok=True)
        descriptor = open_plain(path, os.O_RDWR | os.O_CREAT)
    except OSError as error:
        raise state_error(path, error) from error
    try:
        flock(descriptor, path)
        before = os.read(descriptor, 1 << 16)
        try:
            state = dict(json.loads(before))
        except (ValueError, TypeError):
            state = {}  # new or damaged: the chips start afresh
        try:
            yield state
        finally:
            # Padded to the old length, so that one write replaces it all with no truncation.
            if (after := json.dumps(state).encode().ljust(len(before))) != before:
                try:
                    os.pwrite(descriptor, after, 0)
                except OSError as error:
                    raise state_error(path, error) from error
    finally:
        os.close(descriptor)
