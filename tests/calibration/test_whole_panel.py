import base64
import json
import re
import signal
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest

from isl_drivers import ISL97635A, Board, HardwareError, InputError, MeterError
from isl_drivers.board import read_board
from isl_drivers.board.monitor import Monitor
from isl_drivers.calibration.checks import FIXES
from isl_drivers.calibration.procedures.bench import Bench
from isl_drivers.calibration.reports.wording import check_title, without_hints
from isl_drivers.chips.isl97635a import BacklightSettings
from isl_drivers.inversions import INVERSIONS
from isl_drivers.sim.lcd import Wires, default_glass, lcd_on
from tests.calibration.light import Rig
from tests.support import ROOT, board_file, interrupt


@pytest.fixture
def board(sim):
    board = Board.open(ROOT / "examples/board.toml", simulate=sim)
    board.apply()
    return board


def bench_on(board, **changes):
    wires = Wires(board["pmic"], board["gamma"], board["backlight"])
    lcd = lcd_on(board.simulator, wires, default_glass()._replace(**changes), seed=1)
    bench = Rig(board, meter=lcd.sensor, display=lcd.display)
    bench.sensor = lcd.sensor
    return bench


def run(board, bench, limit=None, grey_limit=5, pattern="dot"):
    options = {"limit": limit, "gamma_limit": grey_limit, "pattern": pattern}
    return bench.run("calibrate", "pmic", store=True, output="table.csv", **options).outcome


def spoil(bench, gain):
    """Multiply the panel's light by `gain()` at each reading."""
    record, dark = bench.sensor.record, default_glass().dark_v

    def spoiled(seconds):
        (times, volts), factor = record(seconds), gain()
        return times, [dark + (each - dark) * factor for each in volts]

    bench.sensor.record = spoiled


def lit(board):
    return Bench(None, backlights=[board["backlight"]]).lit()


def light(board):
    model = board.simulator["backlight"]
    return model.ctl, model.brt, model.dc, board["backlight"].status()


def test_the_panel_shows_the_code_under_test_only_a_display_and_a_sensor(board):
    lcd = lcd_on(board.simulator, Wires())
    assert (set(vars(lcd.display)), set(vars(lcd.sensor))) == ({"show"}, {"unit", "record"})


@pytest.mark.parametrize("inversion", INVERSIONS)
def test_every_inversion_is_found_and_vcom_put_back(board, inversion):
    bench, first = bench_on(board, inversion=inversion), board["pmic"].get_code()
    assert (
        bench.run("measure_flicker", "pmic", pattern="auto", mains="none").fields["pattern"]
        == inversion
    )
    assert board["pmic"].get_code() == first


def test_a_pass_is_at_the_true_null_with_one_eeprom_write_while_a_monitor_runs(board, sim):
    bench, monitor, before, events = bench_on(board), Monitor(board), light(board), []
    bench.on_reading = lambda: events.extend(monitor.poll())
    result = run(board, bench, "1%")
    code = result.vcom.searches[-1].code
    assert (result.passed, sim["pmic"].ivr, sim["pmic"].eeprom_writes) == (True, code, 1)
    assert (light(board), events + list(monitor.poll())) == (before, [])
    around = bench.run("sweep_vcom", "pmic", from_=code - 1, to=code + 1).outcome
    assert min(around, key=lambda sample: sample.reading).code == code


@pytest.mark.parametrize(
    ("limit", "grey_limit", "words"), [("-90dB", 5, "flicker"), (None, 0.5, "grey")]
)
def test_a_fail_of_either_kind_stores_nothing(board, sim, limit, grey_limit, words):
    bench = bench_on(board)
    result = run(board, bench, limit, grey_limit)
    assert (result.passed, words in result.reason, sim["pmic"].eeprom_writes) == (False, True, 0)


