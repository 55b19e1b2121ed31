"""Where a node sits in the kernel's device hierarchy, whatever its number or path is today."""

import os
import re
import stat
import zlib
from contextlib import suppress
from typing import NamedTuple

from . import sysfs

_I2C_MAJOR = 89
_SPIDEV_MAJOR = 153

# Bus and node numbers, which depend on the order in which devices appear. When a match is removed,
# the text in its group is kept.
_NUMBERS = (
    r"(i2c-|spi|spidev|gpiochip)[0-9]+"
    r"|(/)[0-9]+-(?=[0-9a-f]{4}\b)"  # an I2C client's bus
)


def kernel_name(path: str) -> str:
    """The kernel's name for a node, such as "i2c-1". A link or a container's copy may differ."""
    if number := device_number(path):
        major, minor = os.major(number), os.minor(number)
        if major == _I2C_MAJOR:
            return f"i2c-{minor}"
        path = _link(f"dev/char/{major}:{minor}") or path
    return os.path.basename(path)


def device_number(path: str) -> int:
    """The device number of a character device, which all its nodes share. 0 for anything else."""
    with suppress(OSError):
        status = os.stat(path)
        return status.st_rdev if stat.S_ISCHR(status.st_mode) else 0
    return 0


def is_spidev(path: str) -> bool:
    return os.major(device_number(path)) == _SPIDEV_MAJOR


def is_on_usb(path: str) -> bool:
    """Whether an I2C, SPI or GPIO node is on USB, and so can come back under another number."""
    node = kernel_name(path)
    place = " ".join(_link(f"{folder}/{node}") for folder in sysfs.NODE_FOLDERS.values())
    return bool(re.search("/usb[0-9]+/", place)) or sysfs.without_counters(place) != place


def stable_name(path: str) -> str:
    """A name for a node that stays the same when its number changes, such as "i2c-1f0c93ab".

    It is a hash of the device's place in /sys. Devices that look the same there are told apart by
    the order of their numbers. Without /sys it is the kernel's name.
    """
    node = kernel_name(path)
    for stem, folder in sysfs.NODE_FOLDERS.items():
        if node.startswith(stem) and node in (names := sysfs.nodes(stem)):
            place = _place(folder, node)
            twins = sum(_place(folder, name) == place for name in names[: names.index(node)])
            return f"{stem.rstrip('-')}-{zlib.crc32(os.fsencode(f'{place} {twins}')):08x}"
    return node


def mux_path(path: str) -> list[str]:
    """The kernel's names for the buses from the root of a mux tree down to the node at `path`.

    For a mux's channel that is such as ["i2c-1", "i2c-20"]. Any other node gives just its own name.
    """
    return _buses_down_to(kernel_name(path))


def root_adapter(path: str) -> int | None:
    """The number of the I2C adapter at the root of a node's mux tree, if /sys shows the node."""
    if kernel_name(path) not in sysfs.nodes("i2c-"):
        return None
    return int(mux_path(path)[0].removeprefix("i2c-"))


class Owner(NamedTuple):
    """A kernel driver that is bound to an I2C address."""

    driver: str  # such as "lm75"
    bus: str  # such as "i2c-1"
    client: str  # such as "1-004f"


def i2c_owner(path: str, address: int) -> Owner | None:
    """The kernel driver that owns an I2C address.

    Like the kernel, it counts the buses above and below `path` in a mux tree. Returns None if no
    driver is found.
    """
    above = mux_path(path)  # it ends with the bus itself
    below = [bus for bus in sysfs.nodes("i2c-") if above[-1] in _buses_down_to(bus)]
    for bus in (*above, *below):
        client = f"{bus.removeprefix('i2c-')}-{address:04x}"
        if driver := _link(f"bus/i2c/devices/{client}/driver"):
            return Owner(os.path.basename(driver), bus, client)
    return None


def _buses_down_to(node: str) -> list[str]:
    above = re.findall("(?<=/)i2c-[0-9]+(?=/)", _link(f"class/i2c-dev/{node}"))
    return list(dict.fromkeys([*above, node]))


def _place(folder: str, node: str) -> str:
    """A device's path in /sys, its mux and its name, with the numbers that can change removed."""
    name = sysfs.read(f"{folder}/{node}/name").decode(errors="replace")
    mux = _link(f"{folder}/{node}/device/mux_device")
    device = _link(f"{folder}/{node}")
    return re.sub(_NUMBERS, r"\1\2", sysfs.without_counters(f"{device} {mux} {name}"))


def _link(path: str) -> str:
    """The target of a link, by its path under /sys. It is empty if there is no such link."""
    with suppress(OSError):
        return os.readlink(f"{sysfs.SYS}/{path}")
    return ""
