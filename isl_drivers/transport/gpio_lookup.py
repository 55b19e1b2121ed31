"""Finding a GPIO line by its name or by "CHIP:OFFSET", and explaining gpiod's errors."""

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from ..errors import HardwareError, InputError, IslError
from ..messages import require
from . import sysfs
from .open_errors import open_error
from .protocols import NotYetPermitted
from .specs import split_line
from .topology import device_number, kernel_name

GPIO_HINT = "`gpiodetect` lists the GPIO chips, and `gpioinfo` their lines."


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
    load_gpiod()  # so that a missing library is reported even where there is no chip
    sysfs.check_mounted(f"the GPIO line {spec!r}")  # libgpiod opens no chip without it
    named_path, _, _ = split_line(spec)
    standard = [f"{sysfs.DEV}/{name}" for name in sysfs.entries(sysfs.DEV, "gpiochip[0-9]+")]
    paths = [named_path] if named_path else standard
    found: list[Location] = []
    failures = []
    for path in dict.fromkeys(map(_best_node, paths)):
        try:
            found += [Location(path, offset) for offset in _matching_offsets(path, spec)]
        except HardwareError as error:
            failures.append(error)
    if len(found) > 1:
        places = ", ".join(f"{chip}:{offset}" for chip, offset in found)
        raise InputError(f"several GPIO lines match {spec!r}: {places}.", "Give one of these.")
    if not found:
        worth_retrying = [error for error in failures if isinstance(error, NotYetPermitted)]
        raise (worth_retrying or failures or [_no_line(spec)])[0]
    return found[0]


def chip_label(location: Location) -> str:
    """The label of the GPIO chip that a line is on, such as "pinctrl-bcm2711"."""
    with explained(location.chip), load_gpiod().Chip(location.chip) as chip:
        return str(chip.get_info().label)


def line_info(location: Location) -> Any:
    """gpiod's `LineInfo` for a line. Unlike a request, reading it cannot disturb the line."""
    with explained(location.chip), load_gpiod().Chip(location.chip) as chip:
        return chip.get_line_info(location.offset)


@contextmanager
def explained(chip: str, offsets: Sequence[int] = ()) -> Iterator[None]:
    """Turn each of gpiod's errors in the block into a `HardwareError` with the likely cause.

    Args:
        chip: The path of the GPIO chip that the block uses.
        offsets: The lines that it requests or drives, if any.
    """
    try:
        yield
    except IslError:  # already explained
        raise
    except OSError as error:
        if not offsets or error.errno in (errno.EACCES, errno.EPERM, errno.ENOENT, errno.ENODEV):
            raise open_error(chip, error, GPIO_HINT) from error
        if error.errno == errno.EBUSY:
            raise busy_error(chip, offsets) from error
        hint = "If the line is on an expander, check that chip's supply and bus, and `dmesg`."
        raise _line_error(chip, offsets, error.strerror or str(error), hint) from error
    except ValueError as error:  # gpiod's form of EINVAL
        hint = "The pin may have another function. Free it in the device tree, or use another."
        raise _line_error(chip, offsets, os.strerror(errno.EINVAL), hint) from error
    except NotImplementedError as error:  # and of EOPNOTSUPP
        hint = "The line may work in one direction only. Use another."
        raise _line_error(chip, offsets, os.strerror(errno.EOPNOTSUPP), hint) from error


def _line_error(chip: str, offsets: Sequence[int], reason: str, hint: str) -> HardwareError:
    lines = f"line {', '.join(map(str, offsets))}" if offsets else "lines"
    return HardwareError(f"cannot use GPIO {lines} of {chip}: {reason}.", hint, kind="line-error")


def busy_error(chip: str, offsets: Sequence[int]) -> HardwareError:
    """The error for lines of which one is in use. It names that line and its user."""
    lines = [line_info(Location(chip, offset)) for offset in offsets]
    busy = next((line for line in lines if line.used), lines[0])
    return HardwareError(
        f"GPIO line {busy.name or busy.offset} of {chip} is in use by "
        f"{busy.consumer or 'the kernel'!r}.",
        "Stop that user of the line, or remove its overlay. If it already keeps the line at the "
        "right level, leave the line out of the board file.",
        kind="line-busy",
    )


def _best_node(path: str) -> str:
    """Choose one node for the chip at `path`, so that a chip with several is counted once.

    On a Raspberry Pi 5 one /dev/gpiochipN is a symlink to another, and a container can have copies
    of a node. The one with the kernel's own name is preferred, if this user can open it.
    """
    path = os.path.realpath(path)
    own = os.path.realpath(f"{sysfs.DEV}/{kernel_name(path)}")
    is_same_chip = device_number(own) == device_number(path)
    return own if is_same_chip and os.access(own, os.R_OK | os.W_OK) else path


def _no_line(spec: str) -> HardwareError:
    hint = GPIO_HINT
    if absent := sysfs.missing_from_dev("gpiochip"):
        which = absent[0] if len(absent) == 1 else f"{sysfs.DEV}/gpiochipN"
        hint = f"It may be on {' or '.join(absent)}, which /dev lacks. {sysfs.pass_in_hint(which)}"
    return HardwareError(f"there is no GPIO line {spec!r}.", hint, kind="missing-node")


def _matching_offsets(path: str, spec: str) -> list[int]:
    """The lines of one GPIO chip that `spec` could mean."""
    _, label, number = split_line(spec)
    with explained(path), load_gpiod().Chip(path) as chip:
        info = chip.get_info()
        offsets = range(info.num_lines)
        if number is None:
            names = {offset: chip.get_line_info(offset).name or "" for offset in offsets}
            return [offset for offset in offsets if names[offset].lower() == spec.lower()]
        return [number] if number in offsets and label.lower() in ("", info.label.lower()) else []
