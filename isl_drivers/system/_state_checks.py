"""`doctor`'s checks on the two folders: one for the chips' state, and one for saved settings."""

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


def folders() -> Iterator[Finding]:
    """Check that both folders can be written, that the first is shared and the second lasts."""
    runtime, saved = runtime_folder(), LinuxWiring().state_folder()
    unwritable = list(_writable(runtime, "broken", "no chip can be set"))
    yield from unwritable or _shared(runtime)
    yield from _writable(saved, "warning", "nothing can be saved")
    if risk := risk_to(saved):
        yield Finding("state", "warning", risk.reason, risk.fix)


def saved_settings(board: Board) -> Iterator[Finding]:
    """Warn of each setting, saved or set, that cannot be used or is another panel's."""
    for warning in board.settings.unusable():
        yield Finding("state", "warning", warning, "Run `islctl forget`, or set it and save.")
    yield from board.settings.other_panels().values()
    yield from board.settings.outside_limits()


def _writable(folder: str, read_only_status: str, effect: str) -> Iterator[Finding]:
    nearest = nearest_existing(folder)
    if os.statvfs(nearest).f_flag & os.ST_RDONLY:
        fix = state_error(f"{folder}/", OSError(errno.EROFS, "")).hint
        yield Finding("state", read_only_status, f"{folder} is read-only, so {effect}", fix)
    elif not os.access(nearest, os.W_OK):
        message = f"you cannot write {folder}, so {effect}"
        yield Finding("state", "warning", message, access_hint(nearest))


def _shared(runtime: str) -> Iterator[Finding]:
    """Warn if this process and the service would use different runtime folders.

    They would then take different locks, and each would restore its own older requests.
    """
    if _is_service_folder(runtime):
        return
    if in_container() or runtime == SHARED_FOLDER:
        fix = f"Share the host's with `-v {SHARED_FOLDER}:{runtime}`."
    elif os.environ.get("ISLCTL_STATE_DIR"):
        if not os.path.isdir(SHARED_FOLDER):
            return  # so no service is running here
        fix = "Unset ISLCTL_STATE_DIR, or give the service the same one."
    elif os.statvfs(nearest_existing(SHARED_FOLDER)).f_flag & os.ST_RDONLY:
        fix = f"{SHARED_FOLDER} is read-only. Mount a tmpfs there."
    else:
        fix = f"Run `sudo islctl install`, which opens {SHARED_FOLDER} to the board's group."
    message = f"{runtime} is not shared, so a service would miss your requests and could undo them"
    yield Finding("state", "warning", message, fix)


def _is_service_folder(runtime: str) -> bool:
    """Whether `runtime` is the very folder that a service on the host would use."""
    if in_container():
        mount = mount_of(runtime)
        if mount is not None and os.path.basename(mount.origin) == "islctl":
            return True
        # If all of /run was passed in, the folder has the mode that the host's `install` gave it.
        return os.path.isdir(runtime) and bool(os.stat(runtime).st_mode & stat.S_ISGID)
    for candidate in (f"/proc/1/root{SHARED_FOLDER}", SHARED_FOLDER):  # only root can see the first
        with suppress(OSError):
            return os.path.samefile(runtime, candidate)
    return False
