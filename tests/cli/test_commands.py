import json
import subprocess
from pathlib import Path

import pytest

from tests.docs.cli_reference import commands
from tests.support import ISLCTL, RIG_BOARD, ROOT, board_file

TARGET = f"{ROOT}/examples/vt-synthetic.csv --taps 0,8,32,64,128,192,224,247,255 --centre 7.5V"


@pytest.fixture
def models(islctl):
    return lambda: islctl("sim state --json").json["devices"]


@pytest.mark.parametrize("path", [" ".join(path) for path, _ in commands()])
def test_every_help_has_an_example(islctl, path):
    result = islctl(f"{path} --help")
    assert (result.status, "Example:" in result.out) == (0, True)
    assert "...\n" not in result.out.partition("Commands:")[2]  # a summary that was cut short


def test_a_misspelt_command_gets_a_suggestion(islctl):
    assert "Did you mean 'status'?" in islctl("stauts").err


def test_shared_options_work_anywhere_and_the_json_is_as_documented(islctl):
    expected = {
        "ok": True,
        "devices": {
            "pmic": {"chip": "ISL97649A", "code": 140, "volts": 4.0346, "stored_code": 128}
        },
    }
    assert islctl("vcom --sim set 0x8c -d PMIC").status == 0
    assert (
        islctl("--json --sim -d pmic vcom get").json
        == islctl("vcom get -d pmic --sim --json").json
        == expected
    )


@pytest.mark.parametrize(
    ("step", "code"), [("-5", 123), ("-0x0b", 117), ("-20mV", 125), ("5-", 123), ("+5", 133)]
)
def test_a_step_down_is_not_taken_for_an_option(islctl, step, code):
    assert islctl(f"--sim vcom set {step} -d pmic --json").json["devices"]["pmic"]["code"] == code


@pytest.mark.parametrize(
    "line",
    [
        *(
            "-d pmic vcom set 3.9",
            "-d pmic vcom set 5V",
            "-d pmic vcom set nan",
            "-d pmic vcom set",
            "vcom set 1",
        ),
        *(
            "-d nope status",
            "-d backlight vcom get",
            "-d gamma vcom store -y",
            "-d pmic vcom store 140",
        ),
        *(
            "gamma set A=1 B=9999",
            "gamma set A=1 A=2",
            "gamma set A=1 a=2",
            "gamma set 5",
            "gamma load none.csv",
            "gamma export g.csv",
        ),
        *(
            "backlight set 101%",
            "backlight set 1 --fade nan",
            "backlight set 1 --fade -1s",
            "backlight set 9 --perceptual",
        ),
        *(
            "backlight channels 6",
            "backlight mode fast",
            "backlight config --short-threshold 5V",
            "backlight current 99mA",
        ),
        *(
            "--chip isl97649b --i2c 1 status",
            "--chip el5625 --i2c 1 status",
            "--i2c 1 status",
            "apply none.toml",
        ),
        *(
            "-d pmic vcom tune",
            "-d pmic vcom sweep --to 255",
            "-d pmic vcom sweep --meter sim -o none/s.csv",
        ),
        *(
            "-d pmic vcom sweep --meter sim --plot s.gif",
            "-d pmic vcom calibrate --meter sim --store",
        ),
        *(
            "-d pmic vcom calibrate --meter sim --limit low",
            "-d pmic vcom calibrate --meter sim --serial 1",
        ),
        *(
            "pattern dot",
            "pattern dot --display sim -o p.png",
            "pattern dot --size 0x5",
            "pattern dot --size 8x8 -o p.jpg",
            "sim fault dead-strings",
            "bogus",
            "status --bogus",
        ),
        f"gamma curve {TARGET} -o {TARGET.split()[0]} --dry-run",
        "design boost --chip isl78419 --vin 5V --vout 3V --load 1mA",
        "design vcom --chip isl24201 --avdd 15V --min 6V --max 8V --r-set 0",
        "design vcom --chip isl24201 --avdd 15V --min 6V --max 16V",
        "design vcom --chip el5625 --avdd 15V --min 6V --max 8V",
        *(
            "design ldo --vin 2.5V --vout 3V --load 1mA",
            "design pump --avdd 8V --vgl 6V",
            "design timing",
        ),
        *(
            "design timing --gpm-slew 99 --gpm-load 4n7",
            "design backlight --current 0",
            "design thermal --supply nan",
        ),
    ],
)
def test_bad_input_exits_2_as_json_with_nothing_written(islctl, line):
    result = islctl(f"--sim --trace --json {line}")
    assert (result.status, result.json["ok"]) == (2, False)
    assert result.json["error"].keys() == {"kind", "message"}
    assert "@0x" not in result.err and "spidev" not in result.err


