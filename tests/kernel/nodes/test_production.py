"""The production recipe, on the kernel's buses, its ADS1115 driver and a real frame buffer."""

import json
import os
import re
from pathlib import Path
from statistics import fmean

import pytest

from isl_drivers import Board
from isl_drivers.calibration import Station, read_gamma_table
from isl_drivers.calibration.meters.iio import IIOSensor
from isl_drivers.calibration.meters.sensor import SensorMeter
from isl_drivers.sim.lcd import LCD, Drive, Glass
from tests.kernel.panel import BOARD, burns, control, reboot_host, state

BUS = Path("/sys/bus/i2c/devices/i2c-10")
BEST = 171  # which no other test stores, so that the EEPROM must be written
TAPS = (0, 8, 32, 64, 128, 192, 224, 247, 255)
GLASS = Glass.of_kind("VA", 1)


def true_light():
    """Each grey's light on a VA panel, under the table that the kernel's EL5625 model holds."""
    drive = Drive([(code - 1024) * 11 / 2048 for code in state()["spi_gamma"]["codes"][:18]])
    return LCD(GLASS, lambda: drive, None, taps=TAPS).luminance


class Probe:
    """Flicker is the modelled photodiode's. That sees no picture, so the greys are worked out."""

    def __init__(self, sensor):
        self.flicker = SensorMeter(sensor, dark=0.0202).flicker

    def luminance(self):
        folder = Path("/sys/class/graphics/fb0")
        stride, rows = int((folder / "stride").read_text()), 300
        with open("/dev/fb0", "rb") as screen:
            starts = (row * stride + stride // 8 * 4 for row in (rows, rows + 1))
            greys = b"".join(os.pread(screen.fileno(), 3, start) for start in starts)
        return fmean(map(true_light(), greys))


@pytest.fixture
def calibrate(board, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    control(f"best_vcom {BEST}", "white_mv 1200")
    (BUS / "new_device").write_text("ads1115 0x48")
    with IIOSensor("ads1115") as sensor:
        station = Station(
            board, meter=Probe(sensor), display="fb", pattern="dot", taps=TAPS, settle=0
        )
        kept = {"serial": "P1", "record": "line.jsonl", "report": "P1.html", "output": "P1.csv"}
        board.apply(defaults=True)
        yield lambda: station.calibrate("pmic", gamma_device="gamma", store=True, save=True, **kept)
    (BUS / "delete_device").write_text("0x48")
    control("best_vcom 0", "dead_strings 0")


def record_and_report():
    page = re.sub("<[^>]+>", " ", Path("P1.html").read_text())
    return json.loads(Path("line.jsonl").read_text()), page


def test_a_unit_boots_as_its_record_and_its_report_say(board, calibrate):
    assert str(calibrate()) == "PASS"
    record, report = record_and_report()
    assert (record["result"], record["code"], record["boot_vcom"]) == ("PASS", BEST, "eeprom")
    assert record["gamma_table"] == {"fitted": True, "saved": True, "file": "P1.csv"}
    assert all(words in report for words in ("PASS", "Written and verified", "written to P1.csv"))
    assert "simulated" not in report.lower()
    assert read_gamma_table("P1.csv", board["gamma"]).codes == record["gamma"]["codes"]

    board.close(), control("power-cycle"), reboot_host()
    with Board.open(BOARD) as booted:
        booted.restore()
    now, light = state(), true_light()
    assert (now["dcp10"]["wr"], burns(), now["violations"]) == (BEST, 1, 0)
    assert now["spi_gamma"]["codes"][:18] == list(record["gamma"]["codes"].values())
    shares = {grey: (light(grey) - light(0)) / (light(255) - light(0)) for grey in range(16, 256)}
    assert max(abs(255 * share ** (1 / 2.2) - grey) for grey, share in shares.items()) < 5


def test_a_unit_with_dead_strings_fails_and_is_not_stored(calibrate):
    control("dead_strings 7")
    assert not calibrate().passed
    record, report = record_and_report()
    assert (record["result"], record["stored"], burns()) == ("FAIL", False, 0)
    assert all("string-failure (strings 0, 1, 2)" in text for text in (record["reason"], report))
