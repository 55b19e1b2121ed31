"""Validation of specs, the text by which a user names a bus or a line. Nothing is opened here."""

import os
import re

from ..errors import InputError
from ..units import format_si
from . import sysfs

DEFAULT_SPEED_HZ = 1_000_000
MAX_SPEED_HZ = 5_000_000  # EL5625, Table 2: a clock period of 200 ns or more


def node_path(text: str) -> str:
    """Lower the case of a standard node's path, such as "/dev/I2C-1". Other paths are unchanged."""
    lower = text.lower()
    is_standard = text != lower and re.fullmatch(r"/dev/(i2c-|spidev|gpiochip)[0-9.]+", lower)
    return lower if is_standard else text


def i2c_spec(bus: object) -> str:
    """Normalise an I2C bus: 1 and "i2c-1" become "/dev/i2c-1". Other text is a path or a name.

    Raises:
        InputError: It cannot be a bus number, a path or an adapter's name.
    """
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
    """Normalise the path of a spidev node. Raises `InputError` if it is not a path."""
    path = node_path(str(node).strip())
    if not path.startswith(("/", ".")) or not path.isprintable():
        raise InputError(f"{node!r} is not an SPI node.", "Give its path, such as /dev/spidev0.0.")
    return path


def check_speed(speed_hz: float) -> int:
    """Return an SPI clock rate in whole hertz. Raises `InputError` outside 1 Hz to 5 MHz."""
    if not 1 <= speed_hz <= MAX_SPEED_HZ:
        raise InputError(
            f"the EL5625 cannot be clocked at {format_si(speed_hz, 'Hz')}.",
            "Give an SPI speed from 1 Hz to 5 MHz.",
        )
    return int(speed_hz)


def line_spec(line: object) -> str:
    """Validate a GPIO line's name or "CHIP:OFFSET". Raises `InputError` for a bare number too."""
    text = line.strip() if isinstance(line, str) else ""
    if not text or not text.isprintable() or text.isdigit():
        raise InputError(
            f"{line!r} does not name a GPIO line.",
            'Give the line\'s name ("GPIO17"), or a chip and an offset ("pinctrl-bcm2711:17").',
        )
    return text


def split_line(spec: str) -> tuple[str, str, int | None]:
    """Split "CHIP:OFFSET" into the chip's path, its label and the offset.

    CHIP is a path or a label, and the other is returned as "". A line's name gives ("", "", None).
    """
    numbered = re.fullmatch(r"(.+):([0-9]{1,9})", spec)
    if not numbered:
        return "", "", None
    chip, offset = numbered[1], int(numbered[2])
    if re.fullmatch("gpiochip[0-9]+", chip, re.IGNORECASE):
        return f"{sysfs.DEV}/{chip.lower()}", "", offset
    return (node_path(chip), "", offset) if chip.startswith("/") else ("", chip, offset)
