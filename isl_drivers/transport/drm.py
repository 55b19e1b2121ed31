"""Whether a display connector is blanked. Asking causes no traffic on any bus."""

import os
import re

from ..errors import InputError
from . import sysfs

_FOLDER = "class/drm"


def connector_spec(name: object) -> str:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][\w-]*-[0-9]+", name.strip())):
        raise InputError(
            f"{name!r} does not name a DRM connector.",
            'Give a name like "DPI-1" or "HDMI-A-1". `ls /sys/class/drm` lists them.',
        )
    return name.strip()


def connectors(name: str = "") -> list[str]:
    """Those that have this name, on any card, or else all."""
    folder = f"{sysfs.SYS}/{_FOLDER}"
    pattern = f"(?i)(card[0-9]+-)?{re.escape(name)}" if name else "card[0-9]+-.+"
    entries = os.listdir(folder) if os.path.isdir(folder) else []
    return sorted(entry for entry in entries if re.fullmatch(pattern, entry))


def is_blanked(name: str) -> bool:
    """A connector that is not there, as early in the boot, does not keep the screen dark."""

    def blanked(entry: str) -> bool:
        dpms, enabled = (
            sysfs.read(f"{_FOLDER}/{entry}/{key}").strip() for key in ("dpms", "enabled")
        )
        return dpms not in (b"On", b"") or enabled == b"disabled"

    found = connectors(name)
    return bool(found) and all(map(blanked, found))
