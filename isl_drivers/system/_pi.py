"""`doctor`'s knowledge of the Raspberry Pi: which pins of its header are taken, and by what.

The kernel shows the pins of a bus or of a parallel (DPI) panel as unused, and lets a program take
them, which breaks the bus or the picture. So they are read from the device tree.
"""

import fnmatch
import re
import struct
from collections.abc import Collection, Iterable
from pathlib import Path

from ..circuits.findings import Finding
from ..transport import drm, sysfs, topology
from ..transport.gpio_lookup import chip_label, locate

CONFIG_TXT = "/boot/firmware/config.txt"

_HEADER_CHIPS = ("pinctrl-bcm2835", "pinctrl-bcm2711", "pinctrl-rp1")
_GPIOS = range(28)
_USUAL_PANEL_PINS = range(22)  # the generic overlay's, for RGB666

# The GPIOs of the header's buses, by a shell pattern for the names of their nodes.
_USUAL_BUS_PINS = {
    "i2c-0": {0, 1},
    "i2c-1": {2, 3},
    "spidev0.*": {9, 10, 11},
    "spidev0.0": {8},
    "spidev0.1": {7},
    "spidev1.*": {19, 20, 21},
}


def is_raspberry_pi() -> bool:
    return b"Raspberry Pi" in sysfs.read("firmware/devicetree/base/model")


class Header:
    """The GPIOs on a Raspberry Pi's header. On any other computer, it finds no conflict.

    A `kind` is "i2c", "spi" or "gpio". A method that takes a `spec` raises `IslError` if that line,
    or the adapter of that name, cannot be found.

    Attributes:
        panel_pins: The GPIOs that a DPI panel has taken.
    """

    def __init__(self) -> None:
        self.panel_pins: set[int] = set()
        self._nodes: dict[int, Path] = {}  # by phandle, the number by which others refer to them
        self._is_certain = True
        if not is_raspberry_pi():
            return
        tree = Path(sysfs.SYS, "firmware/devicetree/base")
        for path in tree.rglob("phandle"):
            self._nodes |= dict.fromkeys(_cells(path), path.parent)
        for path in tree.rglob("pinctrl-0"):
            if sysfs.read(path.parent / "status") in (b"", b"okay\0", b"ok\0"):
                self.panel_pins |= self._group_pins(path.parent, "dpi")
        if not self.panel_pins and any("-DPI-" in name for name in drm.connectors()):
            self.panel_pins, self._is_certain = set(_USUAL_PANEL_PINS), False

    def panel_conflict(self, device: str, kind: str, spec: str) -> Finding | None:
        """Report a device's bus or line if it needs one of the panel's pins."""
        if not self.panel_pins:
            return None
        if kind == "gpio":
            what, needed = f"line {spec}", _line_pins(spec)
        else:
            what, needed = spec, self._bus_pins(sysfs.find_i2c(spec) if kind == "i2c" else spec)
        if not (shared := needed & self.panel_pins):
            return None
        status, has = ("broken", "has") if self._is_certain else ("warning", "probably has")
        message = f"{what} needs GPIO {_listed(shared)}, which the DPI panel's overlay {has} taken"
        return Finding(device, status, message, self._beside_panel(kind))

    def bus_conflict(self, device: str, spec: str, needed: Collection[str]) -> Finding | None:
        """Report a device's line if it is a pin of a bus that is switched on.

        Args:
            needed: The kernel's names for the board's own buses.
        """
        if not (pins := _line_pins(spec)):
            return None
        enabled = [*sysfs.nodes("i2c-"), *sysfs.nodes("spidev")]
        buses = [node for node in enabled if pins & self._bus_pins(f"{sysfs.DEV}/{node}")]
        if not buses:
            return None
        message = f"line {spec} belongs to {buses[0]}, and using it takes the pin from that bus"
        if any(bus in needed for bus in buses):
            return Finding(device, "broken", message, "The board needs that bus. Use another pin.")
        fix = f"Use another pin, or turn the bus off in {CONFIG_TXT}."
        return Finding(device, "warning", message, fix)

    def how_to_enable(self, kind: str) -> str:
        """Say how to get an I2C or SPI bus on this Raspberry Pi."""
        if self.panel_pins:  # the header's own bus would break the picture
            return self._beside_panel(kind)
        parameter = "i2c_arm" if kind == "i2c" else kind
        by_hand = f"add dtparam={parameter}=on to {CONFIG_TXT} and reboot"
        return f"Run `sudo raspi-config nonint do_{kind} 0`, or {by_hand}."

    def _beside_panel(self, kind: str) -> str:
        """Say how to get a bus or a line of this kind without disturbing the panel."""
        free = [pin for pin in _GPIOS if pin not in self.panel_pins]
        if len(free) < {"gpio": 1, "i2c": 2, "spi": 3}[kind]:
            return "The panel leaves too few pins. Use a USB bridge with GPIOs, such as a CP2112."
        choice = f"The free GPIOs are {_listed(free)}."
        if kind == "gpio":
            return f"Use another line. {choice}"
        if kind == "spi":
            return f"Leave SPI off, and give sclk_gpio, sdi_gpio and ena_gpio instead. {choice}"
        sda, scl = (23, 24) if {23, 24} <= set(free) else free[-2:]
        overlay = f"i2c-gpio,bus=3,i2c_gpio_sda={sda},i2c_gpio_scl={scl},i2c_gpio_delay_us=5"
        return (
            f"Leave the header's I2C off. Put dtoverlay={overlay} in {CONFIG_TXT}, wire SDA and "
            "SCL to those GPIOs, run `sudo modprobe i2c-dev`, and give i2c = 3."
        )

    def _bus_pins(self, path: str) -> set[int]:
        """Return the GPIOs of a bus, even of one that is switched off."""
        if topology.is_on_usb(path):
            return set()
        buses = topology.mux_path(path)
        node = Path(sysfs.SYS, "bus/i2c/devices", buses[0], "of_node")
        # An i2c-gpio bus lists a controller, a line and flags for each of its two pins.
        stated = self._group_pins(node) | set(_cells(node / "gpios")[1::3])
        usual = [pins for names, pins in _USUAL_BUS_PINS.items() if fnmatch.filter(buses, names)]
        return stated or set().union(*usual)

    def _group_pins(self, node: Path, word: str = "") -> set[int]:
        """Return the GPIOs in those of a node's pin groups that have `word` in their name."""
        pins: set[int] = set()
        for phandle in _cells(node / "pinctrl-0"):
            group = self._nodes.get(phandle)
            if group and word in group.name:
                pins.update(_cells(group / "brcm,pins"))
                named = sysfs.read(group / "pins")  # as a Pi 5 lists them
                pins.update(map(int, re.findall(b"gpio([0-9]+)", named)))
        return pins


def _line_pins(spec: str) -> set[int]:
    """Return a line's GPIO number, or none if it is not on the header."""
    location = locate(spec)
    return {location.offset} if chip_label(location) in _HEADER_CHIPS else set()


def _cells(path: Path) -> tuple[int, ...]:
    """Return a device tree property's 32-bit numbers."""
    data = sysfs.read(path)
    return struct.unpack_from(f">{len(data) // 4}I", data)


def _listed(pins: Iterable[int]) -> str:
    return ", ".join(map(str, sorted(pins)))
