"""Where a node sits in the kernel's tree of devices, whatever number or path it has today."""

import os
import re
import stat
import zlib
from contextlib import suppress

from . import sysfs

_FOLDERS = {"i2c-": "class/i2c-dev", "spidev": "class/spidev", "gpiochip": "bus/gpio/devices"}
_I2C_MAJOR = 89

# The numbers that are handed out anew at each plug. What is in a group stays.
_COUNTERS = (
    r"(i2c-|spi|spidev|gpiochip|hidraw|device )[0-9]+"
    r"|(/)[0-9]+-(?=[0-9a-f]{4}\b)"  # an I2C client's bus
    r"|(:[0-9A-F]{4})\.[0-9A-F]{4}"  # a USB HID's plug counter
)


def kernel_name(path: str) -> str:
    """What the kernel calls a node, such as i2c-1. A container's copy may be called anything."""
    with suppress(OSError):
        status = os.stat(path)
        if stat.S_ISCHR(status.st_mode):
            major, minor = os.major(status.st_rdev), os.minor(status.st_rdev)
            if major == _I2C_MAJOR:
                return f"i2c-{minor}"
            return os.path.basename(os.readlink(f"{sysfs.SYS}/dev/char/{major}:{minor}"))
    return os.path.basename(path)


def lasting_name(path: str) -> str:
    """A name for a node that survives a replug. Without /sys it is the kernel's name."""
    node = kernel_name(path)
    for stem, folder in _FOLDERS.items():
        if node.startswith(stem) and os.path.lexists(f"{sysfs.SYS}/{folder}/{node}"):
            place = _place(folder, node)
            earlier = [each for each in os.listdir(f"{sysfs.SYS}/{folder}") if _before(each, node)]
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
    return re.sub(_COUNTERS, r"\1\2\3", f"{_link(f'{folder}/{node}')} {mux} {name}")


def _before(one: str, other: str) -> bool:
    return (len(one), one) < (len(other), other)


def _link(path: str) -> str:
    with suppress(OSError):
        return os.readlink(f"{sysfs.SYS}/{path}")
    return ""
