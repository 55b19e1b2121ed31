"""Where a node sits in the kernel's tree of devices, whatever number or path it has today."""

import os
import re
import stat
import zlib
from contextlib import suppress

from . import sysfs

_I2C_MAJOR = 89
_SPIDEV_MAJOR = 153

# The numbers of buses and nodes, which go by the order of their arrival. What is in a group stays.
_NUMBERS = (
    r"(i2c-|spi|spidev|gpiochip)[0-9]+"
    r"|(/)[0-9]+-(?=[0-9a-f]{4}\b)"  # an I2C client's bus
)


def kernel_name(path: str) -> str:
    """What the kernel calls a node, such as i2c-1. A container's copy may be called anything."""
    if number := device_number(path):
        major, minor = os.major(number), os.minor(number)
        if major == _I2C_MAJOR:
            return f"i2c-{minor}"
        path = _link(f"dev/char/{major}:{minor}") or path
    return os.path.basename(path)


def device_number(path: str) -> int:
    """What all the nodes of one character device share. It is 0 for anything else."""
    with suppress(OSError):
        status = os.stat(path)
        return status.st_rdev if stat.S_ISCHR(status.st_mode) else 0
    return 0


def is_spidev(path: str) -> bool:
    return os.major(device_number(path)) == _SPIDEV_MAJOR


def is_on_usb(path: str) -> bool:
    """Whether an I2C, SPI or GPIO node can be unplugged, and come back under another number."""
    node = kernel_name(path)
    place = " ".join(_link(f"{folder}/{node}") for folder in sysfs.NODE_FOLDERS.values())
    return bool(re.search("/usb[0-9]+/", place)) or sysfs.unplugged(place) != place


def lasting_name(path: str) -> str:
    """A name for a node that survives a replug. Without /sys it is the kernel's name."""
    node = kernel_name(path)
    for stem, folder in sysfs.NODE_FOLDERS.items():
        if node.startswith(stem) and os.path.lexists(f"{sysfs.SYS}/{folder}/{node}"):
            place = _place(folder, node)
            earlier = [each for each in sysfs.nodes(stem) if _before(each, node)]
            twins = sum(_place(folder, each) == place for each in earlier)
            return f"{stem.rstrip('-')}-{zlib.crc32(os.fsencode(f'{place} {twins}')):08x}"
    return node


def i2c_lineage(node: str) -> list[int]:
    """The numbers of the adapters from the root of a mux tree down to `node`. Empty if unknown."""
    if not os.path.lexists(f"{sysfs.SYS}/class/i2c-dev/{node}"):
        return []
    numbers = re.findall("(?<=/)i2c-([0-9]+)(?=/)", f"{_link(f'class/i2c-dev/{node}')}/{node}/")
    return [int(number) for number in dict.fromkeys(numbers)]


def i2c_owner(path: str, address: int) -> tuple[str, str] | None:
    """The kernel driver and the client that keep an address busy, up or down a mux tree."""
    node = kernel_name(path)
    own = i2c_lineage(node) or [int(number) for number in re.findall("[0-9]+$", node)]
    adapters = sysfs.numbered(f"{sysfs.SYS}/class/i2c-dev", "i2c-")
    below = [line[-1] for line in map(i2c_lineage, adapters) if own and own[-1] in line]
    for number in (*own, *below):
        client = f"{number}-{address:04x}"
        if driver := _link(f"bus/i2c/devices/{client}/driver"):
            return os.path.basename(driver), client
    return None


def _place(folder: str, node: str) -> str:
    name = sysfs.read(f"{folder}/{node}/name").decode(errors="replace")
    mux = _link(f"{folder}/{node}/device/mux_device")
    return re.sub(_NUMBERS, r"\1\2", sysfs.unplugged(f"{_link(f'{folder}/{node}')} {mux} {name}"))


def _before(one: str, other: str) -> bool:
    return (len(one), one) < (len(other), other)


def _link(path: str) -> str:
    with suppress(OSError):
        return os.readlink(f"{sysfs.SYS}/{path}")
    return ""
