"""Facts about the Raspberry Pi, so that `doctor` can give advice in its terms."""

from typing import NamedTuple

from ..transport import sysfs
from ..transport.gpio_lookup import chip_label, locate

CONFIG_TXT = "/boot/firmware/config.txt"

_HEADER_CHIPS = ("pinctrl-bcm2835", "pinctrl-bcm2711", "pinctrl-rp1")


class BusPin(NamedTuple):
    """A header pin that belongs to an I2C or SPI bus. The kernel shows it as unused even so."""

    signal: str
    nodes: str  # a shell pattern for the names of the nodes that need the pin


BUS_PINS = {
    0: BusPin("SDA of I2C bus 0", "i2c-0"),
    1: BusPin("SCL of I2C bus 0", "i2c-0"),
    2: BusPin("SDA of I2C bus 1", "i2c-1"),
    3: BusPin("SCL of I2C bus 1", "i2c-1"),
    7: BusPin("CE1 of SPI bus 0", "spidev0.1"),
    8: BusPin("CE0 of SPI bus 0", "spidev0.0"),
    9: BusPin("MISO of SPI bus 0", "spidev0.*"),
    10: BusPin("MOSI of SPI bus 0", "spidev0.*"),
    11: BusPin("SCLK of SPI bus 0", "spidev0.*"),
    19: BusPin("MISO of SPI bus 1", "spidev1.*"),
    20: BusPin("MOSI of SPI bus 1", "spidev1.*"),
    21: BusPin("SCLK of SPI bus 1", "spidev1.*"),
}


def is_raspberry_pi() -> bool:
    return b"Raspberry Pi" in sysfs.read("firmware/devicetree/base/model")


def header_pin(spec: str) -> int | None:
    """The GPIO number of a line on a Raspberry Pi's header. It is None for any other line."""
    location = locate(spec)
    return location.offset if chip_label(location) in _HEADER_CHIPS else None
