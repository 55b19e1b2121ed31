"""Writes udev rules that still match a board's nodes after a reboot or a replug."""

import os
import re
from contextlib import suppress
from pathlib import Path

from ..errors import IslError
from ..transport import sysfs, topology
from ..transport.gpio_lookup import locate
from ._program import Program

_STANDARD_NODE = r"(i2c-|spidev|gpiochip)[0-9.]+"


def rules(template: str, kind: str, spec: str, program: Program, *, live: bool) -> list[str]:
    """The rules for one bus or line.

    Args:
        template: The shipped rule for this kind of node. Its KERNEL match is replaced.
        live: True if the board is attached to this system, so that its nodes can be inspected.
    """
    before, after = re.split('KERNEL=="[^"]*"', template)
    path = spec.rpartition(":")[0] if kind == "gpio" else spec
    if link := _link_name(path, live):
        return [f'{before}SYMLINK=="{_pattern(link)}"{after}', *_late_link(before, kind, link)]
    if kind == "gpio":
        match = _gpio_match(spec, program, live)
    elif spec.startswith(("/", ".")):
        node = topology.kernel_name(os.path.realpath(spec)) if live else os.path.basename(spec)
        match = f'KERNEL=="{_pattern(node)}"'
    else:
        match = _name_match(spec, live)
    return [before + match + after]


def _link_name(path: str, live: bool) -> str:
    """The name under /dev, if `path` is a link there, whose target may change. Otherwise ""."""
    name = path.removeprefix(f"{sysfs.DEV}/")
    if name == path:
        return ""
    if live and os.path.lexists(path):
        return name if os.path.islink(path) else ""
    return "" if re.fullmatch(_STANDARD_NODE, name) else name


def _late_link(subsystem: str, group: str, link: str) -> list[str]:
    """A fallback rule that sets a node's group if `link` turns out to point at it.

    A SYMLINK match sees only the links made by earlier rules files, and most are made in a
    99-*.rules. A RUN command comes after all the files.
    """
    if not re.fullmatch(r"[\w#+.:=@/-]+", link):
        return []  # udev makes no such link
    script = f"[ ! $$1 -ef $$2 ] || (chgrp {group} $$1 && chmod 0660 $$1)"
    command = f"/bin/sh -c '{script}' sh $devnode /dev/{link}"
    return [f'{subsystem}ACTION!="remove", ENV{{DEVNAME}}=="?*", RUN+="{command}"']


def _name_match(spec: str, live: bool) -> str:
    """Match an I2C adapter's name, in the kernel's letter case, with any plug counter or none."""
    if live and (paths := sysfs.adapters_named(spec)):
        spec = sysfs.i2c_adapters().get(paths[0], spec)
    name = _pattern(sysfs.without_counters(spec))
    choices = "|".join(name + suffix for suffix in ("", *sysfs.PLUG_SUFFIXES))
    return f'ATTR{{name}}=="{choices}"'


def _gpio_match(spec: str, program: Program, live: bool) -> str:
    """Match the GPIO chip that has a line.

    Chip numbers change and udev cannot see labels, so this matches the chip's parent device. Where
    that is not possible, udev asks `islctl uses-gpio-chip` about each chip.
    """
    with suppress(IslError, OSError):
        if live and (parent := _stable_parent(locate(spec).chip)):
            return f'KERNEL=="gpiochip*", KERNELS=="{parent}"'
    path = program.path.replace("%", "%%").replace("$", "$$")
    return f'KERNEL=="gpiochip*", PROGRAM=="\'{path}\' uses-gpio-chip $devnode"'


def _stable_parent(chip: str) -> str:
    """A pattern for the name of a GPIO chip's parent device. It is empty if that can change."""
    entry = Path(sysfs.SYS, sysfs.NODE_FOLDERS["gpiochip"], topology.kernel_name(chip))
    parent = _pattern(entry.resolve(strict=True).parent.name)
    if (pattern := sysfs.without_counters(parent, ".*")) != parent:
        return pattern
    # Anything else on USB is named for its port, or for the number of a bridge's bus.
    return "" if parent == "devices" or topology.is_on_usb(chip) else parent


def _pattern(text: str) -> str:
    """Make text safe in a udev match, which has no escapes: each special character becomes `?`."""
    return re.sub(r'["*\[\]|\\$%]', "?", text)
