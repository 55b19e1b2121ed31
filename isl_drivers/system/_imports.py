"""Finds the files that the service would run, and whether an ordinary user can change any of them.

The service runs as root, so such a file would give that user root. Nothing found is imported.
"""

import os
import site
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from ..files import nearest_existing

PACKAGES = ("isl_drivers", "islctl", "click", "gpiod", "smbus2", "spidev", "tomli_w")


def running_code() -> list[Path]:
    """This interpreter, its search path, and all that it has imported or that islctl needs."""
    # The service has neither this shell's PYTHONPATH nor its working folder.
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    pythonpath = {os.path.abspath(entry) for entry in entries if entry}
    searched = sys.path if sys.flags.safe_path else sys.path[1:]
    folders = [Path(folder) for folder in searched if folder not in pythonpath]
    places = [sys.executable, os.path.realpath(sys.executable), f"{sys.prefix}/pyvenv.cfg"]
    for spec in filter(None, map(find_spec, PACKAGES)):  # an editable install can be anywhere
        places += map(os.path.dirname, spec.submodule_search_locations or [spec.origin or ""])
    for module in list(sys.modules.values()):
        places += [vars(module).get(key) or "" for key in ("__file__", "__cached__") if module]
    sites = [*map(Path, site.getsitepackages()), *folders]
    present = [Path(path) for path in places if os.path.isabs(path) and os.path.exists(path)]
    return [*present, *folders, *_added_by_pth_files(sites)]


def venv_code(script: Path) -> list[Path]:
    """Like `running_code`, for another islctl script. It is empty unless that is in a venv."""
    venv = script.parent.parent
    if not os.path.exists(venv / "pyvenv.cfg"):
        return []
    sites = list(venv.glob("lib/python*/site-packages"))
    return [venv / "pyvenv.cfg", venv / "bin/python", *sites, *_added_by_pth_files(sites)]


def files_in(places: Iterable[Path]) -> Iterator[Path]:
    """The entries of each folder among `places`, and every file of the service's packages there."""
    for folder in filter(os.path.isdir, dict.fromkeys(places)):
        yield from folder.glob("*")
        for package in PACKAGES:
            yield from (folder / package).rglob("*")


def first_editable(paths: Iterable[Path]) -> Path | None:
    """The first of these paths, or of their parents, that a user other than root can edit."""
    safe_folders: set[Path] = set()
    for given in dict.fromkeys(paths):
        for spelling in dict.fromkeys((str(given), os.path.realpath(given))):
            path = Path(nearest_existing(spelling))  # a missing file is as safe as its folder
            for folder in reversed(path.parents):
                if folder not in safe_folders and _is_editable(folder, is_parent=True):
                    return folder
                safe_folders.add(folder)
            if _is_editable(path, is_parent=False):
                return path
    return None


def _is_editable(path: Path, *, is_parent: bool) -> bool:
    with suppress(OSError):
        status = path.stat()
        # In a sticky folder others can add files, but cannot replace root's.
        mode = 0 if is_parent and status.st_mode & stat.S_ISVTX else status.st_mode
        return bool(status.st_uid or mode & stat.S_IWOTH or (status.st_gid and mode & stat.S_IWGRP))
    return False


def _added_by_pth_files(sites: Iterable[Path]) -> Iterator[Path]:
    """The folders that .pth files add, including missing ones, which `sys.path` leaves out."""
    for folder in dict.fromkeys(sites):
        for file in folder.glob("*.pth"):
            with suppress(OSError):
                for line in os.fsdecode(file.read_bytes()).splitlines():
                    if line.strip() and not line.startswith(("#", "import ", "import\t")):
                        yield Path(os.path.abspath(folder / line.rstrip()))
