"""Finding device nodes, and what the kernel says about them."""

import os
import re
from contextlib import suppress

from ..errors import HardwareError, InputError

DEV = "/dev"
SYS = "/sys"

I2C_HINT = (
    "Enable the bus (on a Raspberry Pi: `sudo raspi-config nonint do_i2c 0`) "
    "and run `sudo modprobe i2c-dev`."
)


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


def node_path(text: str) -> str:
    """A path as given, unless it is a standard node's in another letter case."""
    standard = re.fullmatch(r"/dev/(i2c-|spidev|gpiochip)[0-9.]+", text, re.IGNORECASE)
    return text.lower() if standard else text


def i2c_spec(bus: object) -> str:
    """A bus number or path as a path. Anything else is an adapter's name."""
    text = str(bus).strip() if isinstance(bus, int | str | os.PathLike) else ""
    if isinstance(bus, bool) or not text.isprintable() or re.fullmatch(r"|-[0-9]+", text):
        raise InputError(
            f"{bus!r} is not an I2C bus.", "Give a bus number, a device path or an adapter name."
        )
    if number := re.fullmatch(r"(?:i2c-)?([0-9]{1,9})", text, re.IGNORECASE):
        return f"{DEV}/i2c-{int(number[1])}"
    return node_path(text)


def i2c_adapters() -> dict[str, str]:
    """The name of each adapter, by the path of its node."""
    return {
        f"{DEV}/{node}": read(f"class/i2c-dev/{node}/name").decode(errors="replace").strip()
        for node in numbered(f"{SYS}/class/i2c-dev", "i2c-")
    }


def find_i2c(spec: str) -> str:
    """The node for the result of `i2c_spec`. No node is opened to find it."""
    if spec.startswith(("/", ".")):
        return spec
    adapters = i2c_adapters()
    paths = [path for path, name in adapters.items() if name.lower() == spec.lower()]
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
