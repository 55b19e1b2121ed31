import re
from fnmatch import fnmatchcase

import pytest

from isl_drivers.board import read_board
from isl_drivers.system._program import Program
from isl_drivers.system._templates import udev_rules
from tests.support import BRIDGE, board_file


def rules(keys, live=True):
    config = read_board(board_file(f'devices.p = {{ chip = "ISL78419", {keys} }}'))
    return udev_rules(config, Program("/usr/bin/islctl", ()), live=live)


def matches(text, key, value):
    """As udev(7) has it: shell patterns, with | between alternatives."""
    patterns = re.search(f'{re.escape(key)}=="([^"]*)"', text)[1].split("|")
    return any(fnmatchcase(value, pattern) for pattern in patterns)


@pytest.mark.parametrize(
    ("given", "live"),
    [
        ("cp2112 smbus bridge", True),
        ("CP2112 SMBus Bridge", False),
        ("CP2112 SMBus Bridge on hidraw0", False),
    ],
)
def test_a_bridges_rule_fits_every_plug_and_no_other_adapter(adapter, given, live):
    adapter(7, "CP2112 SMBus Bridge on hidraw0")
    text = rules(f'i2c = "{given}"', live)
    assert matches(text, "ATTR{name}", "CP2112 SMBus Bridge on hidraw14")
    assert not matches(text, "ATTR{name}", "CP2112 SMBus Bridge 2")


@pytest.mark.parametrize("link", ["i2c-left", "i2c-1"])
def test_a_link_stays_a_link(adapter, dev, link):
    adapter(7), (dev / link).symlink_to("i2c-7")
    text = rules(f'i2c = "{dev / link}"')
    assert (matches(text, "SYMLINK", link), "i2c-7" in text) == (True, False)


def test_a_links_name_stays_text(dev):
    text = rules(f'''i2c = "{dev}/a' ; reboot '"''')
    assert ("SYMLINK" in text, "RUN" in text) == (True, False)


@pytest.mark.parametrize(
    ("place", "match"),
    [
        ("platform/soc/fe200000.gpio", 'KERNELS=="fe200000.gpio"'),
        ("platform/soc/i2c-1/1-0020", 'KERNELS=="1-0020"'),
        (BRIDGE.format(port=2, plug=10), 'KERNELS=="0003:10C4:EA90.*"'),
        (BRIDGE.format(port=2, plug=10) + "/i2c-7/7-0020", "uses-gpio-chip"),
    ],
)
def test_a_gpio_chip_is_matched_by_what_a_replug_leaves_alone(gpiod, dev, place, match):
    gpiod.add("gpiochip2", "chip", ["EN"])
    (home := dev.parent / f"sys/devices/{place}/gpiochip2").mkdir(parents=True)
    (listed := dev.parent / "sys/bus/gpio/devices").mkdir(parents=True)
    (listed / "gpiochip2").symlink_to(home)
    assert match in rules('i2c = 1, enable_gpio = "EN"')
