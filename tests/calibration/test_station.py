import json
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from isl_drivers import Board, HardwareError, InputError, MeterError
from isl_drivers.calibration import Listener, Picture, Station
from isl_drivers.calibration.instruments import Instrument
from isl_drivers.calibration.meters import METERS
from isl_drivers.sim import Simulator
from isl_drivers.sim.lcd import Wires, lcd_on
from isl_drivers.sim.store import folder_for
from tests.calibration.made_up_meter import Flickerscope
from tests.support import ROOT

EXAMPLE = ROOT / "examples/board.toml"
CAPTURE = str(ROOT / "examples/flicker-synthetic.csv")


@pytest.fixture
def board(sim):
    board = Board.open(EXAMPLE, simulate=sim)
    board.apply()
    return board


def as_islctl_opens(path):
    return Board.open(path, simulate=Simulator(folder=folder_for(str(path))))


def flags(keywords):
    for name, value in keywords.items():
        yield "--" + name.rstrip("_").replace("_", "-")
        yield from ["--yes"] * (name == "store") if value is True else [value]


def files():
    """The files made here, less the time of day and the random names inside a chart."""
    texts = {path.name: path.read_text() for path in Path().glob("out.*")}
    changing = r"\d{4}-\d\d-\d\d[T ][\d:]+|base64,[^\"]+"
    return {name: re.sub(changing, "", text) for name, text in texts.items()}


KEPT = {"store": True, "serial": "P1", "record": "out.jsonl", "station": "line 2", "model": "W7"}


@pytest.mark.parametrize(
    ("command", "method", "device", "keywords"),
    [
        ("calibrate", "calibrate", "pmic", {"limit": "1%", "save": True, "report": "out.html", **KEPT}),
        ("calibrate", "calibrate", "pmic", {"limit": "-90dB", "gamma_device": "none", **KEPT}),
        ("vcom calibrate", "calibrate_vcom", "pmic", {"meter": "sim", "limit": "3%", **KEPT}),
        ("vcom sweep", "sweep_vcom", "pmic", {"meter": "sim", "from_": "7V", "step": 9, "output": "out.csv"}),
        ("gamma calibrate", "calibrate_gamma", None, {"target": "srgb", "output": "out.csv"}),
        ("gamma verify", "verify_gamma", None, {"limit": 2}),
        ("measure flicker", "measure_flicker", "pmic", {"pattern": "dot", "seconds": "500ms"}),
        ("measure flicker", "measure_flicker", None, {"from_": CAPTURE, "mains": 50}),
        ("measure luminance", "measure_luminance", None, {"grey": 128}),
        ("measure check", "check", None, {"skip_check": "noise"}),
    ],
)  # fmt: skip
def test_a_script_gets_the_json_and_the_files_of_the_command(
    islctl, monkeypatch, tmp_path, command, method, device, keywords
):
    islctl(f"--sim -b {EXAMPLE} apply")
    line = f"--sim --json -b {EXAMPLE} {command}" + f" -d {device}" * bool(device)
    printed, written = islctl(line, *flags(keywords)).json, files()

    (tmp_path / "script").mkdir(), monkeypatch.chdir(tmp_path / "script")
    monkeypatch.setenv("ISLCTL_STATE_DIR", str(tmp_path / "script/state"))
    islctl(f"--sim -b {EXAMPLE} apply")
    with as_islctl_opens(EXAMPLE) as board, Station(board) as station:
        result = getattr(station, method)(device, **keywords)
    assert json.loads(json.dumps(result.as_json())) == printed
    assert files() == written
    assert len(written) == sum(str(value).startswith("out.") for value in keywords.values())


def test_the_panel_table_gives_the_defaults_and_a_keyword_wins(sim):
    path = "srgb.toml"
    Path(path).write_text(EXAMPLE.read_text().replace("target = 2.2", 'target = "srgb"'))
    board = Board.open(path, simulate=sim)
    board.apply()
    assert Station(board).calibrate_gamma().as_json()["gamma"]["target"] == "srgb"
    assert Station(board, target=2.4).verify_gamma().as_json()["gamma"]["target"] == 2.4
    wanted = Station(board, target=2.4).verify_gamma(target="bt1886", taps=None)
    assert (wanted.as_json()["gamma"]["target"], wanted.passed) == ("bt1886", False)
    assert str(wanted) == f"FAIL: {wanted.reason}"


