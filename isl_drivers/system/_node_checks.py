"""`doctor`'s checks on each bus and GPIO line. None addresses a chip or requests a line."""

import os
from collections.abc import Iterator
from contextlib import suppress

from ..board import BoardConfig, DeviceConfig
from ..chips.catalogue import entry
from ..circuits.findings import Finding
from ..circuits.limits import i2c_clock
from ..errors import IslError
from ..transport import I2CBus, sysfs, topology
from ..transport.gpio import CONSUMER, HELD_LEVELS, announced_level
from ..transport.gpio_lookup import busy_error, line_info, locate
from ..transport.i2c import owned_error
from ..transport.open_errors import open_error
from ..transport.protocols import NotEnabled
from ._pi import CONFIG_TXT, Header, is_raspberry_pi
from ._templates import board_nodes

# USB-to-I2C bridges with quirks that matter to these chips, by the first word of their adapters'
# names. From the kernel's hid-mcp2221.c and hid-ft260.c.
_PADS_QUICK_WRITES = ("MCP2221", "FT260")  # they send an SMBus quick write with a data byte of 0
_FIXED_CLOCK_HZ = {"MCP2221": 400_000}

# The kernel's I2C_FUNC_SMBUS_BYTE and I2C_FUNC_SMBUS_BYTE_DATA: each is a read and a write.
_BYTE_TRANSFERS, _REGISTER_TRANSFERS = 0x060000, 0x180000


def examine(config: BoardConfig, device: DeviceConfig) -> Iterator[Finding]:
    """Check each bus and line of a device. One that cannot be used is reported as broken."""
    header = Header()
    for _, kind, spec in device.nodes():
        try:
            if kind == "gpio" and (level := announced_level(spec)) is not None:
                held = f"line {spec} is held {'high' if level else 'low'} by islctl"
                yield Finding(device.name, "ok", held)  # so this user needs no access to it
                continue
            conflict = header.panel_conflict(device.name, kind, spec)
            if kind == "gpio" and not conflict:
                conflict = header.bus_conflict(device.name, spec, _bus_names(config))
            if conflict:
                yield conflict
                if conflict.status == "broken":
                    continue
            yield from {"gpio": _line, "spi": _spi, "i2c": _i2c}[kind](device, spec)
        except IslError as error:
            is_bus_off = isinstance(error, NotEnabled) and kind != "gpio"
            fix = _how_to_enable(kind, header) if is_bus_off else error.hint
            yield Finding(device.name, "broken", error.message, fix)


def _how_to_enable(kind: str, header: Header) -> str:
    if is_raspberry_pi():
        return header.how_to_enable(kind)
    listing = "`i2cdetect -l` lists the buses" if kind == "i2c" else "bind spidev to the device"
    return f"Enable the controller in the device tree or the firmware; {listing}."


def _i2c(device: DeviceConfig, spec: str) -> Iterator[Finding]:
    chip, bus = entry(device.chip), I2CBus(spec)
    supported, path = bus.abilities(), bus.name
    needed = _REGISTER_TRANSFERS if chip.REGISTERS else _BYTE_TRANSFERS
    if supported & needed == needed:
        yield Finding(device.name, "ok", f"{path} opens, and can make the transfers needed")
    else:
        message = f"{path} lacks SMBus byte transfers"
        yield Finding(device.name, "broken", message, "Use another bus.")
    yield from _replug(device, spec, path)

    root = topology.mux_path(path)[0]  # the adapter that makes the clock and the transfers
    bridge = sysfs.adapter_name(root).partition(" ")[0]
    yield _clock(device, root, bridge)
    if bridge in _PADS_QUICK_WRITES and not chip.REGISTERS:
        message = f"`i2cdetect` through this {bridge} can program the {device.chip}'s EEPROM"
        fix = "Use `islctl detect` or `i2cdetect -r`, and keep the lm75 module unloaded."
        yield Finding(device.name, "warning", message, fix)
    for address in chip.ADDRESSES:
        if topology.i2c_owner(path, address):
            raise owned_error(path, address)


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


def _clock(device: DeviceConfig, adapter: str, bridge: str) -> Finding:
    """Check the adapter's clock rate against the chip's limit."""
    limit = i2c_clock(device.chip)
    stated = sysfs.read(f"bus/i2c/devices/{adapter}/of_node/clock-frequency")
    hertz = int.from_bytes(stated, "big")
    if bridge in _FIXED_CLOCK_HZ:
        hertz = _FIXED_CLOCK_HZ[bridge]
        fix = f"The {bridge}'s driver has no other speed. Use another bridge, such as a CP2112."
    elif len(stated) != 4:
        return limit.unchecked(device.name, ["a clock-frequency in sysfs"])
    elif is_raspberry_pi():
        fix = f"Set dtparam=i2c_arm_baudrate=100000 in {CONFIG_TXT}."
    else:
        fix = "Set clock-frequency = <100000> in the device tree."
    return limit._replace(fix=fix).check(device.name, hertz)


def _spi(device: DeviceConfig, spec: str) -> Iterator[Finding]:
    if os.path.exists(spec) and not topology.is_spidev(spec):  # opening it could start anything
        fix = "Give a spidev node; `ls /dev/spidev*` lists them."
        yield Finding(device.name, "broken", f"{spec} is not an SPI node", fix)
        return
    try:
        os.close(os.open(spec, os.O_RDWR))  # SPIBus would set the mode as well
    except OSError as error:
        raise open_error(spec, error, "") from error
    yield Finding(device.name, "ok", f"{spec} opens")


def _line(device: DeviceConfig, spec: str) -> Iterator[Finding]:
    location = locate(spec)
    info = line_info(location)
    if not info.used or info.consumer == CONSUMER:  # another command has it for a moment
        yield Finding(device.name, "ok", f"line {spec} is free")
    elif spec == device.keys.get("enable_gpio") and info.consumer in HELD_LEVELS:
        yield Finding(device.name, "ok", f"line {spec} is held by islctl")
    else:
        raise busy_error(location.chip, [location.offset])


def _bus_names(config: BoardConfig) -> list[str]:
    """The kernel's names for those of the board's buses that can be found."""
    names = []
    for kind, spec in board_nodes(config):
        with suppress(IslError):
            if kind != "gpio":
                names.append(topology.kernel_name(sysfs.find_i2c(spec) if kind == "i2c" else spec))
    return names
