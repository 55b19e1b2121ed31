"""Why a board does not work on this system. Nothing here addresses a chip or requests a line."""

import grp
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from ..board import Board, BoardConfig, DeviceConfig
from ..board.check import check_board
from ..board.wiring import LinuxWiring
from ..chips.catalogue import entry
from ..chips.catalogue.keys import NODE_KINDS
from ..circuits.findings import Finding, Limit
from ..errors import IslError
from ..files import access_hint
from ..messages import require
from ..transport import I2CBus, sysfs, topology
from ..transport.gpio import CONSUMER, HOLDER
from ..transport.gpio_lookup import line_info, locate
from ..transport.memory import SHARED_FOLDER
from ..transport.node import open_error
from . import _templates
from ._libraries import check_libraries
from .install import RULES, UNITS, run, systemd_is_running

_CONFIG_TXT = "/boot/firmware/config.txt"


def diagnose(read_config: Callable[[], BoardConfig], *, system: bool = True) -> list[Finding]:
    """Check the board file and, with `system`, everything between it and the chips."""
    config, findings = None, []
    try:
        config = read_config()
        findings = check_board(config)
    except IslError as error:
        findings.append(Finding("board file", "broken", str(error).splitlines()[0], error.hint))
    if not system:
        return findings
    groups = _templates.groups(config) if config else list(NODE_KINDS)
    findings += check_libraries(groups)
    findings += _modules(groups)
    for device in config.devices.values() if config else ():
        for _, kind, spec in device.nodes():
            examine = {"i2c": _i2c, "spi": _spi, "gpio": _line}[kind]
            findings += _guarded(device.name, examine(device, spec), _node_fix(kind))
    findings += [*_groups(groups), *_state(config), *_service()]
    return list(dict.fromkeys(findings))


def _guarded(subject: str, checks: Iterator[Finding], if_missing: str = "") -> Iterator[Finding]:
    try:
        yield from checks
    except IslError as error:
        fix = if_missing if error.kind == "missing-node" and if_missing else error.hint
        yield Finding(subject, "broken", error.message, fix)


def _on_a_pi() -> bool:
    return b"Raspberry Pi" in sysfs.read("firmware/devicetree/base/model")


def _node_fix(key: str) -> str:
    if key not in ("i2c", "spi"):
        return ""
    if _on_a_pi():
        return (
            f"Run `sudo raspi-config nonint do_{key} 0`, or add dtparam="
            f"{'i2c_arm' if key == 'i2c' else key}=on to {_CONFIG_TXT} and reboot."
        )
    listing = "`i2cdetect -l` lists the buses" if key == "i2c" else "bind spidev to the device"
    return f"Enable the controller in the device tree or the firmware; {listing}."


def _modules(groups: list[str]) -> Iterator[Finding]:
    for module in _templates.modules(groups):
        if sysfs.is_loaded(module):
            yield Finding(module, "ok", "the module is loaded")
        else:
            fix = f"Run `sudo modprobe {module}`. `sudo islctl install` loads it at every boot."
            yield Finding(module, "broken", "the module is not loaded", fix)


def _i2c(device: DeviceConfig, spec: str) -> Iterator[Finding]:
    chip = entry(device.chip)
    with I2CBus(spec) as bus:
        abilities, path = bus.abilities(), bus.name
    kinds = require("smbus2", "smbus2").I2cFunc
    needed = kinds.SMBUS_BYTE_DATA if chip.HAS_REGISTERS else kinds.SMBUS_BYTE
    if abilities & needed == needed:
        yield Finding(device.name, "ok", f"{path} opens, and can make the transfers needed")
    else:
        yield Finding(
            device.name, "broken", f"{path} lacks SMBus byte transfers", "Use another bus."
        )
    for address in chip.ADDRESSES:
        if owner := topology.i2c_owner(path, address):
            driver, client = owner
            source = (
                f"its dtoverlay from {_CONFIG_TXT}" if _on_a_pi() else "it from the device tree"
            )
            yield Finding(
                device.name,
                "broken",
                f"the kernel driver {driver} owns 0x{address:02x} on {path}",
                f"Remove {source}. Until the next boot: "
                f"`echo {client} | sudo tee /sys/bus/i2c/drivers/{driver}/unbind`.",
            )
    if limit := chip.clock_limit():
        yield _clock(device, path, limit)


