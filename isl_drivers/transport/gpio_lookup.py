"""Finding a GPIO line by its name, or by `CHIP:OFFSET`."""

import errno
import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..errors import HardwareError, InputError
from ..messages import require
from . import sysfs
from .node import open_error
from .protocols import NotYetPermitted
from .specs import node_path
from .topology import device_number, kernel_name

GPIO_HINT = "`gpiodetect` lists the GPIO chips, and `gpioinfo` their lines."

# gpiod raises the last two for EINVAL and EOPNOTSUPP.
GPIOD_ERRORS = (OSError, ValueError, NotImplementedError)


class Location(NamedTuple):
    chip: str  # the path of its node
    offset: int


def load_gpiod() -> Any:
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
    """Search the chips that can be opened. Chip numbers move, so names and labels are better."""
    numbered = re.fullmatch(r"(.+):([0-9]{1,9})", spec)
    paths = standard = [f"{sysfs.DEV}/{name}" for name in sysfs.numbered(sysfs.DEV, "gpiochip")]
    label = numbered[1] if numbered else ""
    if label.startswith("/") or re.fullmatch("gpiochip[0-9]+", label, re.IGNORECASE):
        path = node_path(label) if "/" in label else f"{sysfs.DEV}/{label.lower()}"
        paths, label = [path], ""
    gpiod = load_gpiod()
    found: list[Location] = []
    failures = []
    for path in dict.fromkeys(_best_node(each, standard) for each in paths):
        try:
            with gpiod.Chip(path) as chip:
                offsets = _at(chip, label, int(numbered[2])) if numbered else _named(chip, spec)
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
        late = [each for each in failures if isinstance(each, NotYetPermitted)]
        raise (late or failures or [_no_line(spec)])[0]
    return found[0]


def chip_label(location: Location) -> str:
    try:
        with load_gpiod().Chip(location.chip) as chip:
            return str(chip.get_info().label)
    except GPIOD_ERRORS as error:
        raise line_error(location.chip, [], error) from error


def line_info(location: Location) -> Any:
    """What the kernel says of a line. Unlike a request, asking cannot disturb it."""
    try:
        with load_gpiod().Chip(location.chip) as chip:
            return chip.get_line_info(location.offset)
    except GPIOD_ERRORS as error:
        raise line_error(location.chip, [location.offset], error) from error


def line_error(chip: str, offsets: Sequence[int], error: Exception) -> OSError:
    """Why some lines of a chip cannot be used, for any of `GPIOD_ERRORS`."""
    if isinstance(error, PermissionError | FileNotFoundError) or (
        isinstance(error, OSError) and error.errno == errno.ENODEV
    ):
        return _chip_error(chip, error)
    if isinstance(error, OSError):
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
    """The one node that stands for a chip. A Pi 5 has a link to one, and a container has copies."""
    path = os.path.realpath(path)
    number = device_number(path)
    copies = [
        os.path.realpath(each) for each in standard if number and device_number(each) == number
    ]

    def rank(node: str) -> tuple[bool, bool]:
        return os.access(node, os.R_OK | os.W_OK), os.path.basename(node) == kernel_name(node)

    return max([*copies, path], key=rank) if len({*copies, path}) > 1 else path


def _chip_error(path: str, error: OSError) -> OSError:
    if isinstance(error, PermissionError) or not device_number(path) or sysfs.is_mounted():
        return open_error(path, error, GPIO_HINT)
    message = f"libgpiod cannot open {path}, as /sys is not mounted."
    return HardwareError(message, sysfs.SYS_HINT, kind="missing-node")


def _no_line(spec: str) -> HardwareError:
    hint = GPIO_HINT
    if absent := sysfs.not_passed_in("gpiochip"):
        which = absent[0] if len(absent) == 1 else f"{sysfs.DEV}/gpiochipN"
        hint = f"It may be on {' or '.join(absent)}, which /dev lacks. {sysfs.pass_in_hint(which)}"
    elif not sysfs.is_mounted():
        hint = f"GPIO needs the chip's node in /dev, and /sys, which is missing. {sysfs.SYS_HINT}"
    return HardwareError(f"there is no GPIO line {spec!r}.", hint, kind="missing-node")


def _at(chip: Any, label: str, offset: int) -> list[int]:
    info = chip.get_info()
    return [offset] if label.lower() in ("", info.label.lower()) and offset < info.num_lines else []


def _named(chip: Any, name: str) -> list[int]:
    offsets = range(chip.get_info().num_lines)
    return [
        each for each in offsets if (chip.get_line_info(each).name or "").lower() == name.lower()
    ]