@pytest.mark.parametrize("at", [3, 30, 72])
@pytest.mark.parametrize("mishap", [interrupt, lambda: signal.raise_signal(signal.SIGTERM)])
def test_everything_is_back_after_a_signal_in_any_step(board, sim, at, mishap):
    bench, before = bench_on(board), (sim["pmic"].wr, list(sim["gamma"].codes), light(board))
    bench.on_reading = lambda: bench.readings == at and mishap()
    with pytest.raises((KeyboardInterrupt, SystemExit)):
        run(board, bench)
    sim.power_cycle()  # so that what was last asked for must be right too
    board.restore(keep_changes=True)
    assert (sim["pmic"].wr, sim["gamma"].codes, light(board)) == before
    assert sim["pmic"].eeprom_writes == 0


@pytest.mark.parametrize("at", [3, 30, 72])
@pytest.mark.parametrize("mishap", ["power loss", "mended power loss", "gamma set"])
def test_what_moves_the_panel_in_any_step_is_an_error(board, sim, at, mishap):
    bench, monitor, before = (
        bench_on(board),
        Monitor(board),
        (sim["pmic"].wr, [*sim["gamma"].codes]),
    )
    act, words = {
        "power loss": (sim.power_cycle, "panel lost power"),
        "mended power loss": (lambda: (sim.power_cycle(), monitor.poll()), "panel lost power"),
        "gamma set": (lambda: board["gamma"].set({"E": "+9"}), "references changed"),
    }[mishap]
    bench.on_reading = lambda: bench.readings == at and act()
    with pytest.raises(HardwareError, match=words):
        run(board, bench)
    board.power_on()
    assert (sim["pmic"].wr, sim["gamma"].codes, sim["pmic"].eeprom_writes) == (*before, 0)
    assert light(board)[:3] == (5, 102, 200)


@pytest.mark.parametrize("at", [4, 40])
def test_a_vcom_that_is_set_during_a_reading_is_an_error(board, sim, at):
    bench = bench_on(board)
    spoil(bench, lambda: bench.readings != at or bool(board["pmic"].set(140)))
    with pytest.raises(HardwareError, match="VCOM changed"):
        run(board, bench)


def test_a_stretch_of_false_readings_is_an_error_and_spoils_no_table(board, sim):
    bench, first = bench_on(board), [*sim["gamma"].codes]
    spoil(bench, lambda: 0.01 if 20 < bench.readings < 45 else 1)
    with pytest.raises(MeterError, match="steady-white"):
        run(board, bench)
    assert sim["gamma"].codes == first


def test_light_that_goes_out_halfway_is_an_error(board):
    bench = bench_on(board)
    spoil(bench, lambda: bench.readings < 30)
    with pytest.raises(MeterError, match="dark"):
        run(board, bench)


def test_a_second_measurement_of_the_same_chips_is_refused(islctl):
    islctl("--sim apply")
    second = f"{sys.executable} -m islctl --sim -d {{}} vcom calibrate --meter sim"
    first = "--sim -d pmic vcom sweep --from 100 --to 101 --meter"
    meter = f"{second.format('pmic')} 2>refusal; {second.format('cluster')} >other; echo 5%"
    assert islctl(first, f"[ -e other ] && echo 5% || ({meter})").status == 0
    assert "pmic (ISL97649A): another measurement is using it" in Path("refusal").read_text()
    assert "PASS" in Path("other").read_text()
    assert islctl("--sim -d pmic vcom calibrate --meter sim").status == 0


def test_a_report_may_not_replace_the_records(islctl):
    result = islctl("--sim -d pmic calibrate --serial 1 --record p.html --report ./p.html")
    assert (result.status, Path("p.html").exists()) == (2, False)


def test_the_wrong_pattern_is_an_error(board):
    with pytest.raises(MeterError, match="do not follow VCOM"):
        run(board, bench_on(board), pattern="row")


