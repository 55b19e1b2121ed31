"""The floors, and the advice for a library that is missing or too old."""

import re
import sys
from types import SimpleNamespace

import pytest

from isl_drivers import HardwareError, __version__
from isl_drivers.messages import EXTRA, require
from isl_drivers.system._libraries import check_library
from isl_drivers.transport.gpio_lookup import load_gpiod
from tests.package.floors import floors
from tests.support import ROOT


def test_the_package_has_the_librarys_version():
    assert (ROOT / "debian/changelog").read_text().startswith(f"isl-drivers ({__version__}) ")


def test_the_manual_gives_each_floor():
    page = (ROOT / "docs/install.md").read_text()
    assert dict(re.findall(r"(?m)^\| (\S+) \| ([0-9.]+)", page)) == floors()


@pytest.mark.parametrize(
    ("kind", "name", "older"),
    [("i2c", "smbus2", "0.4.1"), ("spi", "spidev", "3.5"), ("gpio", "gpiod", "2.0.2")],
)
def test_doctor_draws_the_line_at_the_floor(monkeypatch, kind, name, older):
    def status(version):
        monkeypatch.setattr("importlib.metadata.version", lambda _: version)
        return [check_library(kind).status]

    floor = "0.6" if name == "smbus2" and sys.version_info >= (3, 14) else floors()[name]
    assert (status(older), status(floor), status("10.0")) == (["broken"], ["ok"], ["ok"])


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
    assert [check_library(kind).status for kind in ("i2c", "spi", "gpio")] == [
        "ok",
        "ok",
        "broken",
    ]
