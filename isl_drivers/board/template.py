"""The commented board file that `islctl init` writes as a starting point."""

from collections.abc import Sequence
from inspect import getfile
from pathlib import Path

from ..chips.catalogue import ENTRIES, chip_name, entry
from ..errors import InputError
from ._toml import FORMAT

_HEAD = f"""\
# [devices.NAME] says what is wired where, and [settings.NAME] what `islctl apply` sets it to.
# The commented values are examples. Replace them with those of your schematic and panel.
format = {FORMAT}
"""
_PANEL = """
[panel]                    # for calibration, from the panel's and its source driver's datasheets
# inversion = "dot"        # leave it out to have it measured
# refresh = "60Hz"
# flicker_limit = "3%"     # the most that passes
# The rest are for a gamma buffer.
# taps = [0, 8, 32, 64, 128, 192, 224, 247, 255]    # the greys that have references
# channels = "A-R"         # the outputs that feed them, from the highest voltage down
# centre = "7.5V"          # midway between the two polarities
# target = 2.2             # a gamma, or "srgb", "bt1886", "dicom"
# gamma_limit = 5          # the worst error that passes, in grey levels
"""


def template(chips: Sequence[str], i2c: str | None, spi: str | None) -> str:
    """The text of a board file with one device for each of `chips`, and a `[panel]` table.

    Two chips of one kind cannot share a bus. So a repeated kind gets a numbered name and the next
    bus or chip select, which is a guess for the user to correct.

    Args:
        i2c: The I2C bus. None means bus 1.
        spi: The SPI node. None means /dev/spidev0.0.
    """
    import tomli_w

    def quoted(text: str) -> str:
        return tomli_w.dumps({"k": text}).removeprefix("k = ").rstrip("\n")

    if not chips:
        raise InputError("no chip is named.", f"Name some of {', '.join(ENTRIES)}.")
    text = _HEAD
    names: list[str] = []
    for chip in map(chip_name, chips):
        name = entry(chip).NAME
        body = Path(getfile(entry(chip))).with_name("template.toml.in").read_text()
        repeat = names.count(name)
        names.append(name)
        name += str(repeat + 1) if repeat else ""
        bus = i2c or "1"
        if repeat:
            bus = str((int(bus) if bus.isdecimal() else 1) + repeat)
        node = spi if spi and not repeat else f"/dev/spidev0.{repeat}"
        text += f'\n[devices.{name}]\nchip = "{chip}"\n' + body.format(
            name=name, i2c=int(bus) if bus.isdecimal() else quoted(bus), spi=quoted(node)
        )
    return text + _PANEL