def test_the_board_comes_from_the_option_then_the_environment(islctl, monkeypatch):
    assert "islctl init" in islctl("status").err
    monkeypatch.setenv("ISLCTL_BOARD", str(RIG_BOARD))
    assert "gamma2" in islctl("--sim status --json").json["devices"]
    other = board_file('devices.only = { chip = "ISL78419", i2c = 1 }')
    assert list(islctl("--sim status --json -b", other).json["devices"]) == ["only"]


def test_one_chip_needs_no_board_and_the_trace_goes_to_stderr(islctl):
    result = islctl("--sim --chip isl24201 --i2c 2 --trace vcom set 0xa4")
    assert result.err.splitlines() == [
        "i2c-2 r1@0x4f -> 0x80  # 0.0 ms DAC",
        "i2c-2 w1@0x4e 0xa5  # 0.2 ms DAC",
        "i2c-2 r1@0x4f -> 0xa4  # 0.4 ms DAC",
    ]
    assert result.out == "calibrator  ISL24201  VCOM 164\n"


def test_an_el5625_whose_vcom_is_unused_needs_no_device_option(islctl):
    board = board_file(
        'devices.p = { chip = "ISL78419", i2c = 1 }\ndevices.g = { chip = "EL5625", spi = "/dev/s" }'
    )
    assert list(islctl("--sim --json vcom set 5 -b", board).json["devices"]) == ["p"]


def test_store_states_the_write_and_asks(islctl, models):
    refused = islctl("--sim -d pmic vcom store 3.9V", typed="n\n")
    assert ("119 = 3.9018 V" in refused.err, models()["pmic"]["eeprom_writes"]) == (True, 0)
    assert "verified" in islctl("--sim -d pmic vcom store 3.9V", typed="y\n").out
    assert "already" in islctl("--sim -d pmic vcom store --yes").out
    assert (models()["pmic"]["ivr"], models()["pmic"]["eeprom_writes"]) == (119, 1)
    result = islctl("--sim -d calibrator vcom store 9 --yes")
    assert ("power cycle" in result.out, result.err) == (True, "")


@pytest.mark.parametrize(
    "line",
    [
        "apply",
        "restore",
        "-d pmic vcom store 30",
        "-d pmic vcom set +1",
        "gamma reset",
        "backlight set 9 --fade 1s",
    ],
)
def test_a_dry_run_prints_the_writes_of_a_real_run_and_makes_none(islctl, models, line):
    islctl("--sim -d pmic vcom set 99")
    before = models()
    writes = islctl(f"--sim --dry-run --json {line}").json["writes"]
    assert models() == before
    real = islctl(f"--sim --trace {line}", typed="y\n").err.splitlines()
    assert writes and all(any(f"{write}  # " in each for each in real) for write in writes)


@pytest.mark.parametrize(
    "line",
    [
        *(
            "init el5625",
            "save",
            "save p.toml",
            "pattern dot --size 2x2",
            "gamma export g.csv",
            "gamma plot g.png",
        ),
        f"gamma curve {TARGET} -o g.csv",
        "-d pmic vcom sweep --meter sim --step 50 -o s.csv --plot s.svg",
        "-d pmic vcom calibrate --meter sim --serial 1 --record r.jsonl",
    ],
)
def test_a_dry_run_makes_no_file(islctl, line):
    islctl("--sim apply"), islctl("--sim backlight set 9")
    before = set(Path().rglob("*"))
    assert (islctl(f"--sim --dry-run {line}").status, set(Path().rglob("*"))) == (0, before)
    assert (islctl(f"--sim {line}").status, set(Path().rglob("*")) > before) == (0, True)


