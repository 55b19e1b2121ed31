"""Finding which file system holds a folder, and so whether saved settings will survive in it."""

import os
import re
from contextlib import suppress
from typing import NamedTuple

from ..files import in_container, nearest_existing

_RAM = ("tmpfs", "ramfs", "rootfs")


class Mount(NamedTuple):
    """One line of /proc/self/mountinfo."""

    number: str  # the mount ID
    point: str  # where it is mounted
    origin: str  # the folder of the file system that is mounted: "/" except for a bind mount
    kind: str  # the file system's type
    source: str  # its device
    upper: str  # the folder in which an overlay keeps its changes, or ""

    @property
    def is_in_ram(self) -> bool:
        return self.kind in _RAM or self.source.startswith(("/dev/zram", "/dev/ram"))


class Risk(NamedTuple):
    """Why saved settings will be lost, and what the user can do about it."""

    reason: str
    fix: str


def risk_to(folder: str) -> Risk | None:
    """Why settings saved in a folder will not survive a reboot, or None if no reason is found."""
    mount = mount_of(folder)
    if mount is None:
        return None
    if in_container() and (mount.point == "/" or (mount.is_in_ram and mount.origin == "/")):
        return Risk(
            f"{folder} is inside the container, so saved settings are lost with it",
            f"Share the host's with `-v /var/lib/islctl:{folder}`.",
        )
    upper = mount_of(mount.upper) if os.path.exists(mount.upper) else None
    if mount.is_in_ram:
        place = "is in RAM, so a reboot will"
    elif upper and upper.is_in_ram:
        place = "is on a RAM overlay, so a reboot will"
    elif mount.upper and upper in (None, mount):  # an initramfs made it, and hid the layers
        place = "is on an overlay that may be in RAM, so a reboot may"
    else:
        return None
    return Risk(
        f"{folder} {place} lose saved settings",
        "Mount a lasting file system there"
        + (", or save with the overlay off." if mount.upper else "."),
    )


def loss_warnings(folder: str) -> list[str]:
    """`risk_to`, as a warning if there is one."""
    risk = risk_to(folder)
    return [f"{risk.reason}. {risk.fix}"] if risk else []


def mount_of(path: str) -> Mount | None:
    """The mount that holds a path, or would if the path existed. None without /proc."""
    with suppress(OSError), open("/proc/self/mountinfo", errors="surrogateescape") as table:
        # Match by ID and not by mount point: the table also lists mounts that later ones hide.
        number = _mount_number(nearest_existing(path))
        return next((mount for mount in map(_parse, table) if mount.number == number), None)
    return None


def _mount_number(path: str) -> str:
    descriptor = os.open(path, os.O_PATH)
    try:
        with open(f"/proc/self/fdinfo/{descriptor}") as info:
            return "".join(re.findall(r"mnt_id:\s*([0-9]+)", info.read()))
    finally:
        os.close(descriptor)


def _parse(line: str) -> Mount:
    """Parse a line of mountinfo. proc(5) lists the fields."""
    of_mount, _, of_system = line.rstrip("\n").partition(" - ")
    number, _, _, origin, point = of_mount.split(" ")[:5]
    kind, source, options = of_system.split(" ")[:3]
    upper = re.search("(?:^|,)upperdir=([^,]*)", options)
    return Mount(number, *map(_unescape, (point, origin, kind, source, upper[1] if upper else "")))


def _unescape(field: str) -> str:
    """Decode the octal escapes that mountinfo uses for spaces and the like."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), field)
