"""Where the code that the service runs comes from, and who can change it. None of it is run."""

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

_HOOKS = ("sitecustomize", "usercustomize", "__editable__*")  # Python imports these as it starts


def running_code() -> list[Path]:
    """This interpreter, the folders that it searches, and all that it has or will have imported."""
    # The service has neither this shell's PYTHONPATH nor its working folder.
    not_its = {*os.environ.get("PYTHONPATH", "").split(os.pathsep)} - {""}
    searched = sys.path if sys.flags.safe_path else sys.path[1:]
    folders = [each for each in searched if each not in map(os.path.abspath, not_its)]
    places = [sys.executable, os.path.realpath(sys.executable), f"{sys.prefix}/pyvenv.cfg"]
    for spec in filter(None, map(find_spec, PACKAGES)):  # an editable install can be anywhere
        places += spec.submodule_search_locations or [spec.origin or ""]
    for module in list(sys.modules.values()):
        places += [vars(module).get(key) or "" for key in ("__file__", "__cached__") if module]
    sites = [Path(each) for each in (*site.getsitepackages(), *folders)]
    present = [Path(each) for each in places if os.path.isabs(each) and os.path.exists(each)]
    return [*present, *map(Path, folders), *_added_by_pth_files(sites)]


def venv_code(script: Path) -> list[Path]:
    """The same for another islctl, as far as its virtual environment's files tell."""
    venv = script.parent.parent
    if not os.path.exists(venv / "pyvenv.cfg"):
        return []
    sites = list(venv.glob("lib/python*/site-packages"))
    return [venv / "pyvenv.cfg", venv / "bin/python", *sites, *_added_by_pth_files(sites)]


def files_in(places: Iterable[Path]) -> Iterator[Path]:
    """What the service would import from those of the places that are folders."""
    for folder in filter(os.path.isdir, dict.fromkeys(places)):
        if folder.name in PACKAGES and os.path.exists(folder / "__init__.py"):
            yield from folder.rglob("*")
            continue
        is_standard = os.path.exists(folder / "os.py") or folder.name == "lib-dynload"
        names = ["*"] if is_standard else [*PACKAGES, *_HOOKS]
        with suppress(OSError):
            for entry in folder.iterdir():
                name = Path(entry.name.partition(".")[0] or "-")
                if entry.suffix == ".pth" or any(map(name.match, names)):
                    yield entry
                    yield from entry.rglob("*") if entry.name in PACKAGES else ()


def first_editable(paths: Iterable[Path]) -> Path | None:
    """The first of these, or of the folders above them, that is not root's alone."""
    safe_folders: set[Path] = set()
    for given in dict.fromkeys(paths):
        for spelling in dict.fromkeys((str(given), os.path.realpath(given))):
            path = Path(nearest_existing(spelling))  # whoever can make it decides what it holds
            for folder in reversed(path.parents):
                if folder not in safe_folders and _is_editable(folder, above=True):
                    return folder
                safe_folders.add(folder)
            if _is_editable(path, above=False):
                return path
    return None


def _is_editable(path: Path, *, above: bool) -> bool:
    with suppress(OSError):
        status = path.stat()
        # In a sticky folder others can add files, but cannot replace root's.
        mode = 0 if above and status.st_mode & stat.S_ISVTX else status.st_mode
        return bool(status.st_uid or mode & stat.S_IWOTH or (status.st_gid and mode & stat.S_IWGRP))
    return False


def _added_by_pth_files(sites: Iterable[Path]) -> Iterator[Path]:
    """Even a folder that is not there yet, and so not on `sys.path`."""
    for folder in dict.fromkeys(sites):
        for file in folder.glob("*.pth"):
            with suppress(OSError):
                for line in os.fsdecode(file.read_bytes()).splitlines():
                    if line.strip() and not line.startswith(("#", "import ", "import\t")):
                        yield Path(os.path.abspath(folder / line.rstrip()))
