"""A photodiode on the kernel's ADS1115 driver, and pictures on a real frame buffer."""

import fcntl
import json
import os
import signal
import struct
import subprocess
from pathlib import Path

import pytest

from isl_drivers import HardwareError, MeterError
from isl_drivers.calibration import Picture
from isl_drivers.calibration.displays import _colour_tables, _screens
from isl_drivers.calibration.displays.framebuffer import FrameBuffer
from isl_drivers.calibration.meters.iio import IIOSensor
from tests.kernel.panel import (
    as_pi,
    burns,
    control,
    eventually,
    registers,
    screendump,
    shell,
    state,
)

BUS = Path("/sys/bus/i2c/devices/i2c-10")
BEST = 151
TEXT, GRAPHICS = 0, 1


@pytest.fixture
def adc():
    control(f"best_vcom {BEST}", "white_mv 1200")
    (BUS / "new_device").write_text("ads1115 0x48")
    yield next(BUS.glob("10-0048/iio:device*"))
    (BUS / "delete_device").write_text("0x48")
    control("best_vcom 0")


def test_a_photodiode_finds_the_hidden_vcom_and_it_is_stored_once(adc, board):
    board.apply()
    before = registers()["backlight"]
    output = shell(
        "islctl --json -d pmic vcom calibrate --meter iio:ads1015:voltage0 --store --yes 2>/dev/null"
    )
    result, now = json.loads(output), state()
    assert (result["code"], now["dcp10"]["ivr"], burns(), now["violations"]) == (BEST, BEST, 1, 0)
    assert result["flicker"] == pytest.approx(0.4, rel=0.25)  # the model's floor is a depth of 0.2%
    assert registers()["backlight"] == before
    assert (adc / "in_voltage0_sampling_frequency").read_text() == "128\n"


def test_the_adc_reads_volts_and_tells_clipping_from_a_pulled_cable(adc, board):
    with IIOSensor("ads1115") as sensor:
        assert sensor.record(0.05)[1][-1] == pytest.approx(0.0202, abs=0.0005)  # the dark level
        board.apply()
        control("white_mv 2500")
        board["backlight"].set_brightness(255)
        with pytest.raises(MeterError, match="clipped"):
            sensor.record(0.05)
        control("best_vcom 0")
        with pytest.raises(MeterError, match="stopped answering"):
            sensor.record(0.05)


def console_mode():
    console = os.open("/dev/tty0", os.O_WRONLY | os.O_NOCTTY)
    try:
        return fcntl.ioctl(console, 0x4B3B, bytes(4))[0]
    finally:
        os.close(console)


def test_a_pattern_on_the_frame_buffer_is_qemus_screen_dump_byte_for_byte():
    with FrameBuffer() as display:
        width, height = display.size
        assert (console_mode(), display.bits, display.notes) == (GRAPHICS, 8, [])
        display.show(Picture("2-dot", 201))
        rows = [bytes(0 if (s + y // 2) % 2 else 201 for s in range(3 * width)) for y in range(4)]
        expected = b"".join(rows[y % 4] for y in range(height))
        eventually(lambda: screendump(width, height) == expected, 20)
    assert console_mode() == TEXT
    eventually(lambda: screendump(width, height) != expected, 20)


def test_a_program_that_has_the_card_hides_the_frame_buffer_from_any_user():
    Path("/dev/fb0").chmod(0o666)
    line = "islctl pattern dot --display fb </dev/null"
    assert "Showing the dot pattern" in as_pi(line)
    with FrameBuffer() as display, open("/dev/dri/card0", "rb"):  # the first to open it is master
        with pytest.raises(HardwareError, match="is hidden"):
            display.check()
        assert "/dev/fb0 is hidden" in as_pi(line, status=1)


def test_the_frame_buffers_connector_and_the_cards_properties_are_read():
    with FrameBuffer() as display:
        size = display.size
    assert [(one.name, one.native) for one in _screens.lit_connectors()] == [("Virtual-1", size)]
    # This card has no colour table, but its mode is a blob that is read in the same way.
    with open("/dev/dri/card0", "rb") as card:
        (crtc,) = _colour_tables.read_crtcs(card.fileno())
        mode = _colour_tables.read_blob(card.fileno(), crtc["MODE_ID"])
    assert (crtc["ACTIVE"], struct.unpack_from("4xH8xH", mode)) == (1, size)


def test_the_console_is_put_back_even_after_a_kill():
    line = ["islctl", "pattern", "dot", "--display", "fb"]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as shown:
        assert b"Showing the dot pattern" in shown.stderr.readline()
        assert console_mode() == GRAPHICS
        shown.send_signal(signal.SIGKILL)
    eventually(lambda: console_mode() == TEXT)
