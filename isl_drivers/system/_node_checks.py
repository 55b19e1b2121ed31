"""`doctor`'s checks on each bus and GPIO line. None addresses a chip or requests a line."""

import fnmatch
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress

from ..board import BoardConfig, DeviceConfig
from ..chips.catalogue import entry
from ..circuits.findings import Finding, Limit
from ..circuits.limits import i2c_clock
from ..errors import IslError
from ..messages import require
from ..transport import I2CBus, sysfs, topology
from ..transport.gpio import CONSUMER, HELD_HIGH, HELD_LOW, announced_level
from ..transport.gpio_lookup import line_info, locate
from ..transport.i2c import owned_error
from ..transport.open_errors import open_error
from ..transport.protocols import NotEnabled
from . import _pi, _templates
from ._dpi import DPIPins

# USB-to-I2C bridges with quirks that matter to these chips, by the start of their adapters' names.
# From the kernel's hid-mcp2221.c and hid-ft260.c.
_PADS_QUICK_WRITES = ("MCP2221", "FT260")  # they send an SMBus quick write with a data byte of 0
_FIXED_CLOCK_HZ = {"MCP2221": 400_000}


def examine(config: BoardConfig, device: DeviceConfig) -> Iterator[Finding]:
    """Check each bus and line of a device. One that cannot be used is reported as broken."""
    dpi = DPIPins()
    for _, kind, spec in device.nodes():
        try:
            if kind == "gpio" and (level := announced_level(spec)) is not None:
                held = f"line {spec} is held {'high' if level else 'low'} by islctl"
                yield Finding(device.name, "ok", held)  # so this user needs no access to it
                continue
            if conflict := dpi.conflict(device.name, kind, spec):
                yield conflict
                if conflict.status == "broken":
                    continue
            if kind == "gpio":
                yield from _pi_bus_pin(config, device, spec)
                yield _line(device, spec)
            elif kind == "spi":
                yield _spi(device, spec)
            else:
                yield from _i2c(device, spec)
        except IslError as error:
            yield Finding(device.name, "broken", error.message, error.hint)


def _how_to_enable(kind: str) -> str:
    if (dpi := DPIPins()).taken:  # the header's own bus would break the picture
        return dpi.fix(kind)
    if _pi.is_raspberry_pi():
        parameter = "i2c_arm" if kind == "i2c" else kind
        by_hand = f"add dtparam={parameter}=on to {_pi.CONFIG_TXT} and reboot"
        return f"Run `sudo raspi-config nonint do_{kind} 0`, or {by_hand}."
    listing = "`i2cdetect -l` lists the buses" if kind == "i2c" else "bind spidev to the device"
    return f"Enable the controller in the device tree or the firmware; {listing}."


def _i2c(device: DeviceConfig, spec: str) -> Iterator[Finding]:
    chip = entry(device.chip)
    try:
        with I2CBus(spec) as bus:
            supported, path = bus.abilities(), bus.name
    except NotEnabled as error:
        error.hint = _how_to_enable("i2c")
        raise
    flags = require("smbus2", "smbus2>=0.6").I2cFunc
    needed = flags.SMBUS_BYTE_DATA if chip.HAS_REGISTERS else flags.SMBUS_BYTE
    if supported & needed == needed:
        yield Finding(device.name, "ok", f"{path} opens, and can make the transfers needed")
    else:
        message = f"{path} lacks SMBus byte transfers"
        yield Finding(device.name, "broken", message, "Use another bus.")
    for address in chip.ADDRESSES:
        if topology.i2c_owner(path, address):
            raise owned_error(path, address)
    yield from _replug(device, spec, path)

    root = topology.mux_path(path)[0]  # the adapter that makes the clock and the transfers
    yield _clock(device, root, i2c_clock(device.chip))
    if (bridge := _bridge(root, _PADS_QUICK_WRITES)) and not chip.HAS_REGISTERS:
        message = f"`i2cdetect` through this {bridge} can program the {device.chip}'s EEPROM"
        fix = "Use `islctl detect` or `i2cdetect -r`, and keep the lm75 module unloaded."
        yield Finding(device.name, "warning", message, fix)