def test_a_sensor_of_the_users_own_reads_in_the_unit_of_the_limit(board, sim):
    lcd = lcd_on(sim, Wires(board["pmic"], board["gamma"], board["backlight"]))
    lcd.display.show(Picture("dot")), sim.clock.sleep(1)
    station = Station(board, meter=lcd.sensor, display=lcd.display, settle=0, pattern="dot")
    result = station.calibrate_vcom("pmic", limit="-30dB")
    assert (result.passed, result.outcome.reading.unit) == (True, "dB")


def test_a_function_is_a_meter(board, sim):
    station = Station(board, meter=lambda: 1 + abs(sim["pmic"].wr - 99))
    assert station.calibrate_vcom("pmic").outcome.code == 99


def test_a_panel_that_is_off_is_refused_and_not_recorded(board):
    board.power_off()
    with pytest.raises(InputError, match="powered off"):
        Station(board).calibrate("pmic", serial="1", record="log")
    assert Path("log").read_text() == ""


def test_an_error_is_recorded_and_kept_in_the_result(board):
    station = Station(board, meter="false")
    with pytest.raises(MeterError) as raised:
        station.calibrate_vcom("pmic", serial="1", record="log")
    assert json.loads(Path("log").read_text())["result"] == "ERROR"
    assert station.result.as_json()["error"] == {"kind": "meter", "message": str(raised.value)}


def test_a_record_that_fails_after_the_store_loses_neither_verdict_nor_report(board, sim):
    class Spoiler(Listener):
        def progress(self, step, done, expected):
            if done == 1:
                Path("log").unlink(), Path("log").mkdir()

    station = Station(board, listener=Spoiler())
    with pytest.raises(HardwareError, match="The record was"):
        station.calibrate("pmic", gamma_device="none", store=True, serial="1", record="log", report="r.html")  # fmt: skip
    assert (station.result.passed, sim["pmic"].eeprom_writes) == (True, 1)
    assert "PASS" in Path("r.html").read_text()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"meter": "ca-410:/dev/ttyACM0"}, "Did you mean 'ca410:'"),
        ({"meter": "CA 410:/dev/ttyACM0"}, "Did you mean 'ca410:'"),
        ({"meter": "cs200:/dev/ttyACM0"}, "unknown meter"),
        ({"meter": "ca410"}, "ca410:PORT"),
        ({"meter": "manual:x"}, "like manual"),
        ({"meter": "true", "display": "frame-buffer:/dev/fb1", "size": "8x8"}, "unknown display"),
        ({"meter": "true", "settle": "soon"}, "--settle"),
    ],
)
def test_a_mistyped_option_is_refused_and_never_reaches_the_shell(islctl, keywords, words):
    result = islctl("--sim --trace -d pmic vcom calibrate", *flags(keywords))
    assert (result.status, words in result.err) == (2, True), result.err


def test_a_keyword_that_no_command_has_is_refused(board):
    with pytest.raises(InputError, match="Did you mean 'target'"):
        Station(board).verify_gamma(targt=2.4)
    with pytest.raises(InputError, match="unknown option 'store'"):
        Station(board).calibrate_gamma(store=True)


@pytest.mark.parametrize("keywords", [{"limt": "3%"}, {"settle": "soon"}])
def test_a_refused_keyword_leaves_no_pass_as_the_latest_result(board, keywords):
    station = Station(board, meter="sim")
    assert station.calibrate_vcom("pmic").passed
    with pytest.raises(InputError):
        station.calibrate_vcom("pmic", **keywords)
    assert (station.result.passed, station.result.outcome) == (False, None)


