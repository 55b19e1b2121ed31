"""The analysers against a fake on a pseudo-terminal, IIO against files, and the displays."""

import errno
import os
import select
import termios
import threading
from pathlib import Path

import pytest
from PIL import Image

from isl_drivers import HardwareError, InputError, MeterError
from isl_drivers.calibration import Picture
from isl_drivers.calibration.displays.command import CommandDisplay
from isl_drivers.calibration.displays.framebuffer import Colour, pack_row
from isl_drivers.calibration.displays.patterns import Size
from isl_drivers.calibration.displays.window import Window
from isl_drivers.calibration.meters import iio
from isl_drivers.calibration.meters.analysers import CA310, CA410
from isl_drivers.calibration.meters.command import CommandMeter
from isl_drivers.calibration.meters.iio import IIOSensor
from isl_drivers.calibration.meters.replies import take_luminance

UNPLUG = object()
MEASURED = "OK00,P1,0,0.3127,0.3290,200.5,+0.01,4.7\r"


class FakeAnalyser(threading.Thread):
    """Answers each command from `replies`, or else with OK00."""

    def __init__(self):
        super().__init__(daemon=True)
        self.end, self.other_end = os.openpty()
        self.port, self.received, self.is_done = os.ttyname(self.other_end), [], False
        self.replies = {"STR,6": "OK00,1\r", "STR,23": "OK00,2\r", "MES,1": MEASURED}

    def reopen(self):
        """A pseudo-terminal refuses a set-up that changes only what it lacks, such as parity."""
        settings = termios.tcgetattr(self.other_end)
        settings[4] = settings[5] = termios.B9600
        termios.tcsetattr(self.other_end, termios.TCSANOW, settings)

    def run(self):
        line = b""
        while not self.is_done:
            if select.select([self.end], [], [], 0.01)[0]:
                line += os.read(self.end, 1)
            if line.endswith(b"\r"):
                self.received.append(line[:-1].decode())
                reply, line = self.replies.get(self.received[-1], "OK00\r"), b""
                if reply is UNPLUG:
                    break
                os.write(self.end, reply.encode("latin-1"))
        os.close(self.end)


@pytest.fixture
def analyser():
    fake = FakeAnalyser()
    fake.start()
    yield fake
    fake.is_done = True
    fake.join()
    os.close(fake.other_end)


def test_a_ca410_is_set_up_zeroed_and_read(analyser):
    analyser.replies |= {"STR,6": "OK00,0\r", "STR,23": "OK00,0\r"}
    with CA410(analyser.port) as meter:
        _, _, flags, _, speed, *_ = termios.tcgetattr(analyser.other_end)
        assert (speed, flags & termios.CSTOPB > 0, flags & termios.CRTSCTS > 0) == (
            termios.B38400,
            1,
            1,
        )
        assert meter.flicker() == (4.7, "%")
        assert meter.luminance() == (pytest.approx(686.96, abs=0.01), "cd/m2")  # from foot-lamberts
    assert (
        " ".join(analyser.received) == "COM,1 MMS,0 MDS,0 FMS,0 STR,6 STR,23 ZRC MES,1 MES,1 COM,0"
    )


@pytest.mark.parametrize(("refresh", "sent"), [(59.94, ["SCS,4,59.94"]), (None, [])])
def test_a_ca410_is_synchronised_to_the_panel_or_warns_that_it_is_not(analyser, refresh, sent):
    meter = CA410(analyser.port)
    meter.refresh_hz = refresh
    with meter:
        meter.luminance()
        assert meter.notes == []
        meter.flicker()
    assert [command for command in analyser.received if command.startswith("SCS")] == sent
    assert ["--refresh" in note for note in meter.notes] == [True] * (not sent)


def test_a_ca410_that_refuses_its_modes_is_read_only_while_it_is_in_xylv(analyser):
    analyser.replies |= dict.fromkeys(("MMS,0", "MDS,0", "FMS,0"), "ER10\r")
    with CA410(analyser.port) as meter:
        assert "MDS,0 (xyLv)" in meter.failed_checks["meter-mode"]
        assert meter.luminance() == (200.5, "cd/m2")
        analyser.replies["MES,1"] = "OK00,P1,7,190.6,200.5,218.4,+0.01,4.7\r"
        with pytest.raises(MeterError, match="mode 7, not in xyLv"):
            meter.luminance()


def test_a_ca310_changes_its_mode_only_when_it_must(analyser):
    with CA310(analyser.port) as meter:
        analyser.replies["MES"] = "OK00,P1 30.0\r"
        assert meter.flicker() == meter() == (30, "%")
        analyser.replies["MES"] = "OK00,P1 3130;3290;200.0\r"
        with pytest.raises(MeterError, match="makes no sense"):
            meter.flicker()
        assert meter.luminance() == (200, "cd/m2")
        analyser.replies["MES"] = "ER52\r"
        with pytest.raises(MeterError, match="ER52: the light is too dark"):
            meter.luminance()
    assert " ".join(analyser.received) == "COM,2 SCS,3 MDS,6 MES MES MES MDS,0 MES MES COM,0"


