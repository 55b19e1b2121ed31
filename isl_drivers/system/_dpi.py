"""`doctor`'s check that a Raspberry Pi's parallel (DPI) panel has not taken the board's pins.

The kernel shows those pins as unused and lets a program take them, which breaks the picture. So
they are read from the device tree.
"""

import fnmatch
import re
import struct
from collections.abc import Iterable
from pathlib import Path

from ..circuits.findings import Finding
from ..transport import drm, sysfs, topology
from ._pi import BUS_PINS, CONFIG_TXT, header_pin, is_raspberry_pi

_HEADER = frozenset(range(28))
_USUAL_PINS = frozenset(range(22))  # the generic overlay's, for RGB666


class DPIPins:
    """The header's GPIOs that a DPI panel uses. There are none on any other computer.

    Attributes:
        taken: Their numbers.
    """

    def __init__(self) -> None:
        self.taken: frozenset[int] = frozenset()
        self._nodes: dict[int, Path] = {}  # by phandle, the number by which others refer to them
        self._is_certain = True
        if not is_raspberry_pi():
            return
        tree = Path(sysfs.SYS, "firmware/devicetree/base")
        for path in tree.rglob("phandle"):
            self._nodes |= dict.fromkeys(_cells(path), path.parent)
        for path in tree.rglob("pinctrl-0"):
            if sysfs.read(path.parent / "status") in (b"", b"okay\0", b"ok\0"):
                self.taken |= self._pins_of(path.parent, "dpi")
        if not self.taken and any("-DPI-" in name for name in drm.connectors()):
            self.taken, self._is_certain = _USUAL_PINS, False

    def conflict(self, device: str, kind: str, spec: str) -> Finding | None:
        """Report a device's bus or line if it needs one of these pins.

        Args:
            kind: "i2c", "spi" or "gpio".

        Raises:
            IslError: The line, or the adapter of that name, cannot be found.
        """
        shared = self.taken & self._needed(kind, spec) if self.taken else frozenset()
        if not shared:
            return None
        what = f"line {spec}" if kind == "gpio" else spec
        has = "has" if self._is_certain else "probably has"
        message = f"{what} needs GPIO {_listed(shared)}, which the DPI panel's overlay {has} taken"
        return Finding(device, "broken" if self._is_certain else "warning", message, self.fix(kind))

    def fix(self, kind: str) -> str:
        """Say how to get a bus or a line of this kind without disturbing the panel."""
        free = sorted(_HEADER - self.taken)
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

    def _needed(self, kind: str, spec: str) -> frozenset[int]:
        """Return the GPIOs of a line or a bus, even of a bus that is switched off."""
        if kind == "gpio":
            number = header_pin(spec)
            return frozenset() if number is None else frozenset([number])
        path = sysfs.find_i2c(spec) if kind == "i2c" else spec
        if topology.is_on_usb(path):
            return frozenset()
        buses = topology.mux_path(path)
        node = Path(sysfs.SYS, "bus/i2c/devices", buses[0], "of_node")
        # An i2c-gpio bus lists a controller, a line and flags for each of its two pins.
        stated = self._pins_of(node) | frozenset(_cells(node / "gpios")[1::3])
        usual = (number for number, pin in BUS_PINS.items() if fnmatch.filter(buses, pin.nodes))
        return stated or frozenset(usual)

    def _pins_of(self, node: Path, word: str = "") -> frozenset[int]:
        """Return the GPIOs in those of a node's pin groups that have `word` in their name."""
        pins: set[int] = set()
        for phandle in _cells(node / "pinctrl-0"):
            group = self._nodes.get(phandle)
            if group and word in group.name:
                pins.update(_cells(group / "brcm,pins"))
                named = sysfs.read(group / "pins")  # as a Pi 5 lists them
                pins.update(map(int, re.findall(b"gpio([0-9]+)", named)))
        return frozenset(pins)


def _cells(path: Path) -> tuple[int, ...]:
    """Return a device tree property's 32-bit numbers."""
    data = sysfs.read(path)
    return struct.unpack_from(f">{len(data) // 4}I", data)


def _listed(pins: Iterable[int]) -> str:
    return ", ".join(map(str, sorted(pins)))