@pytest.mark.parametrize(
    "settings", [{"on": False}, {"level": 300}, {"mode": "dpst"}, {"mode": "pwmi"}]
)
def test_the_backlight_is_at_full_duty_and_then_as_it_was(board, sim, settings):
    board["backlight"].configure(BacklightSettings(**settings))
    before = light(board)
    with lit(board):
        assert light(board)[:3] == (5, 255, 200)
    assert light(board) == before
    if settings.get("mode"):
        board["backlight"].set_mode("smbus")
        assert sim["backlight"].brt == 102


def test_a_newer_request_for_the_backlight_wins(board, sim):
    with lit(board):
        ISL97635A(sim.i2c(1)).set_brightness(7)  # as another program would
    assert sim["backlight"].brt == 7


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data.replace("\N{NO-BREAK SPACE}", " ") * (self.lasttag != "style")


def test_the_one_command_gives_a_record_a_report_and_saved_settings(islctl):
    serial = '<script>"&$x$'
    line = (
        "--sim --json -d pmic calibrate --store --yes --save --record log --report r.html --serial"
    )
    islctl("--sim apply")
    islctl("--sim -d pmic vcom calibrate --meter sim --record log --serial old")
    result = islctl(line, serial, "--limit", "2%")
    page = Page("r.html")
    assert (result.status, result.json["pattern"], result.json["stored"]) == (0, "dot", True)
    assert (serial in page.text, "script" in page.tags, "simulated" in page.text) == (
        True,
        False,
        True,
    )
    assert [link[:19] for link in page.links] == ["data:image/svg+xml;"] * 4
    islctl("sim power-cycle --reboot"), islctl("--sim restore")
    assert islctl("--sim gamma verify").status == 0

    assert islctl(line, "B", "--force", "--meter", "false", "--display", "sim").status == 1
    assert "did not finish" in Page("r.html").text
    assert islctl(line, "C", "--force", "--limit", "-90dB", "--gamma-device", "none").status == 3
    assert "FAILThe least flicker" in Page("r.html").text
    old, *new = map(json.loads, Path("log").read_text().splitlines())
    assert [each["result"] for each in new] == ["PASS", "ERROR", "FAIL"]
    assert old.keys() < new[0].keys()
    assert islctl("sim state --json").json["devices"]["pmic"]["eeprom_writes"] == 1


def test_the_report_names_the_model_and_a_users_text_stays_out_of_its_style(islctl):
    islctl("--sim apply")
    text = '</style>"}<b>'
    islctl("--sim -d pmic calibrate --gamma-device none --report r.html", "--model", text, "--serial", text)  # fmt: skip
    page = Page("r.html")
    assert (f"Model{text}" in page.text, "b" in page.tags) == (True, False)
    assert Path("r.html").read_text().count("</style>") == 1


@pytest.mark.parametrize(
    ("fault", "line", "hint", "words"),
    [
        ("dead-zone", "-d pmic", "bias its + input", "the check that the meter is linear near black"),
        ("none", "-d pmic --pattern row", "Check that the pattern", "do not follow VCOM"),
        ("none", "-d gamma", "vcom_min and vcom_max", "VCOM is searched only from"),
        ("drift", "-d pmic --store --yes --save", "warm up", "White drifted by"),
    ],
)  # fmt: skip
def test_hints_are_for_the_terminal_and_the_record_and_not_for_the_report(
    islctl, fault, line, hint, words
):
    islctl("--sim apply"), islctl(f"sim fault {fault}")
    result = islctl(f"--sim calibrate {line} --serial 1 --record log --report r.html")
    text = Page("r.html").text
    assert [hint in each for each in (result.err, Path("log").read_text(), text)] == [True, True, False]  # fmt: skip
    assert words in text
    assert not re.search(r"--\w|`|log10|linear-black|steady-white", text)


