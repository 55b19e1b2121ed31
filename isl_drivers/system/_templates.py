"""Adapts the template files in `systemd/` and `udev/` to one board and one executable."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from ..board import BoardConfig
from ..errors import InputError
from ..keys import NODE_KINDS
from . import _udev
from ._program import Program

SERVICE = "islctl.service"
ONESHOT = "islctl-restore.service"
SUSPEND = "islctl-suspend.service"
RESUME = "islctl-resume.service"

_SHIPPED_PATH = "/usr/local/bin/islctl"
_GIVEN = "# Installed with --executable "


class Options(NamedTuple):
    """What `install` was last given."""

    oneshot: bool
    on_fault: str | None
    executable: str | None


def options(service: str, oneshot: str) -> Options:
    """Read the options from the texts of the two installed units, of which one or both are ""."""
    hook = re.search(r'(?m)^ExecStart=.* monitor --restore --on-fault "((?:[^"\\]|\\.)*)"', service)
    on_fault = re.sub(r"\\(.)|%(%)|\$(\$)", r"\1\2\3", hook[1]) if hook else None
    given = re.search(f"(?m)^{_GIVEN}(.*)", service + oneshot)
    return Options(bool(oneshot), on_fault, given[1] if given else None)


def shipped(folder: str, name: str) -> str:
    """Read a template. A wheel has their folders beside this module, and a checkout at its top."""
    here = Path(__file__).parent
    home = here if (here / folder).is_dir() else here.parents[1]
    return (home / folder / name).read_text()


def unit(name: str, program: Program, on_fault: str | None = None) -> str:
    """The text of a systemd unit, with its sandbox relaxed just enough to reach the program.

    Args:
        on_fault: A shell command for the monitor to run at each fault.
    """
    text = shipped("systemd", name)
    if program.lives_in("/home", "/root", "/run/user"):
        text = text.replace("ProtectHome=yes", "ProtectHome=read-only")
        text = text.replace("BoundingSet=", "BoundingSet=CAP_DAC_READ_SEARCH")  # homes are 0700
    if program.lives_in("/tmp", "/var/tmp"):
        text = text.replace("InaccessiblePaths=-/tmp -/var/tmp\n", "")
    # A pipx or pyenv install has its interpreter and its libraries in other places.
    mounts = " ".join(_unit_path(str(folder)) for folder in program.folders())
    text = re.sub(
        f"(?m)(^RequiresMountsFor=.*)?{_SHIPPED_PATH}",
        lambda match: match[1] + mounts if match[1] else _unit_path(program.path),
        text,
    )
    if program.is_given:
        text += f"\n{_GIVEN}{program.path}\n"
    if on_fault:
        hook = f"monitor --restore --on-fault {_unit_argument(on_fault)}"
        text = text.replace("monitor --restore", hook)
    return text


def _unit_path(path: str) -> str:
    """Escape and quote a path for a unit file."""
    path = path.replace("%", "%%")
    return path if re.fullmatch(r"[\w/.-]+", path) else f'"{path}"'


def targets(unit_name: str) -> list[str]:
    """The targets that `systemctl enable` would link the unit from."""
    return shipped("systemd", unit_name).rpartition("WantedBy=")[2].split()


def board_nodes(config: BoardConfig) -> list[tuple[str, str]]:
    """The kind ("i2c", "spi" or "gpio") and the spec of each of the board's buses and lines."""
    return [(kind, spec) for device in config.devices.values() for _, kind, spec in device.nodes()]


def node_kinds(config: BoardConfig) -> list[str]:
    """Which of "i2c", "spi" and "gpio" the board uses. Each also names the nodes' group."""
    used = {kind for kind, _ in board_nodes(config)}
    return [kind for kind in NODE_KINDS if kind in used]


def tmpfiles(group: str) -> str:
    """The tmpfiles.d file for the state folders, which go to `group`."""
    return shipped("udev", "tmpfiles.conf").replace(" root i2c ", f" root {group} ")


def modules(kinds: Collection[str]) -> list[str]:
    """The kernel modules that provide these kinds of node."""
    return [name for kind, name in (("i2c", "i2c-dev"), ("spi", "spidev")) if kind in kinds]


def modules_load(kinds: Collection[str]) -> str:
    """The modules-load.d file for these kinds of node."""
    comment = shipped("udev", "modules-load.conf").splitlines()[0]
    return "\n".join([comment, *modules(kinds), ""])


def udev_rules(config: BoardConfig, program: Program, *, live: bool) -> str:
    """The udev rules that give each of the board's nodes to its group.

    Args:
        live: True if the board is attached to this system, so that its nodes can be inspected.
    """
    comment, *lines = shipped("udev", "60-islctl.rules").splitlines()
    templates = dict(zip(NODE_KINDS, lines, strict=True))
    rules = [comment]
    for kind, spec in board_nodes(config):
        rules += _udev.rules(templates[kind], kind, spec, program, live=live)
    return "\n".join([*dict.fromkeys(rules), ""])


def _unit_argument(text: str) -> str:
    """Escape and quote the fault command as one argument of `ExecStart=`."""
    if not text.strip() or not text.isprintable():
        raise InputError("the fault command must be one line of text.", "Put more in a script.")
    for special, escaped in (("\\", "\\\\"), ('"', '\\"'), ("%", "%%"), ("$", "$$")):
        text = text.replace(special, escaped)
    return f'"{text}"'
