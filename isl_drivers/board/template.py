"""A commented board file to start from."""

from collections.abc import Sequence

from ..errors import InputError
from ._toml import FORMAT
from .config import chip_name

_HEAD = f"""\
# [devices.NAME] says what is wired where, and [settings.NAME] what `islctl apply` sets it to.
# The commented values are examples. Replace them with those of your schematic and panel.
format = {FORMAT}
"""

_DIVIDER = """\
# Give the next four to work in volts as well as codes. r_upper runs from AVDD to the VCOM tap.
# avdd = "{avdd}"
# r_upper = "{r_upper}"
# r_lower = "{r_lower}"
# r_set = "{r_set}"
# vcom_min = "{low}"        # the panel's safe range: nothing is written outside it
# vcom_max = "{high}"
"""

_I2C = "i2c = {i2c}                    # a bus number, a device path or an adapter name\n"

_VCOM_SETTINGS = """
[settings.{name}]
# vcom = 128               # a code or volts; leave it out to keep the EEPROM's
"""

_PMIC = (
    _I2C
    + _DIVIDER.format(
        avdd="8V", r_upper="68k", r_lower="100k", r_set="10k", low="3.3V", high="4.6V"
    )
    + """\
# vgh = "24V"              # a store needs more than 12 V
# enable_gpio = "GPIO22"   # EN: a line name, or "CHIP:OFFSET"
# reset_gpio = "GPIO23"    # the RESET output
"""
    + _VCOM_SETTINGS
)

_ISL24201 = (
    _I2C
    + _DIVIDER.format(
        avdd="15V", r_upper="35.29k", r_lower="46.15k", r_set="7.5k", low="6.8V", high="8.2V"
    )
    + '# wp_gpio = "GPIO17"       # leave it out if WP is tied high\n'
    + _VCOM_SETTINGS
)

_EL5625 = """\
spi = {spi}     # or sclk_gpio, sdi_gpio and ena_gpio
# vref_high = "13V"        # give both to work in volts as well as codes
# vref_low = "2V"
# reset_gpio = "GPIO24"
# rd_wr_gpio = "GPIO25"    # leave it out if RD_WRBAR is tied low

[settings.{name}]
# vcom = 968
# gamma = {{ A = 2000, B = 1900 }}   # or a list of 18 values, from A to R
"""

_ISL97635A = (
    _I2C
    + """\
min_brightness = "5%"      # a boot is never darker than this
# r_set = "36.6k"          # give it to work in mA as well as codes
# enable_gpio = "GPIO27"   # EN/PWMI: a line name, or "CHIP:OFFSET"

[settings.{name}]
on = true
mode = "smbus"             # or "pwmi", "dpst"
brightness = "40%"
# current = "15.7mA"
# channels = [0, 1, 2, 3, 4, 5]    # the strings that are fitted
"""
)

_SECTIONS = {
    "ISL97649A": ("pmic", _PMIC),
    "ISL78419": ("pmic", _PMIC),
    "ISL24201": ("calibrator", _ISL24201),
    "EL5625": ("gamma", _EL5625),
    "ISL97635A": ("backlight", _ISL97635A),
}


def default_name(chip: str) -> str:
    return _SECTIONS[chip][0]


def template(chips: Sequence[str], i2c: str | None, spi: str | None) -> str:
    """A repeated kind of chip cannot share a bus, so it gets a later one to be corrected."""
    import tomli_w

    def quoted(text: str) -> str:
        return tomli_w.dumps({"k": text}).removeprefix("k = ").rstrip("\n")

    if not chips:
        raise InputError("no chip is named.", f"Name some of {', '.join(_SECTIONS)}.")
    text = _HEAD
    names: list[str] = []
    for chip in map(chip_name, chips):
        name, body = _SECTIONS[chip]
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
    return text
