"""Finding device nodes, and what the kernel says about them."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress

from ..errors import HardwareError, InputError

DEV = "/dev"
SYS = "/sys"

I2C_HINT = (
    "Enable the bus (on a Raspberry Pi: `sudo raspi-config nonint do_i2c 0`) "
    "and run `sudo modprobe i2c-dev`."
)
SYS_HINT = "Mount it with `mount -t sysfs sysfs /sys`, or give a container the host's, read-only."

# Where the kernel lists the nodes of each kind.
NODE_FOLDERS = {"i2c-": "class/i2c-dev", "spidev": "class/spidev", "gpiochip": "bus/gpio/devices"}

# What a USB device's names gain anew at each plug. A user may have left out the number.
_PLUG_COUNTERS = (
    r"(?i) on hidraw[0-9n]*\b"  # CP2112, MCP2221, FT260
    r"| at bus [0-9]+( device( [0-9]+)?)?"  # i2c-tiny-usb and its like
    r"|(?<=:[0-9a-f]{4}:[0-9a-f]{4})\.[0-9a-f]{4,}"  # a HID, as in 0003:10C4:EA90.0001
)
PLUG_SUFFIXES = (" on hidraw*", " at bus *")  # those of an adapter's name, for udev


def unplugged(name: str, mark: str = "") -> str:
    """A name with `mark` in place of each part that a replug changes."""
    return re.sub(_PLUG_COUNTERS, mark, name)


def is_mounted() -> bool:
    return os.path.isdir(f"{SYS}/class")


def read(path: str) -> bytes:
    """A file under /sys, or nothing."""
    with suppress(OSError), open(f"{SYS}/{path}", "rb") as file:
        return file.read()
    return b""


def numbered(folder: str, stem: str) -> list[str]:
    """The entries of `folder` that are `stem` and a number, in numerical order."""
    names = os.listdir(folder) if os.path.isdir(folder) else []
    found = [name for name in names if re.fullmatch(stem + "[0-9]+", name)]
    return sorted(found, key=lambda name: int(name.removeprefix(stem)))


def is_loaded(module: str) -> bool:
    """For i2c-dev and spidev, which each make a class of that name, built in or not."""
    return os.path.isdir(f"{SYS}/class/{module}")


def nodes(stem: str) -> list[str]:
    """The kernel's names for its nodes of one kind."""
    folder = f"{SYS}/{NODE_FOLDERS[stem]}"
    return sorted(os.listdir(folder)) if os.path.isdir(folder) else []


def not_passed_in(stem: str) -> list[str]:
    """The nodes of one kind that the kernel has, but that /dev lacks."""
    return [f"{DEV}/{name}" for name in nodes(stem) if not os.path.exists(f"{DEV}/{name}")]


def pass_in_hint(path: str) -> str:
    return f"Pass it to the container with `--device {path}`. Outside one, mount devtmpfs on /dev."


def i2c_adapters() -> dict[str, str]:
    """The name of each adapter, by the path of its node."""
    return {
        f"{DEV}/{node}": read(f"class/i2c-dev/{node}/name").decode(errors="replace").strip()
        for node in numbered(f"{SYS}/class/i2c-dev", "i2c-")
    }


def namesakes(spec: str) -> list[str]:
    """The nodes of the adapters that have this name, but for what a replug changes."""
    return [path for path, name in i2c_adapters().items() if _alike(name, spec)]


def find_i2c(spec: str, others: Iterable[str] = ()) -> str:
    """The node for the result of `i2c_spec`. No node is opened to find it.

    A bridge is found under a new plug counter, unless that is all that tells it from one of the
    `others` in use: it could then be the other one.
    """
    if spec.startswith(("/", ".")):
        return spec
    if not is_mounted():
        raise HardwareError(
            f"cannot look for the I2C adapter {spec!r}, as /sys is not mounted.",
            f"{SYS_HINT} Or give the bus's number or path.",
            kind="missing-node",
        )
    adapters = i2c_adapters()
    paths = [path for path, name in adapters.items() if name.lower() == spec.lower()]
    counted = {each.lower() for each in (spec, *others) if unplugged(each) != each}
    has_twin = spec.lower() in counted and sum(_alike(each, spec) for each in counted) > 1
    if not paths and not has_twin:
        paths = namesakes(spec)
    if len(paths) > 1:
        raise InputError(
            f"several I2C adapters are called {spec!r}: {', '.join(paths)}.",
            "Give the number or the path of the one that you mean.",
        )
    if not paths:
        found = ", ".join(f"{name!r} ({path})" for path, name in adapters.items())
        raise HardwareError(
            f"no I2C adapter is called {spec!r}.",
            f"The adapters are {found}." if found else I2C_HINT,
            kind="missing-node",
        )
    return paths[0]


def _alike(one: str, other: str) -> bool:
    return unplugged(one).lower() == unplugged(other).lower()
