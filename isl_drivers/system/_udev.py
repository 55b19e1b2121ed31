"""udev rules that find a board's nodes again after a reboot or a replug."""

import os
import re
from contextlib import suppress
from pathlib import Path

from ..errors import IslError
from ..transport import sysfs, topology
from ..transport.gpio_lookup import locate
from ._program import Program

_STANDARD_NODE = r"(i2c-|spidev|gpiochip)[0-9.]+"


def rules(sample: str, kind: str, spec: str, program: Program, *, look: bool) -> list[str]:
    """Fit a shipped rule to one bus or line. With `look`, this system is the board's own."""
    before, after = re.split('KERNEL=="[^"]*"', sample)
    path = spec.rpartition(":")[0] if kind == "gpio" else spec
    if link := _link_name(path, look):
        return [f'{before}SYMLINK=="{_pattern(link)}"{after}', *_late_link(before, kind, link)]
    if kind == "gpio":
        match = _gpio_match(spec, program, look)
    elif spec.startswith(("/", ".")):
        node = topology.kernel_name(os.path.realpath(spec)) if look else os.path.basename(spec)
        match = f'KERNEL=="{_pattern(node)}"'
    else:
        match = _name_match(spec, look)
    return [before + match + after]


def _link_name(path: str, look: bool) -> str:
    """What udev calls a link in /dev, which may lead to another node tomorrow. Or nothing."""
    name = path.removeprefix(f"{sysfs.DEV}/")
    if name == path:
        return ""
    if look and os.path.lexists(path):
        return name if os.path.islink(path) else ""
    return "" if re.fullmatch(_STANDARD_NODE, name) else name


def _late_link(subsystem: str, group: str, link: str) -> list[str]:
    """SYMLINK sees only the links of earlier files, and most are made in a 99-*.rules.

    RUN comes after them all.
    """
    if not re.fullmatch(r"[\w#+.:=@/-]+", link):
        return []  # udev makes no such link
    script = f"[ ! $$1 -ef $$2 ] || (chgrp {group} $$1 && chmod 0660 $$1)"
    command = f"/bin/sh -c '{script}' sh $devnode /dev/{link}"
    return [f'{subsystem}ACTION!="remove", ENV{{DEVNAME}}=="?*", RUN+="{command}"']


def _name_match(spec: str, look: bool) -> str:
    """The name in the kernel's letter case, with any plug counter or none."""
    present = [sysfs.i2c_adapters().get(path, spec) for path in sysfs.namesakes(spec) if look]
    name = _pattern(sysfs.unplugged(present[0] if present else spec))
    choices = "|".join(name + suffix for suffix in ("", *sysfs.PLUG_SUFFIXES))
    return f'ATTR{{name}}=="{choices}"'


def _gpio_match(spec: str, program: Program, look: bool) -> str:
    """Chip numbers move and udev cannot see labels, so match the chip's parent device."""
    with suppress(IslError, OSError):
        if look and (parent := _lasting_parent(locate(spec).chip)):
            return f'KERNEL=="gpiochip*", KERNELS=="{parent}"'
    path = program.path.replace("%", "%%").replace("$", "$$")
    return f'KERNEL=="gpiochip*", PROGRAM=="\'{path}\' uses-gpio-chip $devnode"'


def _lasting_parent(chip: str) -> str:
    """A pattern for a GPIO chip's parent, if it has one whose name can be foreseen."""
    entry = Path(sysfs.SYS, sysfs.NODE_FOLDERS["gpiochip"], topology.kernel_name(chip))
    parent = _pattern(entry.resolve(strict=True).parent.name)
    if (pattern := sysfs.unplugged(parent, ".*")) != parent:
        return pattern
    # Anything else on USB is named for its port, or for the number of a bridge's bus.
    return "" if parent == "devices" or topology.is_on_usb(chip) else parent


def _pattern(text: str) -> str:
    """udev has no escapes in a match, so a special character becomes the wildcard for one."""
    return re.sub(r'["*\[\]|\\$%]', "?", text)