def test_a_failed_device_has_its_own_error_and_the_rest_are_set(islctl):
    islctl("sim fault absent -d cluster")
    result = islctl("--sim apply --json")
    assert (result.status, result.json["ok"]) == (1, False)
    assert (
        result.json["devices"]["cluster"]["error"]["kind"]
        == result.json["error"]["kind"]
        == "no-answer"
    )
    assert result.json["devices"]["backlight"]["on"]


def test_faults_exit_3_until_they_are_retried(islctl):
    islctl("--sim apply"), islctl("sim fault dead-strings 2,4")
    assert [
        islctl(f"--sim {line}").status for line in ("status", "backlight faults", "backlight set 9")
    ] == [3, 3, 0]
    light = islctl("--sim backlight faults --json").json["devices"]["backlight"]
    assert (light["faults"], light["failed_channels"]) == (["string-failure"], [2, 4])
    islctl("sim fault none")
    assert [islctl(f"--sim backlight faults {flag}").status for flag in ("--clear", "--retry")] == [
        3,
        0,
    ]


def test_every_backlight_setting_has_a_command(islctl):
    for line in (
        "on",
        "mode dpst",
        "channels 0-2,5",
        "current 10mA",
        "set 50% --perceptual",
        "config --switching-frequency 600k --short-threshold off",
    ):
        assert islctl(f"--sim backlight {line}").status == 0
    assert islctl("--sim backlight get --json").json["devices"]["backlight"] == {
        "chip": "ISL97635A",
        "on": True,
        "mode": "dpst",
        "brightness_code": 47,
        "brightness": 0.1843,
        "perceptual": 0.5002,
        "level_code": None,
        "current_code": 128,
        "current": 0.0100372,
        "channels": [0, 1, 2, 5],
        "switching_frequency": 600e3,
        "short_threshold": None,
        "faults": [],
        "failed_channels": [],
        "revision": 0,
    }


def test_the_simulator_keeps_its_state_until_it_is_told_not_to(islctl, models):
    (
        islctl("--sim -d pmic vcom store 100 -y"),
        islctl("--sim apply"),
        islctl("sim power-cycle --reboot"),
    )
    assert (models()["pmic"]["wr"], islctl("--sim gamma get").out.count("unknown")) == (100, 19)
    islctl("sim reset")
    assert models()["pmic"]["ivr"] == 128


def test_a_curve_goes_through_a_table_to_the_chip(islctl, models):
    references = islctl(f"--sim --json gamma curve {TARGET} --channels R-A -o g.xlsx").json[
        "references"
    ]
    assert models()["gamma"]["words"] == 0
    islctl("--sim gamma load g.xlsx")
    assert models()["gamma"]["codes"][:18] == [each["code"] for each in reversed(references)]


def test_calibration_records_pass_fail_and_error(islctl, models):
    line = "--sim -d pmic vcom calibrate --store --yes --record log --serial"
    statuses = [
        islctl(line, "=A1", "--meter", "false").status,
        islctl(line, "B", "--meter", "sim", "--limit", "0.1%").status,
        islctl(line, "C", "--meter", "sim", "--limit", "3%").status,
    ]
    records = [json.loads(each) for each in Path("log").read_text().splitlines()]
    assert (statuses, models()["pmic"]["eeprom_writes"]) == ([1, 3, 0], 1)
    assert [(each["serial"], each["result"]) for each in records] == [
        ("=A1", "ERROR"),
        ("B", "FAIL"),
        ("C", "PASS"),
    ]


def test_vcom_calibrate_needs_a_meter_except_on_the_simulator(islctl):
    refused = islctl("--chip isl78419 --i2c /no/such/bus vcom calibrate")
    assert (refused.status, "--meter" in refused.err) == (2, True)
    islctl("--sim apply")
    assert islctl("--sim -d pmic vcom calibrate").status == 0


