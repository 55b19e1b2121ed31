"""The floors, and the advice for a library that is missing or too old."""

import re
import sys
from types import SimpleNamespace

import pytest

from isl_drivers import HardwareError, __version__
from isl_drivers.messages import EXTRA, require
from isl_drivers.system._host_checks import library
from isl_drivers.transport.gpio_lookup import load_gpiod
from tests.package.floors import floors
from tests.support import ROOT


def test_the_package_has_the_librarys_version():
    assert (ROOT / "debian/changelog").read_text().startswith(f"isl-drivers ({__version__}) ")


def test_the_manual_gives_each_floor():
    page = (ROOT / "docs/install.md").read_text()
    assert dict(re.findall(r"(?m)^\| (\S+) \| ([0-9.]+)", page)) == floors()


@pytest.mark.parametrize(
    ("module", "package", "debian"),
    [
        ("PIL.Image", EXTRA, "python3-pil"),
        ("scipy.optimize", EXTRA, "python3-scipy"),
        ("smbus2", "smbus2", "python3-smbus2"),
    ],
)
def test_a_missing_library_has_advice_for_apt_and_for_a_venv(monkeypatch, module, package, debian):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(HardwareError) as caught:
        require(module, package)
    assert f"`sudo apt install {debian}`" in caught.value.hint
    assert f"`pip install '{package}'`" in caught.value.hint


@pytest.mark.parametrize("module", [None, SimpleNamespace(Chip=object)], ids=["none", "version 1"])
def test_without_gpiod_2_the_advice_says_where_it_is(monkeypatch, module):
    monkeypatch.setitem(sys.modules, "gpiod", module)
    with pytest.raises(HardwareError) as caught:
        load_gpiod()
    for words in ("apt install python3-libgpiod", "-t bookworm-backports", "'gpiod>=2.1'"):
        assert words in caught.value.hint
    assert [library(kind).status for kind in ("i2c", "spi", "gpio")] == [
        "ok",
        "ok",
        "broken",
    ]
