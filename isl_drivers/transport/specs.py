"""Buses and lines as a user names them. Nothing here looks at the system."""

import os
import re

from ..errors import InputError
from ..units import format_si
from . import sysfs

DEFAULT_SPEED_HZ = 1_000_000
MAX_SPEED_HZ = 5_000_000  # EL5625, Table 2: a clock period of 200 ns or more


def node_path(text: str) -> str:
    """A path as given, unless it is a standard node's in another letter case."""
    lower = text.lower()
    is_standard = text != lower and re.fullmatch(r"/dev/(i2c-|spidev|gpiochip)[0-9.]+", lower)
    return lower if is_standard else text


def i2c_spec(bus: object) -> str:
    """A bus number or path as a path. Anything else is an adapter's name."""
    text = str(bus).strip() if isinstance(bus, int | str | os.PathLike) else ""
    is_negative = text.startswith("-") and text[1:].isdigit()
    if isinstance(bus, bool) or not text or not text.isprintable() or is_negative:
        raise InputError(
            f"{bus!r} is not an I2C bus.", "Give a bus number, a device path or an adapter name."
        )
    number = text.lower().removeprefix("i2c-")
    if number.isascii() and number.isdigit() and len(number) <= 9:
        return f"{sysfs.DEV}/i2c-{int(number)}"
    return node_path(text)


def spi_spec(node: object) -> str:
    path = node_path(str(node).strip())
    if not path.startswith(("/", ".")) or not path.isprintable():
        raise InputError(f"{node!r} is not an SPI node.", "Give its path, such as /dev/spidev0.0.")
    return path


def check_speed(speed_hz: float) -> int:
    if not 1 <= speed_hz <= MAX_SPEED_HZ:
        raise InputError(
            f"the EL5625 cannot be clocked at {format_si(speed_hz, 'Hz')}.",
            "Give an SPI speed of 5 MHz or less.",
        )
    return int(speed_hz)


def line_spec(line: object) -> str:
    text = line.strip() if isinstance(line, str) else ""
    if not text or not text.isprintable() or text.isdigit():
        raise InputError(
            f"{line!r} does not name a GPIO line.",
            'Give the line\'s name ("GPIO17"), or a chip and an offset ("pinctrl-bcm2711:17").',
        )
    return text
