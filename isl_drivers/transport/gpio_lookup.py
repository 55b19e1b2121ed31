"""Finding a GPIO line by its name or by "CHIP:OFFSET", and explaining gpiod's errors."""

import errno
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..errors import HardwareError, InputError
from ..messages import require
from . import sysfs
from .open_errors import open_error
from .protocols import NotYetPermitted
from .specs import split_line
from .topology import device_number, kernel_name

GPIO_HINT = "`gpiodetect` lists the GPIO chips, and `gpioinfo` their lines."

# gpiod raises ValueError for EINVAL, and NotImplementedError for EOPNOTSUPP.
GPIOD_ERRORS = (OSError, ValueError, NotImplementedError)


class Location(NamedTuple):
    """A GPIO line, by its chip and its offset on that chip."""

    chip: str  # the path of its node
    offset: int


def load_gpiod() -> Any:
    """Import gpiod. Raises `HardwareError` if it is missing, or is another module of that name."""
    hint = (
        "Only GPIO lines need it. If islctl came from apt, run `sudo apt install "
        "python3-libgpiod`; on Debian 12, whose own is version 1, enable bookworm-backports and "
        "add `-t bookworm-backports`. In a venv, run `pip install --upgrade 'gpiod>=2.1'`."
    )
    gpiod = require("gpiod", "gpiod>=2.1", hint=hint)
    if not hasattr(gpiod, "request_lines"):
        raise HardwareError(
            "the installed gpiod module is not libgpiod's version 2 binding.",
            hint,
            kind="missing-library",
        )
    return gpiod


def locate(spec: str) -> Location:
    """Find a line among the GPIO chips that can be opened.

    Args:
        spec: The line's name, or "CHIP:OFFSET" where CHIP is a label, a node's name or a path. Chip
            numbers can change between boots, so line names and labels are safer.

    Raises:
        InputError: Several lines match.
        HardwareError: None does. If a chip could not be opened, the error says why. It is a
            `NotYetPermitted`, which is worth a retry, if udev is still setting up such a chip.
    """
    named_path, label, number = split_line(spec)
    standard = [f"{sysfs.DEV}/{name}" for name in sysfs.numbered(sysfs.DEV, "gpiochip")]
    paths = [named_path] if named_path else standard
    gpiod = load_gpiod()
    found: list[Location] = []
    failures = []
    for path in dict.fromkeys(_best_node(node, standard) for node in paths):
        try:
            with gpiod.Chip(path) as chip:
                if number is not None:
                    offsets = _match_offset(chip, label, number)
                else:
                    offsets = _match_name(chip, spec)
        except OSError as error:
            failures.append(_chip_error(path, error))
        except GPIOD_ERRORS as error:
            failures.append(line_error(path, [], error))
        else:
            found += [Location(path, offset) for offset in offsets]
    if len(found) > 1:
        places = ", ".join(f"{chip}:{offset}" for chip, offset in found)
        raise InputError(f"several GPIO lines match {spec!r}: {places}.", "Give one of these.")
    if not found:
        worth_retrying = [error for error in failures if isinstance(error, NotYetPermitted)]
        raise (worth_retrying or failures or [_no_line(spec)])[0]
    return found[0]


def chip_label(location: Location) -> str:
    """The label of the GPIO chip that a line is on, such as "pinctrl-bcm2711"."""
    try:
        with load_gpiod().Chip(location.chip) as chip:
            return str(chip.get_info().label)
    except GPIOD_ERRORS as error:
        raise line_error(location.chip, [], error) from error


def line_info(location: Location) -> Any:
    """gpiod's `LineInfo` for a line. Unlike a request, reading it cannot disturb the line."""
    try:
        with load_gpiod().Chip(location.chip) as chip:
            return chip.get_line_info(location.offset)
    except GPIOD_ERRORS as error:
        raise line_error(location.chip, [location.offset], error) from error


def line_error(chip: str, offsets: Sequence[int], error: Exception) -> OSError:
    """Turn any of `GPIOD_ERRORS` into a `HardwareError` with the lines and the likely cause."""
    if isinstance(error, OSError):
        if isinstance(error, PermissionError | FileNotFoundError) or error.errno == errno.ENODEV:
            return _chip_error(chip, error)
        reason = error.strerror or str(error)
        hint = "If the line is on an expander, check that chip's supply and bus, and `dmesg`."
    elif isinstance(error, ValueError):
        reason = os.strerror(errno.EINVAL)
        hint = "The pin may have another function. Free it in the device tree, or use another."
    else:
        reason = os.strerror(errno.EOPNOTSUPP)
        hint = "The line may work in one direction only. Use another."
    lines = f"line {', '.join(map(str, offsets))}" if offsets else "the lines"
    return HardwareError(f"cannot use GPIO {lines} of {chip}: {reason}.", hint, kind="line-error")


def _best_node(path: str, standard: list[str]) -> str:
    """Choose one node for the chip at `path`, so that a chip with several is counted once.

    On a Raspberry Pi 5 one /dev/gpiochipN is a symlink to another, and a container can have copies
    of a node. One that this user can open is preferred, and then one with the kernel's own name.

    Args:
        standard: The paths of all the /dev/gpiochipN nodes.
    """
    path = os.path.realpath(path)
    number = device_number(path)
    copies = [os.path.realpath(node) for node in standard if device_number(node) == number]

    def rank(node: str) -> tuple[bool, bool]:
        return os.access(node, os.R_OK | os.W_OK), os.path.basename(node) == kernel_name(node)

    return max([*copies, path], key=rank) if number and set(copies) - {path} else path


def _chip_error(path: str, error: OSError) -> OSError:
    """Explain why a GPIO chip did not open. Even with a good node, libgpiod needs /sys mounted."""
    if isinstance(error, PermissionError) or not device_number(path) or sysfs.is_mounted():
        return open_error(path, error, GPIO_HINT)
    message = f"libgpiod cannot open {path}, as /sys is not mounted."
    return HardwareError(message, sysfs.SYS_HINT, kind="missing-node")


def _no_line(spec: str) -> HardwareError:
    hint = GPIO_HINT
    if absent := sysfs.missing_from_dev("gpiochip"):
        which = absent[0] if len(absent) == 1 else f"{sysfs.DEV}/gpiochipN"
        hint = f"It may be on {' or '.join(absent)}, which /dev lacks. {sysfs.pass_in_hint(which)}"
    elif not sysfs.is_mounted():
        hint = f"GPIO needs the chip's node in /dev, and /sys, which is missing. {sysfs.SYS_HINT}"
    return HardwareError(f"there is no GPIO line {spec!r}.", hint, kind="missing-node")


def _match_offset(chip: Any, label: str, offset: int) -> list[int]:
    """`[offset]` if the chip has this label and line, else `[]`. A label of "" matches any."""
    info = chip.get_info()
    return [offset] if label.lower() in ("", info.label.lower()) and offset < info.num_lines else []


def _match_name(chip: Any, name: str) -> list[int]:
    names = [chip.get_line_info(offset).name or "" for offset in range(chip.get_info().num_lines)]
    return [offset for offset, found in enumerate(names) if found.lower() == name.lower()]