@pytest.mark.parametrize(
    ("message", "left"),
    [
        ("the dark level is taken as zero. --dark gives it.", "the dark level is taken as zero."),
        ("it reads -3.5 dB.\nShade it.", "it reads -3.5 dB."),
        ("at boot, `restore` will set pmic to 9. Remove that.", ""),
        ("the steady-white check was skipped: no.", "the check that white is steady was skipped: no."),
    ],
)  # fmt: skip
def test_a_message_loses_its_hints(message, left):
    assert without_hints(message) == left


@pytest.mark.parametrize(("gamma", "title"), [("gamma", "after gamma was set"), ("none", "The search")])  # fmt: skip
def test_the_flicker_chart_says_which_search_it_shows(islctl, gamma, title):
    islctl("--sim apply")
    islctl(f"--sim -d pmic calibrate --gamma-device {gamma} --report r.html")
    page = Page("r.html")
    assert title in base64.b64decode(page.links[0].partition(",")[2]).decode()
    assert ("with the earlier gamma" in page.text) == (gamma != "none")


def test_every_check_of_the_bench_has_words_for_a_customer():
    assert [name for name in FIXES if check_title(name) == name] == []


@pytest.mark.parametrize(
    ("setting", "store", "words"),
    [
        ("", True, "take VCOM from its EEPROM"),
        ("", False, "for as long as its EEPROM holds"),
        ("settings.pmic.vcom = 100", True, "take VCOM from its EEPROM"),
    ],
)
def test_save_says_what_a_boot_will_use(islctl, setting, store, words):
    path = board_file(f'devices.pmic = {{ chip = "ISL78419", i2c = 1 }}\n{setting}')
    line = f"--sim -b {path} calibrate --save --report r.html" + " --store --yes" * store
    assert words in islctl(line).out
    result = islctl(f"--json {line}").json
    islctl(f"-b {path} sim next-panel"), islctl(f"--sim -b {path} restore")
    booted = islctl(f"--json -b {path} sim state").json["devices"]["pmic"]["wr"]
    if "from its" in words:
        assert (result["boot_vcom"], booted) == ("eeprom", 128)
        assert "From the chip's EEPROM" in Page("r.html").text
    else:
        assert result["boot_vcom"] == result["code"]
        assert booted == result["code"]  # both EEPROMs are blank, so nothing tells the panels apart


def test_a_vcom_range_with_no_limits_is_narrowed_and_says_so(islctl):
    islctl("--sim apply")
    result = islctl("--sim --json -d gamma calibrate")
    assert (result.status, "6.20 V to 8.20 V" in result.err) == (0, True)


@pytest.mark.parametrize(
    ("setup", "line", "words"),
    [
        ("status", "gamma calibrate", "islctl apply"),
        ("sim power-cycle", "gamma calibrate", "unknown"),
        ("power off", "-d pmic calibrate --serial 1 --record log", "powered off"),
        ("power off", "-d pmic vcom calibrate --meter sim", "powered off"),
        ("power off", "gamma verify", "powered off"),
        ("apply", "-d pmic calibrate --report none/r.html", "no folder"),
        ("apply", "-d pmic calibrate --target srbg", "srgb"),
        ("apply", "-d pmic calibrate --meter true", "--display"),
        ("apply", "-d pmic calibrate --meter true --display true", "--taps"),
        ("apply", "gamma verify --meter true --display true", "--size"),
        ("apply", "-d pmic vcom calibrate --meter sim --pattern dot", "--display"),
        ("apply", "gamma calibrate --taps 0,32,63", "8-bit"),
    ],
)
def test_what_cannot_work_is_refused_with_nothing_moved(islctl, setup, line, words):
    if setup != "status":
        islctl("--sim apply")
    islctl(f"--sim {setup}")
    result = islctl(f"--sim --trace {line}")
    assert (result.status, words in result.err, "spi" in result.err) == (2, True, False), result.err
    assert not Path("log").exists() or not Path("log").read_text()