def test_an_analyser_that_fails_to_zero_is_taken_out_of_remote_mode(analyser):
    analyser.replies |= {"STR,23": "OK00,0\r", "ZRC": "ER21\r"}
    with pytest.raises(MeterError, match="Cover the probe"), CA410(analyser.port):
        pass
    assert analyser.received[-2:] == ["ZRC", "COM,0"]


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ("ER22\r", "ER22: the light is over its range"),
        ("ER53\r", "does not measure flicker"),
        ("ER99\r", "ER99"),
        ("", "did not answer MES,1"),
        (MEASURED[:-3], "broke off"),
        (MEASURED[:24] + "\r", "makes no sense"),
        ("\x7f\x13?\r", "makes no sense"),
        (MEASURED.replace("4.7", "-99999999"), "no value for the flicker"),
        (MEASURED.replace("4.7", "-31.2"), "not JEITA"),
        (MEASURED.replace("P1,0", "P1,7"), "not in xyLv"),
        (MEASURED.replace("OK00", "OK06"), "too dark"),
        (MEASURED.replace("OK00", "OK08"), "no period"),
        (UNPLUG, "is gone"),
    ],
)
def test_each_failure_of_an_analyser_has_its_message_and_stores_nothing(
    analyser, islctl, reply, words
):
    analyser.replies["MES,1"] = reply
    islctl("--sim apply")
    before = islctl("sim state --json").json["devices"]
    line = "--sim -d pmic vcom calibrate --store --yes --timeout 300ms --meter"
    result = islctl(line, f"ca410:{analyser.port}")
    assert (result.status, words in result.err) == (1, True), result.err
    chips = islctl("sim state --json").json["devices"]
    assert (chips["pmic"]["wr"], chips["pmic"]["eeprom_writes"]) == (before["pmic"]["wr"], 0)
    for register in ("ctl", "brt"):
        assert chips["backlight"][register] == before["backlight"][register]


@pytest.mark.parametrize(
    ("replies", "check"),
    [({"MES,1": MEASURED.replace("OK00", "OK04")}, "meter-range"), ({"FMS,0": "ER10\r"}, "meter-mode")],
)  # fmt: skip
def test_light_below_an_analysers_range_or_a_refused_mode_is_an_error_unless_waived(
    analyser, islctl, replies, check
):
    analyser.replies |= replies
    line = f"--json measure luminance --settle 0 --meter ca410:{analyser.port}"
    result = islctl(line)
    assert (result.status, f"--skip-check {check}" in result.json["error"]["message"]) == (1, True)
    analyser.reopen()
    result = islctl(f"{line} --skip-check {check}")
    assert (result.status, "CA-410" in result.json["warnings"][0]) == (0, True)


def test_an_analyser_needs_no_board_and_its_warnings_are_shown(analyser, islctl):
    analyser.replies["MES,1"] = MEASURED.replace("OK00", "OK02")
    result = islctl("--json measure luminance --meter", f"ca410:{analyser.port}")
    assert result.json["luminance"] == {"value": 200.5, "unit": "cd/m2"}
    assert "temperature" in result.json["warnings"][0]
    assert "cannot open" in islctl("measure flicker --meter ca310:nothing").err


@pytest.fixture
def device(tmp_path, monkeypatch):
    monkeypatch.setattr(iio, "DEVICES", tmp_path)

    def add(number, name, **files):
        (folder := tmp_path / f"iio:device{number}").mkdir()
        for file, text in {"name": name, **files}.items():
            (folder / file).write_text(f"{text}\n")

    return add


def test_an_adc_is_found_by_name_or_number_and_scaled(device):
    device(
        3,
        "mcp3008",
        in_voltage0_raw=100,
        in_voltage1_raw=1023,
        in_voltage_scale=3,
        in_voltage_offset=10,
    )
    for name in ("MCP3008", "3", "iio:device3"):
        assert IIOSensor(name).record(0)[1] == [pytest.approx(0.33)]
    with pytest.raises(MeterError, match="clipped"):
        IIOSensor("mcp3008", "1").record(0)
    with pytest.raises(MeterError, match=r"There are: device3 \(mcp3008\)"):
        IIOSensor("ads1015")
    device(4, "mcp3008")
    with pytest.raises(InputError, match="several"):
        IIOSensor("mcp3008")


@pytest.mark.parametrize(
    ("name", "file", "top", "others"),
    [
        ("bh1750", "in_illuminance_raw", 65535, {"in_illuminance_scale": 0.833333}),
        ("twenty-bit", "in_illuminance_raw", 2**20 - 1, {}),
        ("veml6030", "in_illuminance_raw", 65535, {"in_illuminance_input": 3774.8}),
        ("tsl2591", "in_intensity_both_raw", 65535, {"in_illuminance_input": 0, "integration_time": 3}),
        ("tsl2591", "in_intensity_both_raw", 36863, {"in_illuminance_input": 0, "integration_time": 1}),
        ("tcs3472", "in_intensity_clear_raw", 10240, {"integration_time": 0.024}),
        ("tsl2583", "in_illuminance_input", 65535, {}),
        ("opt3001", "in_illuminance_input", 83865.6, {}),
    ],
)  # fmt: skip
def test_a_light_sensor_is_refused_once_it_is_saturated(
    device, monkeypatch, name, file, top, others
):
    monkeypatch.setattr(iio.time, "sleep", lambda _: None)
    device(0, name, **{file: top - 1}, **others)
    device(1, name, **{file: top}, **others)
    assert IIOSensor("0").record(0)
    with pytest.raises(MeterError, match="saturated"):
        IIOSensor("1").record(0)


