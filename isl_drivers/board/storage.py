"""What a folder is stored on, and so whether saved settings will last in it."""

import os
import re
from contextlib import suppress
from typing import NamedTuple

from ..files import in_container, nearest_existing

_RAM = ("tmpfs", "ramfs", "rootfs")


class Mount(NamedTuple):
    number: str
    point: str
    origin: str  # the folder of its file system that it shows: not "/" if it is bound
    kind: str
    source: str
    upper: str  # where an overlay keeps its changes

    @property
    def is_in_ram(self) -> bool:
        return self.kind in _RAM or self.source.startswith(("/dev/zram", "/dev/ram"))


class Risk(NamedTuple):
    reason: str
    fix: str


def risk_to(folder: str) -> Risk | None:
    """Why settings saved in a folder will be lost, if that can be seen."""
    mount = mount_of(folder)
    if mount is None:
        return None
    if in_container() and (mount.point == "/" or (mount.is_in_ram and mount.origin == "/")):
        return Risk(
            f"{folder} is the container's own, so saved settings end with it",
            f"Share the host's with `-v /var/lib/islctl:{folder}`.",
        )
    upper = mount_of(mount.upper) if os.path.exists(mount.upper) else None
    if mount.is_in_ram:
        place = "is in RAM, so a reboot will"
    elif upper and upper.is_in_ram:
        place = "is on a RAM overlay, so a reboot will"
    elif mount.upper and upper in (None, mount):  # an initramfs made it, and kept the layers
        place = "is on an overlay that may be in RAM, so a reboot may"
    else:
        return None
    return Risk(
        f"{folder} {place} lose saved settings",
        "Mount a lasting file system there"
        + (", or save with the overlay off." if mount.upper else "."),
    )


def mount_of(path: str) -> Mount | None:
    """The mount that holds a path, or would. None without /proc."""
    number = _mount_number(nearest_existing(path))  # the table also lists those that others hide
    return next((each for each in _mounts() if each.number == number), None)


def _mount_number(path: str) -> str:
    with suppress(OSError):
        descriptor = os.open(path, os.O_PATH)
        try:
            with open(f"/proc/self/fdinfo/{descriptor}") as info:
                return "".join(re.findall(r"mnt_id:\s*([0-9]+)", info.read()))
        finally:
            os.close(descriptor)
    return ""


def _mounts() -> list[Mount]:
    with suppress(OSError), open("/proc/self/mountinfo", errors="surrogateescape") as table:
        return [_parse(line) for line in table]
    return []


def _parse(line: str) -> Mount:
    """proc(5) gives the fields."""
    of_mount, _, of_system = line.rstrip("\n").partition(" - ")
    number, _, _, origin, point = of_mount.split(" ")[:5]
    kind, source, options = of_system.split(" ")[:3]
    upper = re.search("(?:^|,)upperdir=([^,]*)", options)
    return Mount(number, *map(_unescape, (point, origin, kind, source, upper[1] if upper else "")))


def _unescape(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), field)
