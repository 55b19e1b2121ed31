"""`doctor`'s look at the two state folders: can they be written, are they shared, do they last?"""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import suppress

from ..board import Board
from ..board.storage import mount_of, risk_to
from ..board.wiring import LinuxWiring
from ..circuits.findings import Finding
from ..files import access_hint, in_container, nearest_existing, state_error
from ..transport.memory import SHARED_FOLDER, runtime_folder


def state(board: Board | None) -> Iterator[Finding]:
    records, saved = runtime_folder(), LinuxWiring().state_folder()
    unwritable = list(_writable(records, "broken", "no chip can be set"))
    yield from unwritable or _shared(records)
    yield from _writable(saved, "warning", "nothing can be saved")
    if risk := risk_to(saved):
        yield Finding("state", "warning", risk.reason, risk.fix)
    for warning in board.boot_plan().warnings if board else ():
        yield Finding("state", "warning", warning, "Run `islctl save`.")


def _writable(folder: str, if_read_only: str, effect: str) -> Iterator[Finding]:
    nearest = nearest_existing(folder)
    if os.statvfs(nearest).f_flag & os.ST_RDONLY:
        fix = state_error(f"{folder}/", OSError(errno.EROFS, "")).hint
        yield Finding("state", if_read_only, f"{folder} is read-only, so {effect}", fix)
    elif not os.access(nearest, os.W_OK):
        message = f"you cannot write {folder}, so {effect}"
        yield Finding("state", "warning", message, access_hint(nearest))


def _shared(records: str) -> Iterator[Finding]:
    """Whoever keeps records elsewhere takes another lock, and puts back older requests."""
    if _is_the_hosts(records):
        return
    if in_container() or records == SHARED_FOLDER:
        fix = f"Share the host's with `-v {SHARED_FOLDER}:{records}`."
    elif os.environ.get("ISLCTL_STATE_DIR"):
        if not os.path.isdir(SHARED_FOLDER):
            return  # nothing here runs without it
        fix = "Unset ISLCTL_STATE_DIR, or give the service the same one."
    elif os.statvfs(nearest_existing(SHARED_FOLDER)).f_flag & os.ST_RDONLY:
        fix = f"{SHARED_FOLDER} is read-only. Mount a tmpfs there."
    else:
        fix = f"Run `sudo islctl install`, which opens {SHARED_FOLDER} to the board's group."
    message = f"{records} is not shared, so a service would miss your requests and could undo them"
    yield Finding("state", "warning", message, fix)


def _is_the_hosts(records: str) -> bool:
    if in_container():
        mount = mount_of(records)
        is_bound = mount is not None and os.path.basename(mount.origin) == "islctl"
        # If all of /run was passed in, the folder has the mode that the host's `install` gave it.
        return is_bound or (
            os.path.isdir(records) and bool(os.stat(records).st_mode & stat.S_ISGID)
        )
    for hosts in (f"/proc/1/root{SHARED_FOLDER}", SHARED_FOLDER):  # only root can see the first
        with suppress(OSError):
            return os.path.samefile(records, hosts)
    return False
