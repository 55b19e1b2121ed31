"""A simulated bus's state on disk, so that processes share the chips as they would real ones."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import HardwareError
from ..files import nearest_existing, open_plain, own_folder, state_error
from ..transport.locks import flock


def short_name(text: str) -> str:
    return f"{zlib.crc32(os.fsencode(text)):08x}"


def folder_for(board_path: str) -> str:
    """Where `islctl --sim` keeps the chips of one board file."""
    state = os.environ.get("ISLCTL_STATE_DIR") or _in_home() or own_folder()
    if state is None:
        raise HardwareError(
            "there is no writable home or /tmp to keep the simulated chips in.",
            "Set ISLCTL_STATE_DIR to a writable folder.",
            kind="file",
        )
    return os.path.join(state, "sim", short_name(board_path and os.path.realpath(board_path)))


def _in_home() -> str | None:
    """None for a user who has no home, or one in which the folder cannot be made."""
    base = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    if base.startswith("~"):
        return None
    folder = os.path.abspath(os.path.join(base, "islctl"))
    nearest = nearest_existing(folder)
    usable = nearest == folder or (os.path.isdir(nearest) and os.access(nearest, os.W_OK))
    return folder if usable else None


@contextmanager
def stored(folder: str, bus: str) -> Iterator[dict[str, Any]]:
    """Lock the bus's file, and write back what the block leaves in the state."""
    path = os.path.join(folder, f"bus-{short_name(bus)}.json")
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
            if (after := json.dumps(state).encode().ljust(len(before))) != before:
                try:
                    os.pwrite(descriptor, after, 0)
                except OSError as error:
                    raise state_error(path, error) from error
    finally:
        os.close(descriptor)