def test_a_new_meter_is_one_module_and_one_line(islctl, monkeypatch, request):
    METERS.append(Instrument("scope:BEST", "Acme Flickerscope", Flickerscope))
    request.addfinalizer(METERS.pop)

    islctl(f"--sim -b {EXAMPLE} apply")
    board = as_islctl_opens(EXAMPLE)
    monkeypatch.setattr(Flickerscope, "vcom", board["pmic"].get_code)
    keywords = {"display": "sim", "pattern": "dot", "gamma_device": "none", "settle": 0}
    line = f"--sim --json -b {EXAMPLE} -d pmic calibrate --meter scope:111 --report a.html"
    assert islctl(line, *flags(keywords)).json["code"] == 111
    result = Station(board, meter="scope:140").calibrate("pmic", report="b.html", **keywords)
    assert (result.as_json()["code"], Path("flickerscope").read_text()) == (140, "closed")
    assert all("Acme Flickerscope" in Path(name).read_text() for name in ("a.html", "b.html"))


def test_the_production_line_example_runs():
    script = [sys.executable, ROOT / "examples/production_line.py", EXAMPLE]
    done = subprocess.run(script, input="P1\n\nP/2\nP1\n", capture_output=True, text=True)
    assert done.stdout == "P1 PASS\nP/2 PASS\nP1 PASS\n", done.stderr
    records = [json.loads(line) for line in Path("panels.jsonl").read_text().splitlines()]
    assert [(record["serial"], record["stored"]) for record in records] == [("P1", True), ("P/2", True), ("P1", True)]  # fmt: skip
    assert records[0]["code"] == records[2]["code"] != records[1]["code"]
    assert "P/2" in Path("P-2.html").read_text()


@pytest.mark.parametrize(
    "keywords",
    [
        {"store": "no"},
        {"pattern": "dots"},
        {"fixed_gamma": True, "centre": 7.5},
        {"output": "table.csv", "gamma_device": "none"},
        {"output": "log.csv", "serial": "1", "record": "log.csv"},
        {"store": True, "serial": b"P1", "record": "log"},
        {
            "store": True,
            "save": True,
            "meter": SimpleNamespace(flicker=lambda: 1),
            "display": "sim",
        },
        {"store": True, "save": True, "meter": "true", "display": print},
    ],
)
def test_a_keyword_that_cannot_work_is_refused_before_anything_moves(board, transfers, keywords):
    transfers.clear()
    with pytest.raises(InputError):
        Station(board).calibrate("pmic", **keywords)
    assert [transfer for transfer in transfers if transfer.is_write] == []


def test_a_pipe_or_a_terminal_is_refused_as_the_record_file(board, transfers, request):
    os.mkfifo("pipe")
    ends = os.openpty()
    request.addfinalizer(lambda: list(map(os.close, ends)))
    transfers.clear()
    for path in ("pipe", os.ttyname(ends[1]), os.devnull):
        with pytest.raises(InputError, match="not a plain file"):
            Station(board, meter="sim").calibrate_vcom("pmic", store=True, serial="1", record=path)
    assert [transfer for transfer in transfers if transfer.is_write] == []


def test_the_model_may_be_the_stations_or_one_panels(board):
    keywords = {"meter": "sim", "serial": "1", "record": "log"}
    Station(board).calibrate_vcom("pmic", **keywords)
    Station(board, model="A").calibrate_vcom("pmic", **keywords)
    Station(board, model="A").calibrate_vcom("pmic", model="B", **keywords)
    lines = Path("log").read_text().splitlines()
    assert [json.loads(line).get("model") for line in lines] == [None, "A", "B"]


def test_keywords_may_be_tuples_paths_and_numbers(board):
    taps, path = board.config.panel.taps, Path("table.csv")
    result = Station(board, taps=taps, channels=("A-I", "J-R"), centre=7.5).calibrate_gamma(output=path)  # fmt: skip
    assert (result.passed, path.exists()) == (True, True)


def test_a_dry_run_stores_nothing_and_writes_no_file(board, sim):
    dry = Board.open(EXAMPLE, simulate=sim, dry_run=True)
    result = Station(dry, meter="sim").calibrate_vcom("pmic", store=True, serial="1", record="log")
    assert (result.as_json()["dry_run"], sim["pmic"].eeprom_writes) == (True, 0)
    assert not Path("log").exists()