def test_a_drivers_own_overflow_is_not_blamed_on_the_cable(device, monkeypatch):
    def overflow(*_):
        raise OSError(errno.EOVERFLOW, os.strerror(errno.EOVERFLOW))

    device(0, "si1145", in_intensity_raw=0)
    monkeypatch.setattr(os, "pread", overflow)
    with pytest.raises(MeterError, match="saturated"):
        IIOSensor("si1145").record(0)


def test_a_slow_sensor_serves_for_luminance_and_not_for_flicker(device, islctl):
    device(0, "opt3001", in_illuminance_input=52.5, in_illuminance_integration_time=0.01)
    device(1, "ads1015", in_voltage0_raw=0, in_voltage0_sampling_frequency=128)
    device(2, "dark", in_voltage0_raw=0)
    assert islctl("measure luminance --settle 0 --meter iio:opt3001").out == "52.5 lx\n"
    for name, words in (("opt3001", "light sensor"), ("ads1115", "udev rule"), ("dark", "is dark")):
        result = islctl(f"measure flicker --seconds 0.3 --dark 0 --meter iio:{name}")
        assert (result.status, words in result.err) == (1, True), result.err


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        ("120.5", (120.5, "")),
        ("1,2e2 cd/m²", (120, "cd/m2")),
        ("probe 1: Lv=0.35cd/m2, x=0.31", (0.35, "cd/m2")),
        ("Result is XYZ: 95.0 100.5 108.9, Yxy: 100.5 0.3127 0.3290", (100.5, "cd/m2")),
    ],
)
def test_a_luminance_is_read_as_meters_spell_it(text, reading):
    assert take_luminance(lambda: text) == reading


@pytest.mark.parametrize(
    "text", ["", "1 2", "4.7%", "ERROR 5 cd/m2", "-99999999", "9.9E37", "1,200"]
)
def test_what_is_not_one_luminance_is_refused(text):
    with pytest.raises(MeterError):
        take_luminance(lambda: text)


def test_a_command_is_told_what_to_measure():
    meter = CommandMeter('[ $ISLCTL_MEASURE = flicker ] && echo "a 1 b 2%" || echo "a 3 b 45 nits"', pattern=r"b (\d+)")  # fmt: skip
    assert (meter(), meter.luminance()) == ("2.0 %", (45, "cd/m2"))


def test_a_display_command_gets_each_picture():
    command = 'cp "$ISLCTL_PICTURE" "$ISLCTL_PATTERN$ISLCTL_GREY.png"'
    with CommandDisplay(command, Size(2, 2)) as display:
        display.show(Picture("dot", 9))
        display.show(Picture("grey", 0))
    assert Image.open("dot9.png").tobytes() == bytes([9, 0] * 3 + [0, 9] * 3)
    assert Image.open("grey0.png").tobytes() == bytes(12)
    for command, words in (("echo no screen; exit 4", "4.\nno screen"), ("sleep 9", "more than")):
        with pytest.raises(HardwareError, match=words), CommandDisplay(command, Size(2, 2), timeout_s=0.3) as display:  # fmt: skip
            display.show(Picture("dot"))


def test_pixels_are_packed_for_each_depth():
    rgb565 = [Colour(11, 5), Colour(5, 6), Colour(0, 5)]
    assert pack_row(bytes([255, 0, 0, 0, 128, 8]), rgb565, 2) == bytes([0, 0xF8, 0x01, 0x04])
    xrgb = [Colour(16, 8), Colour(8, 8), Colour(0, 8)]
    assert pack_row(bytes([1, 2, 3]), xrgb, 4) == bytes([3, 2, 1, 255])


def test_a_window_has_the_pictures_pixels_and_must_be_the_panels_size(monkeypatch, tmp_path):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setattr("isl_drivers.transport.sysfs.SYS", str(tmp_path))
    pygame = pytest.importorskip("pygame")
    with Window() as window:
        window.show(Picture("column", 77))
        shown = pygame.image.tobytes(pygame.display.get_surface(), "RGB")
        assert shown == bytes([77, 0]) * (3 * window.size.width * window.size.height // 2)
        assert not window.is_dismissed()
        pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=pygame.K_a, mod=0))
        assert window.is_dismissed()
    Path("class/drm/card0-DPI-1").mkdir(parents=True)
    Path("class/drm/card0-DPI-1/modes").write_text("801x480\n640x480\n")
    with pytest.raises(InputError, match="the panel is 801x480"), Window():
        pass
