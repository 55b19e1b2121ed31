"""`doctor`'s look at each bus and line. Nothing here addresses a chip or requests a line."""

import fnmatch
import os
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ..board import BoardConfig, DeviceConfig
from ..chips.catalogue import entry
from ..circuits.findings import Finding, Limit
from ..errors import HardwareError, IslError
from ..messages import require
from ..transport import I2CBus, sysfs, topology
from ..transport.gpio import CONSUMER, HOLDER, LOW_HOLDER
from ..transport.gpio_lookup import chip_label, line_info, locate
from ..transport.node import open_error
from . import _pi


class _Bridge(NamedTuple):
    part: str  # which starts its adapter's name
    fixed_clock_hz: int | None = None
    pads_quick_writes: bool = False  # with a data byte of 0


# From the kernel's hid-mcp2221.c and hid-ft260.c.
_BRIDGES = (
    _Bridge("MCP2221", fixed_clock_hz=400_000, pads_quick_writes=True),
    _Bridge("FT260", pads_quick_writes=True),
)


def examine(config: BoardConfig, device: DeviceConfig, kind: str, spec: str) -> Iterator[Finding]:
    """Raises the error of a node that cannot be used."""
    if kind == "gpio":
        yield from _pi_bus_pin(config, device, spec)
        yield _line(device, spec)
    elif kind == "spi":
        yield _spi(device, spec)
    else:
        yield from _i2c(device, spec)


def _how_to_enable(kind: str) -> str:
    if _pi.is_this_one():
        return (
            f"Run `sudo raspi-config nonint do_{kind} 0`, or add dtparam="
            f"{'i2c_arm' if kind == 'i2c' else kind}=on to {_pi.CONFIG_TXT} and reboot."
        )
    listing = "`i2cdetect -l` lists the buses" if kind == "i2c" else "bind spidev to the device"
    return f"Enable the controller in the device tree or the firmware; {listing}."


def _i2c(device: DeviceConfig, spec: str) -> Iterator[Finding]:
    chip = entry(device.chip)
    try:
        with I2CBus(spec) as bus:
            abilities, path = bus.abilities(), bus.name
    except HardwareError as error:
        error.hint = _how_to_enable("i2c") if error.hint == sysfs.I2C_HINT else error.hint
        raise
    kinds = require("smbus2", "smbus2>=0.6").I2cFunc
    needed = kinds.SMBUS_BYTE_DATA if chip.HAS_REGISTERS else kinds.SMBUS_BYTE
    if abilities & needed == needed:
        yield Finding(device.name, "ok", f"{path} opens, and can make the transfers needed")
    else:
        message = f"{path} lacks SMBus byte transfers"
        yield Finding(device.name, "broken", message, "Use another bus.")
    yield from _owners(device, path)
    yield from _replug(device, spec, path)

    # The adapter at the root of a mux tree makes the clock and the transfers.
    node = topology.kernel_name(path)
    root = next((f"i2c-{number}" for number in topology.i2c_lineage(node)), node)
    name = sysfs.i2c_adapters().get(f"{sysfs.DEV}/{root}", "")
    bridge = next((each for each in _BRIDGES if name.startswith(each.part)), _Bridge(""))
    if limit := chip.clock_limit():
        yield _clock(device, root, bridge, limit)
    if bridge.pads_quick_writes and not chip.HAS_REGISTERS:
        yield Finding(
            device.name,
            "warning",
            f"`i2cdetect` through this {bridge.part} can program the {device.chip}'s EEPROM",
            "Use `islctl detect` or `i2cdetect -r`, and keep the lm75 module unloaded.",
        )


def _owners(device: DeviceConfig, path: str) -> Iterator[Finding]:
    for address in entry(device.chip).ADDRESSES:
        if owner := topology.i2c_owner(path, address):
            driver, client = owner
            bus = f"i2c-{client.partition('-')[0]}"
            through = "" if bus == topology.kernel_name(path) else f", from {bus} of its mux tree"
            source = "it from the device tree"
            if _pi.is_this_one():
                source = f"its dtoverlay from {_pi.CONFIG_TXT}"
            yield Finding(
                device.name,
                "broken",
                f"the kernel driver {driver} owns 0x{address:02x} on {path}{through}",
                f"Remove {source}. Until the next boot: "
                f"`echo {client} | sudo tee /sys/bus/i2c/drivers/{driver}/unbind`.",
            )


