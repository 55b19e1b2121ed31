"""`doctor`'s check that the Python library for each kind of bus is installed and new enough."""

import re
import sys

from ..circuits.findings import Finding
from ..errors import IslError
from ..messages import require
from ..transport.gpio_lookup import load_gpiod

# The library for each kind of node, and its lowest version, as in pyproject.toml. Before 0.6,
# smbus2 crashes on Python 3.14.
_LIBRARIES = {
    "i2c": ("smbus2", "0.6" if sys.version_info >= (3, 14) else "0.4.2"),
    "spi": ("spidev", "3.6"),
    "gpio": ("gpiod", "2.1"),
}


def check_library(kind: str) -> Finding:
    """Check the library for one kind of node: "i2c", "spi" or "gpio"."""
    name, least = _LIBRARIES[kind]
    try:
        present = _version(name)
    except IslError as error:
        return Finding("libraries", "broken", error.message, error.hint)
    if _numbers(present) >= _numbers(least):
        return Finding(name, "ok", f"version {present}")
    fix = (
        f"It must be {least} or later. Upgrade the system's package, or in a venv run "
        f"`pip install '{name}>={least}'`."
    )
    return Finding(name, "broken", f"version {present}", fix)


def _version(name: str) -> str:
    from importlib import metadata  # slow to load, and udev's hook imports this module too

    module = load_gpiod() if name == "gpiod" else require(name, name)
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return str(module.__version__)


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall("[0-9]+", version)]
