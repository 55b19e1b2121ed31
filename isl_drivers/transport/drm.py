"""The state of a display connector (DRM), read from sysfs. This causes no traffic on any bus."""

import re

from ..errors import InputError
from . import sysfs

_FOLDER = "class/drm"


def connector_spec(name: object) -> str:
    """Validate a connector's name, such as "DPI-1". Raises `InputError` for anything else."""
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][\w-]*-[0-9]+", name.strip())):
        raise InputError(
            f"{name!r} does not name a DRM connector.",
            'Give a name like "DPI-1" or "HDMI-A-1". `ls /sys/class/drm` lists them.',
        )
    return name.strip()


def connectors(name: str = "") -> list[str]:
    """The connectors called `name` on any card, or all of them, such as "card1-DPI-1"."""
    pattern = f"(?i)(card[0-9]+-)?{re.escape(name)}" if name else "card[0-9]+-.+"
    return sysfs.entries(f"{sysfs.SYS}/{_FOLDER}", pattern)


def is_blanked(name: str) -> bool:
    """Whether every connector of this name is disabled or in a power-saving state.

    A connector that does not exist, as is the case early in the boot, does not count as blanked.
    """

    def blanked(entry: str) -> bool:
        dpms = sysfs.read(f"{_FOLDER}/{entry}/dpms").strip()
        enabled = sysfs.read(f"{_FOLDER}/{entry}/enabled").strip()
        return dpms not in (b"On", b"") or enabled == b"disabled"

    found = connectors(name)
    return bool(found) and all(map(blanked, found))
