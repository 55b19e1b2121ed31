"""`doctor`'s checks on the libraries, kernel modules, display connectors and service."""

import os
from collections.abc import Iterator
from pathlib import Path

from ..circuits.findings import Finding
from ..errors import IslError
from ..files import in_container
from ..messages import require
from ..transport import drm, sysfs
from ..transport.gpio_lookup import load_gpiod
from . import _templates
from .install import RULES, UNITS, run, systemd_is_running

_LIBRARIES = {"i2c": "smbus2", "spi": "spidev", "gpio": "gpiod"}


def library(kind: str) -> Finding:
    """Check that the library for one kind of node imports. pip and apt see to its version."""
    name = _LIBRARIES[kind]
    try:
        if kind == "gpio":
            load_gpiod()
        else:
            require(name, name)
    except IslError as error:
        return Finding("libraries", "broken", error.message, error.hint)
    return Finding(name, "ok", "the library is installed")


def modules(kinds: list[str]) -> Iterator[Finding]:
    """Check that the modules for these kinds of node ("i2c", "spi", "gpio") are loaded."""
    if not sysfs.is_mounted():
        message = "/sys is not mounted, so GPIO, adapter names and the kernel's drivers are hidden"
        yield Finding("system", "warning", message, sysfs.SYS_HINT)
        return
    for module in _templates.modules(kinds):
        if sysfs.is_loaded(module):
            yield Finding(module, "ok", "the module is loaded")
        else:
            load = f"`sudo modprobe {module}`" + (" on the host" if in_container() else "")
            fix = f"Run {load}. `sudo islctl install` loads it at every boot."
            yield Finding(module, "broken", "the module is not loaded", fix)


def screen(device: str, connector: str) -> Finding:
    """Check that the connector named by a backlight's `follow` key exists."""
    if drm.connectors(connector):
        return Finding(device, "ok", f"the connector {connector} is there to follow")
    known = ", ".join(drm.connectors()) or "none"
    message = f"there is no connector {connector}, so the backlight never blanks"
    return Finding(device, "warning", message, f"Change follow. The connectors are: {known}.")


def service() -> Iterator[Finding]:
    """Check that the systemd service is installed, enabled and running."""
    if not _has_systemd():
        yield _without_systemd()
        return
    names = (_templates.SERVICE, _templates.ONESHOT)
    name = next((unit for unit in names if Path(UNITS, unit).exists()), None)
    if name is None or not os.path.exists(RULES):
        message = "not installed, so nothing restores the panel at boot"
        yield Finding("service", "warning", message, "Run `sudo islctl install`.")
        return
    if not any(link.is_symlink() for link in Path(UNITS).glob(f"*.wants/{name}")):
        fix = f"Run `sudo systemctl enable {name}`."
        yield Finding("service", "broken", f"{name} is disabled", fix)
    status, answer = run("systemctl", "is-active", name) if systemd_is_running() else (1, "")
    if not answer.isalpha():
        yield Finding("service", "unchecked", f"systemd cannot be asked about {name}")
    elif status:
        fix = f"Read `journalctl -u {name}`, then run `sudo systemctl restart {name}`."
        yield Finding("service", "broken", f"{name} is {answer}", fix)
    else:
        yield Finding("service", "ok", f"{name} is {answer}")


def _has_systemd() -> bool:
    """Whether systemd is running or, in the chroot of an image, will run when that boots."""
    init = os.path.basename(os.path.realpath("/sbin/init"))
    return systemd_is_running() or (init == "systemd" and not in_container())


def _without_systemd() -> Finding:
    if in_container():
        message = "this container has no systemd, and the host's service cannot be seen from it"
        fix = "Install the service on the host, or run `islctl monitor --restore` in a container."
        return Finding("service", "unchecked", message, fix)
    message = "this system has no systemd, so `islctl install` cannot restore the panel at boot"
    return Finding("service", "warning", message, "Have its init run `islctl monitor --restore`.")