def _bridge(adapter: str, parts: Iterable[str]) -> str | None:
    """Which of these USB bridges an adapter such as "i2c-1" is, if any."""
    return next(filter(sysfs.adapter_name(adapter).startswith, parts), None)


def _replug(device: DeviceConfig, spec: str, path: str) -> Iterator[Finding]:
    """Warn if the board file may no longer lead to this USB bridge after a replug."""
    if not topology.is_on_usb(path) or os.path.islink(spec):
        return
    *above, node = topology.mux_path(path)  # a channel's name has the number of the bus above
    name = sysfs.adapter_name(node)
    if above or len(sysfs.adapters_named(name)) > 1:
        fix = "Give it a link in /dev with a udev rule, and name that in the board file."
    elif spec.startswith(("/", ".")):
        fix = f'Name the adapter in the board file: i2c = "{sysfs.without_counters(name)}".'
    else:
        return
    message = f"{path} is on USB, so {spec!r} may mean another bus or none after a replug"
    yield Finding(device.name, "warning", message, fix)


def _clock(device: DeviceConfig, adapter: str, limit: Limit) -> Finding:
    """Check the adapter's clock rate against the chip's limit."""
    stated = sysfs.read(f"bus/i2c/devices/{adapter}/of_node/clock-frequency")
    hertz = int.from_bytes(stated, "big")
    if bridge := _bridge(adapter, _FIXED_CLOCK_HZ):
        hertz = _FIXED_CLOCK_HZ[bridge]
        fix = f"The {bridge}'s driver has no other speed. Use another bridge, such as a CP2112."
    elif len(stated) != 4:
        return limit.unchecked(device.name, ["a clock-frequency in sysfs"])
    elif _pi.is_raspberry_pi():
        fix = f"Set dtparam=i2c_arm_baudrate=100000 in {_pi.CONFIG_TXT}."
    else:
        fix = "Set clock-frequency = <100000> in the device tree."
    return limit._replace(fix=fix).check(device.name, hertz)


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
    if spec == device.keys.get("enable_gpio") and info.consumer in (HELD_HIGH, HELD_LOW):
        return Finding(device.name, "ok", f"line {spec} is held by islctl")
    overlay = f", or its dtoverlay in {_pi.CONFIG_TXT}" if _pi.is_raspberry_pi() else ""
    message = f"line {spec} is in use by {info.consumer or 'the kernel'!r}"
    return Finding(device.name, "broken", message, f"Stop that user of the line{overlay}.")


def _pi_bus_pin(config: BoardConfig, device: DeviceConfig, spec: str) -> Iterator[Finding]:
    """Report a line that is one of the pins of a Raspberry Pi's I2C or SPI bus, if that is on."""
    number = _pi.header_pin(spec)
    if number not in _pi.BUS_PINS:
        return
    pin = _pi.BUS_PINS[number]
    message = f"line {spec} is {pin.signal}, and using it takes the pin from that bus"
    enabled = [node for stem in sysfs.NODE_FOLDERS for node in sysfs.nodes(stem)]
    if fnmatch.filter(_bus_nodes(config), pin.nodes):
        yield Finding(device.name, "broken", message, "The board needs that bus. Use another pin.")
    elif fnmatch.filter(enabled, pin.nodes):
        fix = f"Use another pin, or turn the bus off in {_pi.CONFIG_TXT}."
        yield Finding(device.name, "warning", message, fix)


def _bus_nodes(config: BoardConfig) -> list[str]:
    """The kernel's names for the board's buses, and for the buses above them in a mux tree."""
    names = []
    for kind, spec in _templates.board_nodes(config):
        with suppress(IslError):
            if kind != "gpio":
                names += topology.mux_path(sysfs.find_i2c(spec) if kind == "i2c" else spec)
    return names
