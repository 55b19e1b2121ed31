"""Reading sysfs: which device nodes the kernel has, and which I2C adapter has a given name."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress

from ..errors import HardwareError, InputError
from .protocols import NotEnabled

DEV = "/dev"
SYS = "/sys"

I2C_HINT = "Run `sudo modprobe i2c-dev`. If the bus is still missing, `islctl doctor` says why."
SYS_HINT = "Mount it with `mount -t sysfs sysfs /sys`, or give a container the host's, read-only."

# The folder of /sys that lists each kind of node, by the stem of the nodes' names.
NODE_FOLDERS = {"i2c-": "class/i2c-dev", "spidev": "class/spidev", "gpiochip": "bus/gpio/devices"}

# Plug counters: the parts of a USB device's name that change each time it is plugged in.
# The digits are optional, as a user may leave them out.
_PLUG_COUNTERS = (
    r"(?i) on hidraw[0-9n]*\b"  # CP2112, MCP2221, FT260
    r"| at bus [0-9]+( device( [0-9]+)?)?"  # i2c-tiny-usb and its like
    r"|(?<=:[0-9a-f]{4}:[0-9a-f]{4})\.[0-9a-f]{4,}"  # a HID, as in 0003:10C4:EA90.0001
)
PLUG_SUFFIXES = (" on hidraw*", " at bus *")  # an adapter's counters, as udev patterns


def without_counters(name: str, replacement: str = "") -> str:
    """A USB device's name with its plug counters removed or replaced."""
    return re.sub(_PLUG_COUNTERS, replacement, name)


def is_mounted() -> bool:
    """Whether /sys is mounted, which it may not be in a container."""
    return os.path.isdir(f"{SYS}/class")


def check_mounted(sought: str) -> None:
    """Raise `HardwareError` unless /sys is mounted, as it must be to find what is `sought`."""
    if not is_mounted():
        message = f"cannot look for {sought}, as /sys is not mounted."
        raise HardwareError(message, SYS_HINT, kind="missing-node")


def read(path: str | os.PathLike[str]) -> bytes:
    """The content of a file, or nothing if it cannot be read. A relative path is under /sys."""
    with suppress(OSError), open(os.path.join(SYS, path), "rb") as file:
        return file.read()
    return b""


def entries(folder: str, pattern: str = ".+") -> list[str]:
    """The sorted names in `folder` that match a regular expression. A missing folder has none."""
    names = os.listdir(folder) if os.path.isdir(folder) else []
    return sorted(name for name in names if re.fullmatch(pattern, name))


def is_loaded(module: str) -> bool:
    """Whether i2c-dev or spidev is loaded or built in. Each makes a class of its own name."""
    return os.path.isdir(f"{SYS}/class/{module}")


def nodes(stem: str) -> list[str]:
    """The kernel's names for its nodes of one kind, in order. `stem` is a key of `NODE_FOLDERS`."""
    return sorted(entries(f"{SYS}/{NODE_FOLDERS[stem]}"), key=len)  # so i2c-3 is before i2c-12


def missing_from_dev(stem: str) -> list[str]:
    """The paths of the nodes of one kind that the kernel has but /dev lacks, as in a container."""
    return [f"{DEV}/{name}" for name in nodes(stem) if not os.path.exists(f"{DEV}/{name}")]


def pass_in_hint(path: str) -> str:
    """Advice for a node that the kernel has but /dev lacks."""
    return f"Pass it to the container with `--device {path}`. Outside one, mount devtmpfs on /dev."


def adapter_name(node: str) -> str:
    """The name of the I2C adapter behind a node such as "i2c-1". It is empty if unknown."""
    return read(f"class/i2c-dev/{node}/name").decode(errors="replace").strip()


def i2c_adapters() -> dict[str, str]:
    """The name of each I2C adapter, by the path of its node."""
    return {f"{DEV}/{node}": adapter_name(node) for node in nodes("i2c-")}


def adapters_named(spec: str) -> list[str]:
    """The paths of the I2C adapters that have this name, ignoring case and plug counters."""
    return [path for path, name in i2c_adapters().items() if _same_name(name, spec)]


def find_i2c(spec: str, others: Iterable[str] = ()) -> str:
    """The path of an I2C bus's node. No node is opened to find it.

    An exact name is preferred. Failing that, plug counters are ignored, so that a USB bridge is
    found again after a replug. That is not done if the counter is all that tells `spec` from one of
    `others`, because the match could then be the other bridge.

    Args:
        spec: A path or an adapter's name, as `specs.i2c_spec` returns it.
        others: The specs of the other buses in use.

    Raises:
        InputError: Several adapters have that name.
        HardwareError: None has, or /sys is not mounted (kind "missing-node").
    """
    if spec.startswith(("/", ".")):
        return spec
    check_mounted(f"an I2C adapter by its name, {spec!r}")
    adapters = i2c_adapters()
    paths = [path for path, name in adapters.items() if name.lower() == spec.lower()]
    if not paths and not _has_twin(spec, others):
        paths = adapters_named(spec)
    if len(paths) > 1:
        raise InputError(
            f"several I2C adapters are called {spec!r}: {', '.join(paths)}.",
            "Give the number or the path of the one that you mean.",
        )
    if paths:
        return paths[0]
    message = f"no I2C adapter is called {spec!r}."
    if not adapters:
        raise NotEnabled(message, I2C_HINT)
    found = ", ".join(f"{name!r} ({path})" for path, name in adapters.items())
    raise HardwareError(message, f"The adapters are {found}.", kind="missing-node")


def _has_twin(spec: str, others: Iterable[str]) -> bool:
    """Whether only its plug counter tells `spec` from one of the other names."""
    counted = {name.lower() for name in (spec, *others) if without_counters(name) != name}
    return spec.lower() in counted and sum(_same_name(name, spec) for name in counted) > 1


def _same_name(one: str, other: str) -> bool:
    return without_counters(one).lower() == without_counters(other).lower()