def test_gamma_is_verified_through_a_display_command_and_a_meter_command(islctl):
    display = ["--size", "4x4", "--display", "echo $ISLCTL_GREY >grey", "--settle", "0"]
    meter = ["--meter", """awk '{ print 1 + 300 * ($1 / 255) ^ 2.4, "cd/m2" }' grey"""]
    right = islctl("--sim --json gamma verify --target 2.4", *display, *meter)
    assert (right.status, right.json["gamma"]["max_error_grey"] < 0.01) == (0, True)
    wrong = islctl("--sim --json gamma verify --target 2.2", *display, *meter)
    worst = max(grey - 255 * (grey / 255) ** (2.4 / 2.2) for grey in range(256))
    assert (wrong.status, wrong.json["result"]) == (3, "FAIL")
    assert wrong.json["gamma"]["max_error_grey"] == pytest.approx(worst, abs=0.02)


def test_a_calibrated_table_can_be_written_and_loaded_again(islctl):
    islctl("--sim apply")
    assert islctl("--sim gamma calibrate --target srgb -o table.csv").status == 0
    islctl("--sim apply")
    assert islctl("--sim gamma verify --target srgb").status == 3
    islctl("--sim gamma load table.csv")
    assert islctl("--sim gamma verify --target srgb").status == 0


def test_a_person_can_show_the_picture_and_read_the_meter(islctl):
    result = islctl("measure luminance --meter manual --display manual --grey 64 --settle 0", typed="\nx\n12 nits\n")  # fmt: skip
    assert (result.out, "Show a full screen of grey 64" in result.err) == ("12 cd/m2\n", True)


def test_the_panel_table_is_checked_and_gives_defaults(islctl):
    chip = 'devices.g = { chip = "EL5625", spi = "/dev/spidev0.0", vref_low = "2V", vref_high = "13V" }\n[panel]\n'
    path = board_file(chip + 'taps = "0 128 255"\ncentre = "7.5V"\nchannels = ["F-A"]\ntarget = "BT.1886"\nrefresh = 50\ninversion = "Row"')  # fmt: skip
    assert read_board(path).panel == ("row", (0, 128, 255), 7.5, ("F-A",), "bt1886", 50, None, None)
    references = islctl(f"--sim --json -b {path} gamma curve {ROOT}/examples/vt-synthetic.csv --centre 7.4V").json["references"]  # fmt: skip
    assert "".join(each["channel"] for each in references) == "FEDCBA"
    assert references[0]["exact_volts"] + references[-1]["exact_volts"] == pytest.approx(14.8)
    for bad in ("taps = [1]", "taps = [0, 1.5]", 'inversion = "dots"', "target = true", "refresh = 0", 'flicker_limit = "-3%"', "gamma_limit = 0", "tap = 1"):  # fmt: skip
        with pytest.raises(InputError, match=r"\[panel\]"):
            read_board(board_file(chip + bad))


@pytest.mark.parametrize("command", ["-d pmic vcom set 100", "apply", "backlight set 9"])
def test_everyday_commands_load_nothing_for_calibration(command):
    script = "import sys; from islctl.core.main import run; print(run(sys.argv[1:]), *sys.modules)"
    line = [sys.executable, "-c", script, "--sim", *command.split()]
    status, *loaded = subprocess.check_output(line, text=True).splitlines()[-1].split()
    heavy = {"numpy", "scipy", "matplotlib", "isl_drivers.calibration", "isl_drivers.board.panel"}
    assert (status, heavy.intersection(loaded)) == ("0", set())


def test_vcom_calibrate_with_a_command_needs_no_extra():
    script = """
import sys
sys.modules.update(dict.fromkeys(["numpy", "scipy", "PIL", "matplotlib", "serial", "pygame"]))
from islctl.core.main import run
print(run("--sim -d pmic vcom calibrate --meter sim".split()))
run([*"--sim -d pmic vcom calibrate --meter".split(), "echo 1%"])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ("\n0\n" in done.stdout, "do not follow VCOM" in done.stderr) == (True, True)