def _replug(device: DeviceConfig, spec: str, path: str) -> Iterator[Finding]:
    """Whether the board file will still lead to a USB bridge after it has been unplugged."""
    if not topology.is_on_usb(path) or os.path.islink(spec):
        return
    name = sysfs.i2c_adapters().get(f"{sysfs.DEV}/{topology.kernel_name(path)}", "")
    is_channel = len(topology.i2c_lineage(topology.kernel_name(path))) > 1  # named for a number
    if is_channel or len(sysfs.namesakes(name)) > 1:
        fix = "Give it a link in /dev with a udev rule, and name that in the board file."
    elif spec.startswith(("/", ".")):
        fix = f'Name the adapter in the board file: i2c = "{sysfs.unplugged(name)}".'
    else:
        return
    message = f"{path} is on USB, so {spec!r} may mean another bus or none after a replug"
    yield Finding(device.name, "warning", message, fix)


def _clock(device: DeviceConfig, adapter: str, bridge: _Bridge, limit: Limit) -> Finding:
    stated = sysfs.read(f"bus/i2c/devices/{adapter}/of_node/clock-frequency")
    hertz = int.from_bytes(stated, "big")
    if bridge.fixed_clock_hz:
        hertz = bridge.fixed_clock_hz
        fix = (
            f"The {bridge.part}'s driver has no other speed. Use another bridge, such as a CP2112."
        )
    elif len(stated) != 4:
        return limit.unchecked(device.name, ["a clock-frequency in sysfs"])
    elif _pi.is_this_one():
        fix = f"Set dtparam=i2c_arm_baudrate=100000 in {_pi.CONFIG_TXT}."
    else:
        fix = "Set clock-frequency = <100000> in the device tree."
    finding = limit.check(device.name, hertz)
    return finding if finding.status == "ok" else finding._replace(fix=fix)


def _spi(device: DeviceConfig, spec: str) -> Finding:
    if os.path.exists(spec) and not topology.is_spidev(spec):  # opening it could start anything
        fix = "Give a spidev node; `ls /dev/spidev*` lists them."
        return Finding(device.name, "broken", f"{spec} is not an SPI node", fix)
    try:
        os.close(os.open(spec, os.O_RDWR))  # SPIBus would set the mode as well
    except OSError as error:
        raise open_error(spec, error, _how_to_enable("spi")) from error
    return Finding(device.name, "ok", f"{spec} opens")


def _line(device: DeviceConfig, spec: str) -> Finding:
    info = line_info(locate(spec))
    if not info.used or info.consumer == CONSUMER:  # another command has it for a moment
        return Finding(device.name, "ok", f"line {spec} is free")
    if info.consumer == HOLDER and spec == device.keys.get("enable_gpio"):
        return Finding(device.name, "ok", f"line {spec} is held high by islctl")
    if info.consumer == LOW_HOLDER and spec == device.keys.get("enable_gpio"):
        message = f"line {spec} is held low by islctl, as the panel is powered off"
        return Finding(device.name, "warning", message, "Run `islctl power on`.")
    overlay = f", or its dtoverlay in {_pi.CONFIG_TXT}" if _pi.is_this_one() else ""
    message = f"line {spec} is in use by {info.consumer or 'the kernel'!r}"
    return Finding(device.name, "broken", message, f"Stop that user of the line{overlay}.")


def _pi_bus_pin(config: BoardConfig, device: DeviceConfig, spec: str) -> Iterator[Finding]:
    location = locate(spec)
    pin = _pi.bus_pin(chip_label(location), location.offset)
    if pin is None:
        return
    message = f"line {spec} is {pin.signal}, and using it takes the pin from that bus"
    enabled = [node for stem in sysfs.NODE_FOLDERS for node in sysfs.nodes(stem)]
    if fnmatch.filter(_bus_nodes(config), pin.nodes):
        yield Finding(device.name, "broken", message, "The board needs that bus. Use another pin.")
    elif fnmatch.filter(enabled, pin.nodes):
        fix = f"Use another pin, or turn the bus off in {_pi.CONFIG_TXT}."
        yield Finding(device.name, "warning", message, fix)


def _bus_nodes(config: BoardConfig) -> list[str]:
    """The kernel's names for the board's buses, and for those that their muxes hang on."""
    names = []
    for device in config.devices.values():
        for _, kind, spec in device.nodes():
            with suppress(IslError):
                if kind != "gpio":
                    node = topology.kernel_name(sysfs.find_i2c(spec) if kind == "i2c" else spec)
                    names += [node, *(f"i2c-{each}" for each in topology.i2c_lineage(node))]
    return names