def test_a_person_can_be_the_meter_and_a_sweep_cut_short_keeps_its_readings(islctl, models):
    result = islctl(
        "--sim -d pmic vcom sweep --from 50 --to 40 --step 5 --meter manual -o s.csv",
        typed="4,5%\noops\n3%\n",
    )
    assert (result.status, models()["pmic"]["wr"]) == (1, 128)
    assert (
        Path("s.csv").read_text() == "code,volts,flicker,unit\n50,3.4654,4.5,%\n45,3.4338,3.0,%\n"
    )


def test_check_and_design_exit_3_for_a_broken_limit(islctl):
    board = board_file('devices.b = { chip = "ISL97635A", i2c = 1, r_set = "10k" }')
    assert [islctl(f"{name} -b {board} --sim").status for name in ("check", "doctor")] == [3, 3]
    result = islctl("design vcom --chip isl78419 --avdd 8V --min 3V --max 4V --r-set 1k --json")
    broken = [each["value"] for each in result.json["findings"] if each["status"] == "broken"]
    assert (result.status, broken[0]) == (3, pytest.approx(400e-6))


def test_the_fault_command_gets_its_details_as_data(islctl):
    board = board_file('devices."$(touch pwned)" = { chip = "ISL97635A", i2c = 1 }')
    islctl("sim fault overheated -b", board)
    result = islctl(
        "--sim --json monitor --count 3 --interval 10ms -b",
        board,
        "--on-fault",
        'echo "$ISLCTL_FAULT_DEVICE $ISLCTL_FAULT" >>seen',
    )
    assert [json.loads(line)["fault"] for line in result.out.splitlines()] == [
        "thermal-shutdown",
        None,
    ]
    assert (Path("seen").read_text(), Path("pwned").exists()) == (
        "$(touch pwned) thermal-shutdown\n",
        False,
    )


def test_detect_needs_one_bus(islctl):
    assert islctl("--sim detect").status == 2
    states = [each["state"] for each in islctl("--sim --json detect --i2c 3").json["addresses"]]
    assert states == ["answers", "silent", "silent", "silent"]


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("vcom ca", "calibrate"),
        ("--sim -d cl", "cluster"),
        ("status --dr", "--dry-run"),
        ("init isl78419 EL", "el5625"),
        ("--chip isl7", "isl78419"),
    ],
)
def test_shell_completion(islctl, monkeypatch, words, offered):
    assert "_ISLCTL_COMPLETE=bash_complete" in islctl("completion bash").out
    monkeypatch.setenv("_ISLCTL_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"islctl {words}")
    monkeypatch.setenv("COMP_CWORD", str(len(words.split())))
    assert subprocess.check_output([ISLCTL], text=True).split() == [f"plain,{offered}"]


def test_the_help_groups_the_commands_by_task(islctl):
    sections = [each.splitlines() for each in islctl("--help").out.split("\n\n")]
    tasks = {heading: [line.split()[0] for line in lines] for heading, *lines in sections}
    assert tasks["Keep it right at every boot:"] == [
        "save",
        "forget",
        "restore",
        "monitor",
        "install",
        "uninstall",
        "export",
    ]
    assert "selftest" in tasks["Bring a board up:"]


def test_a_trace_gives_each_transfers_time_and_register(islctl):
    def comments(line):
        return [
            each.partition("  # ")[2] for each in islctl(f"--sim --trace {line}").err.splitlines()
        ]

    islctl("--sim apply")
    store = comments("-d pmic vcom store 140 --yes")
    assert {"0.0 ms ACR", "0.0 ms WR", "0.0 ms IVR", "25.0 ms IVR", "25.0 ms WR"} <= set(store)
    assert "0.0 ms BRT" in comments("backlight set 9")
    assert [each.split()[-1] for each in comments("gamma set VCOM=900")][-1] == "VCOM"
    names = [each.split()[-1] for each in comments("-d calibrator vcom store 9 --yes")]
    assert (names.count("EEPROM"), "DAC" in names) == (1, True)