def _clock(device: DeviceConfig, path: str, limit: Limit) -> Finding:
    stated = sysfs.read(f"bus/i2c/devices/{os.path.basename(path)}/of_node/clock-frequency")
    if len(stated) != 4:
        return limit.unchecked(device.name, ["a clock-frequency in sysfs"])
    finding = limit.check(device.name, int.from_bytes(stated, "big"))
    setting = f"dtparam=i2c_arm_baudrate=100000 in {_CONFIG_TXT}"
    fix = f"Set {setting if _on_a_pi() else 'clock-frequency = <100000> in the device tree'}."
    return finding if finding.status == "ok" else finding._replace(fix=fix)


def _spi(device: DeviceConfig, spec: str) -> Iterator[Finding]:
    try:
        os.close(os.open(spec, os.O_RDWR))  # SPIBus would set the mode as well
    except OSError as error:
        raise open_error(spec, error, "") from error
    yield Finding(device.name, "ok", f"{spec} opens")


def _line(device: DeviceConfig, spec: str) -> Iterator[Finding]:
    info = line_info(locate(spec))
    if not info.used or info.consumer == CONSUMER:  # another command has it for a moment
        yield Finding(device.name, "ok", f"line {spec} is free")
    elif info.consumer == HOLDER and spec == device.keys.get("enable_gpio"):
        yield Finding(device.name, "ok", f"line {spec} is held high by islctl")
    else:
        overlay = f", or its dtoverlay in {_CONFIG_TXT}" if _on_a_pi() else ""
        message = f"line {spec} is in use by {info.consumer or 'the kernel'!r}"
        yield Finding(device.name, "broken", message, f"Stop that user of the line{overlay}.")


def _groups(groups: list[str]) -> Iterator[Finding]:
    for name in groups:
        try:
            member = grp.getgrnam(name).gr_gid in (os.getegid(), *os.getgroups())
        except KeyError:
            yield Finding(
                "groups", "warning", f"there is no group {name}", "Run `sudo islctl install`."
            )
            continue
        if member or not os.geteuid():
            yield Finding("groups", "ok", f"{name} exists, and you have its access")
        else:
            fix = f"Run `sudo usermod -aG {name} $USER`, then log in again."
            yield Finding("groups", "warning", f"you are not in the group {name}", fix)


def _state(config: BoardConfig | None) -> Iterator[Finding]:
    for folder in (SHARED_FOLDER, LinuxWiring().state_folder()):
        if os.path.isdir(folder) and not os.access(folder, os.W_OK):
            yield Finding("state", "warning", f"you cannot write {folder}", access_hint(folder))
    try:
        warnings = Board.open(config).boot_plan().warnings if config else []
    except IslError:
        return  # `check_board` has said why
    yield from (Finding("state", "warning", each, "Run `islctl save`.") for each in warnings)


def _service() -> Iterator[Finding]:
    names = (_templates.SERVICE, _templates.ONESHOT)
    name = next((each for each in names if Path(UNITS, each).exists()), None)
    if name is None or not os.path.exists(RULES):
        message = "not installed, so nothing restores the panel at boot"
        yield Finding("service", "warning", message, "Run `sudo islctl install`.")
        return
    if not Path(UNITS, f"{_templates.targets(name)[0]}.wants", name).is_symlink():
        yield Finding(
            "service", "broken", f"{name} is disabled", f"Run `sudo systemctl enable {name}`."
        )
    status, answer = run("systemctl", "is-active", name) if systemd_is_running() else (1, "")
    if not answer.isalpha():
        yield Finding("service", "unchecked", f"systemd cannot be asked about {name}")
    elif status:
        fix = f"Read `journalctl -u {name}`, then run `sudo systemctl restart {name}`."
        yield Finding("service", "broken", f"{name} is {answer}", fix)
    else:
        yield Finding("service", "ok", f"{name} is {answer}")
