"""A PASS describes the unit as it will ship, and rests on nothing assumed."""

import json
import math
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from isl_drivers import Board, HardwareError, InputError, MeterError
from isl_drivers.calibration import Reading, Station
from isl_drivers.calibration.analysis.panel_model import PanelModel
from isl_drivers.calibration.analysis.targets import Span, Tone
from tests.calibration.flicker_rig import search
from tests.calibration.light import CENTRE, STEP_V, TAP_SETS, GammaRig, Rig
from tests.calibration.line import WAYS, ship
from tests.support import ROOT, board_file, simulated

PMIC = 'devices.pmic = { chip = "ISL78419", i2c = 1 }\n'
KEPT = "--serial 1 --record log --report r.html"


def record():
    return json.loads(Path("log").read_text().splitlines()[-1])


def report():
    return re.sub("<[^>]+>", "", Path("r.html").read_text()).replace("\N{NO-BREAK SPACE}", " ")


def eeprom_writes(islctl):
    return islctl("sim state --json").json["devices"]["pmic"]["eeprom_writes"]


# The gamma fit


@pytest.mark.parametrize("taps", [5, 9])
def test_a_va_panel_from_another_calculation_passes(taps):
    panel = json.loads((ROOT / f"tests/calibration/cases/panel-va-{taps}-taps.json").read_text())
    keys = 'chip = "EL5625", spi = "/dev/spidev0.0", vref_low = "1.6V", vref_high = "13.4V"'
    board, shown = simulated(f"devices.gamma = {{ {keys} }}"), []
    first = [7.5 + volts for volts in panel["first_volts"]]
    board["gamma"].set({n: f"{v}V" for n, v in enumerate([*first[::-1], *(15 - v for v in first)])})

    def light(greys):
        codes = np.array(board.simulator["gamma"].codes[: 2 * taps])
        at_taps = (codes[taps - 1 :: -1] - codes[taps:]) / 2 * 11.8 / 2048
        string = np.array(panel["string"])
        volts = np.interp(string[list(greys)], string[panel["taps"]], at_taps)
        return 300 * np.interp(volts, panel["volts"], panel["light"])

    meter = SimpleNamespace(luminance=lambda: float(light(shown[-1].rgb(2, 2)).mean()))
    rig = Rig(board, meter=meter, display=SimpleNamespace(show=shown.append), taps=panel["taps"])
    assert rig.run("calibrate_gamma").passed
    shares = (light(range(256)) - light([0])) / (light([255]) - light([0]))
    assert abs(255 * shares.clip(0) ** (1 / 2.2) - range(256))[16:].max() < 2


@pytest.mark.parametrize("taps", TAP_SETS, ids=len)
@pytest.mark.parametrize("kind", ["TN", "IPS", "VA"])
def test_each_kind_of_glass_gets_nearly_its_best_table_from_a_straight_line(kind, taps):
    rig = GammaRig(1, taps, kind)
    after, error = rig.calibrate().after, rig.true_error()
    assert error <= rig.least_possible_error(error) + 1
    assert after.passed == (error <= 5)


def test_a_table_that_fails_is_tried_again_in_bounded_steps_and_the_best_is_kept(monkeypatch):
    rig, improve, errors = GammaRig(1, TAP_SETS[0], "VA"), PanelModel.improve, []

    def misled(model, table, *measured):
        """Propose a poor table, a good one, and then poor ones that promise much."""
        errors.append(rig.true_error())
        better, gain = improve(model, table, *measured)
        return (better, gain) if len(errors) == 2 else ([*table[:2], table[2] + 15, *table[3:]], 9)

    monkeypatch.setattr(PanelModel, "improve", misled)
    assert rig.calibrate().after.passed
    assert (errors[1] > 5, len(errors), rig.true_error()) == (True, 3, errors[2])


def test_no_tap_moves_over_16_levels_from_one_measured_table_to_the_next():
    curve = {drive: (drive / 1020) ** 2.2 for drive in range(60, 1020, 60)}  # 4 codes to a level
    model, table = PanelModel((0, 128, 255), [0, 512, 1020], curve), [0, 512, 1020]
    too_bright = {grey: ((grey + 60 * math.sin(math.pi * grey / 128) ** 2 * (grey < 128)) / 255) ** 2.2 for grey in (*range(0, 255, 16), 255)}  # fmt: skip
    better, gain = model.improve(table, too_bright, range(256), 1, Tone(2.2, Span(0, 1)))
    assert (better, gain > 10) == ([0, pytest.approx(512 - 4 * 16, abs=1), 1020], True)


def dc_in_dark_grey(rig):
    """The DC across the crystal at grey 64, less that at grey 128, which VCOM cancels."""

    def dc(grey):
        volts = [rig.lcd._source_volts(rig.lcd._drive(), grey, side) for side in (1, -1)]
        return sum(each - rig.glass.kickback(each) for each in volts) / 2

    return abs(dc(64) - dc(128))


@pytest.mark.parametrize("kind", ["TN", "VA"])
def test_a_makers_table_keeps_its_midpoints_at_every_reading_unless_a_centre_is_given(kind):
    rig, strays = GammaRig(4, TAP_SETS[2], kind), []
    uppers, lowers = np.array(rig.first[8::-1]), np.array(rig.first[9:])

    def note():
        codes = np.array(rig.model.codes[:18])
        assert (np.diff(codes) < 0).all()
        strays.append(abs(codes[9:] - np.interp(codes[8::-1], uppers, lowers)).max() * STEP_V)

    rig.on_reading = note
    assert rig.calibrate().after.passed
    assert (max(strays) < 0.011, dc_in_dark_grey(rig) < 0.008) == (True, True)
    rig.on_reading = lambda: None
    assert "was balanced" in rig.calibrate(centre="7.5V").warnings[0]
    assert (rig.model.codes[3] + rig.model.codes[14], dc_in_dark_grey(rig) > 0.015) == (2 * CENTRE, True)  # fmt: skip


def test_the_board_files_centre_balances_no_table():
    board = Board.open(ROOT / "examples/board.toml", simulate=True)
    board.apply()
    first = board["gamma"].set({"A": "+20"})["A"] + board["gamma"].get_code("R")
    codes = Station(board).calibrate_gamma().outcome.codes
    assert codes["A"] + codes["R"] == first


def test_the_greys_are_judged_at_the_vcom_that_ships():
    rig, codes = GammaRig(0, TAP_SETS[1], "TN", is_whole=True), []
    rig.on_reading = lambda: codes.append(rig.sim["pmic"].wr)
    panel = rig.run("calibrate", "pmic").outcome
    assert (panel.passed, set(codes[-30:])) == (True, {rig.sim["pmic"].wr})


@pytest.mark.parametrize("kind", ["TN", "IPS", "VA"])
def test_a_whole_calibration_takes_no_more_than_100_readings(kind):
    panel = GammaRig(4, TAP_SETS[2], kind, is_whole=True).run("calibrate", "pmic").outcome
    assert (panel.passed, panel.readings <= 100) == (True, True)


# Flicker that is slow to follow VCOM


@pytest.mark.parametrize("seed", range(4))
def test_a_panel_that_takes_100_ms_to_follow_vcom_gets_the_same_code(seed):
    def best(**glass):
        rig = GammaRig(3 + seed, kind="IPS", is_whole=True, **glass)
        return rig.run("calibrate_vcom", "pmic", pattern="dot").outcome.code

    assert abs(best(follow_s=0.1, wander=0.003) - best()) <= 1


@pytest.mark.parametrize("follow_s", [0.1, 0.4, 30])
def test_the_wait_grows_to_a_limit_for_a_meter_that_reads_at_once(follow_s):
    board = simulated(PMIC)
    clock, seen = board.simulator.clock, {"code": 128.0, "at": 0.0}

    def meter():
        left = math.exp((seen["at"] - clock.now()) / follow_s)
        code = board.simulator["pmic"].wr
        seen.update(code=code + left * (seen["code"] - code), at=clock.now())
        return f"{math.hypot(0.5, 0.2 * (seen['code'] - 141)):.4f}%"

    if follow_s < 1:
        assert search(board["pmic"], meter).code == 141
    else:
        with pytest.raises(MeterError, match="do not follow VCOM"):
            search(board["pmic"], meter)


# The backlight


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("dead-strings 0,1,2", "string-failure (strings 0, 1, 2)"),
        ("overheated", "thermal-shutdown"),
        ("overcurrent", "overcurrent"),
        ("no-light", "not-lit"),
    ],
)
def test_any_backlight_fault_is_a_fail_with_its_reason_in_the_record(islctl, fault, words):
    islctl("--sim apply"), islctl(f"sim fault {fault}")
    for line in (f"calibrate --save {KEPT}", "vcom calibrate --meter sim --serial 1 --record log"):
        result = islctl(f"--sim -d pmic {line} --store --yes")
        assert (result.status, record()["result"], record()["stored"]) == (3, "FAIL", False)
        assert all(words in text for text in (result.out, record()["reason"], report()))
    assert [islctl(f"--sim gamma {verb} --limit 99").status for verb in ("verify", "calibrate")] == [3, 3]  # fmt: skip
    assert eeprom_writes(islctl) == 0


def test_a_string_that_dies_halfway_is_not_blamed_on_the_probe():
    rig = GammaRig(3, kind="IPS", is_whole=True)
    rig.on_reading = lambda: rig.readings == 50 and setattr(rig.sim["backlight"], "dead_strings", 1)
    result = rig.run("calibrate", "pmic")
    assert (str(result)[:19], rig.model.codes[:18]) == ("FAIL: the backlight", rig.first)


# Where the gamma table goes


def test_a_store_that_would_discard_the_fitted_table_is_refused_first(islctl):
    islctl("--sim apply")
    result = islctl(f"--sim --trace -d pmic calibrate --store {KEPT}")
    assert (result.status, "spi" in result.err, "[y/N]" in result.err) == (2, False, False)
    assert all(way.split()[0] in result.err for way in WAYS)
    assert (Path("log").exists(), eeprom_writes(islctl)) == (False, 0)


@pytest.mark.parametrize(
    ("options", "table", "words"),
    [
        ("--save", {"fitted": True, "saved": True, "file": None}, "saved on the computer"),
        ("-o t.csv", {"fitted": True, "saved": False, "file": "t.csv"}, "written to t.csv"),
        ("--fixed-gamma --gamma-limit 60", {"fitted": False, "saved": False, "file": None}, "starts up with"),
        ("--gamma-device none", None, "Gamma tableNot measured"),
    ],
)  # fmt: skip
def test_the_record_and_the_report_say_where_the_table_went(islctl, options, table, words):
    islctl("--sim apply")
    assert islctl(f"--sim -d pmic calibrate --store --yes {options} {KEPT}").status == 0
    assert (record().get("gamma_table"), words in report()) == (table, True)


@pytest.mark.parametrize("way", WAYS)
def test_a_unit_that_passed_is_within_its_limits_after_a_reboot(way):
    seeds = range(1, 5 if way == "--fixed-gamma" else 3)  # the board's own table suits only some
    passed = [unit for unit in (ship(way, seed) for seed in seeds) if unit.has_passed]
    assert max(unit.flicker for unit in passed) <= 1
    assert way == "--gamma-device none" or max(unit.levels for unit in passed) <= 5


def test_fixed_gamma_judges_what_a_boot_gives_and_not_what_is_set(islctl):
    islctl("--sim apply"), islctl("--sim gamma calibrate")
    assert islctl("--sim -d pmic calibrate --fixed-gamma").status == 3
    islctl("--sim apply"), islctl("--sim gamma calibrate"), islctl("--sim save")
    islctl("--sim apply --defaults")
    assert islctl("--sim -d pmic calibrate --fixed-gamma").status == 0


def test_fixed_gamma_needs_a_table_at_boot():
    board = simulated(PMIC + 'devices.gamma = { chip = "EL5625", spi = "/dev/spidev0.0" }')
    with pytest.raises(InputError, match="no whole table"):
        Station(board).calibrate("pmic", fixed_gamma=True)


@pytest.mark.parametrize("way", ["output", "save"])
def test_a_table_that_cannot_be_kept_is_no_pass(way, monkeypatch):
    def full(*_, **__):
        raise HardwareError("the disk is full.", kind="file")

    board = Board.open(ROOT / "examples/board.toml", simulate=True)
    board.apply()
    monkeypatch.setattr(board, "save", full)
    monkeypatch.setattr("isl_drivers.calibration.station._verdict.write_gamma_table", full)
    station, options = Station(board), {way: "t.csv" if way == "output" else True}
    with pytest.raises(HardwareError, match="full"):
        station.calibrate("pmic", store=True, serial="1", record="log", **options)
    assert (record()["result"], station.result.passed) == ("ERROR", False)
    assert (record().get("stored", False), board.simulator["pmic"].eeprom_writes) == (False, 0)


def test_a_table_that_is_saved_with_a_store_is_known_for_this_panels_at_boot(islctl):
    islctl("sim next-panel --seed 2"), islctl("--sim apply")
    assert islctl("--sim -d pmic calibrate --store --yes --save").status == 0
    islctl("sim power-cycle --reboot")
    assert islctl("--sim --json restore").json.get("warnings", []) == []


def test_a_table_that_fails_does_not_replace_one_that_passed(islctl):
    islctl("--sim apply"), islctl("--sim -d pmic calibrate -o t.csv")
    passed = Path("t.csv").read_text()
    result = islctl(
        "--sim -d pmic calibrate -o t.csv --target 2.6 --gamma-limit 0.1 --serial 1 --record log"
    )
    assert (result.status, Path("t.csv").read_text()) == (3, passed)
    assert Path("t.failed.csv").read_text() != passed
    assert (record()["gamma_table"]["file"], "t.failed.csv" in result.out) == ("t.failed.csv", True)


@pytest.mark.parametrize(
    ("options", "lost"),
    [("", ["VCOM", "gamma table"]), ("-o t.csv", ["VCOM"]), ("--save", []), ("--store --yes -o t.csv", [])],
)  # fmt: skip
def test_a_recorded_pass_says_what_a_boot_will_lack(islctl, options, lost):
    islctl("--sim apply")
    result = islctl(f"--sim -d pmic calibrate {options} {KEPT}")
    for text in (result.err, str(record()["warnings"]), report()):
        assert re.findall("his (VCOM|gamma table) was not kept", text) == lost


@pytest.mark.parametrize("line", ["vcom calibrate --meter sim", "calibrate --gamma-device none"])
def test_a_vcom_is_not_kept_if_it_was_found_under_a_table_that_no_boot_gives(islctl, line):
    islctl("--sim apply"), islctl("--sim gamma set E=+9")
    refused = islctl(f"--sim -d pmic {line} --store --yes")
    assert (refused.status, "another table" in refused.err, eeprom_writes(islctl)) == (2, True, 0)
    tried = islctl(f"--sim -d pmic {line}")
    assert (tried.status, "another table" in tried.err) == (0, True)
    islctl("--sim save")
    assert islctl(f"--sim -d pmic {line} --store --yes").status == 0


def test_a_dead_string_cannot_hide_behind_a_mask_that_no_boot_gives(islctl):
    for line in ("--sim apply", "sim fault dead-strings 2", "--sim backlight channels 0,1,3-5"):
        islctl(line)
    refused = islctl("--sim -d pmic calibrate --store --yes --save")
    assert (refused.status, "other strings" in refused.err, eeprom_writes(islctl)) == (2, True, 0)
    islctl("--sim save")
    assert islctl("--sim -d pmic calibrate --store --yes --save").status == 0


def test_a_station_does_not_judge_the_table_that_another_panel_left_on_it(islctl):
    islctl("--sim apply"), islctl("--sim -d pmic calibrate --store --yes --save")
    islctl("sim next-panel --seed 1"), islctl("--sim apply --defaults")
    refused = islctl("--sim -d pmic calibrate --fixed-gamma --store --yes")
    assert (refused.status, "saved for another panel" in refused.err) == (2, True)
    islctl("--sim forget gamma --yes")
    assert islctl("--sim -d pmic calibrate --fixed-gamma --store --yes").status == 3


def test_a_table_gets_its_own_name_only_once_vcom_is_stored(islctl):
    islctl("--sim apply"), islctl("--sim -d pmic calibrate --store --yes -o t.csv")
    passed = Path("t.csv").read_text()
    assert not Path("t.failed.csv").exists()
    for line in ("sim next-panel --seed 5", "--sim apply", "-d pmic sim fault supply-low"):
        assert islctl(line).status == 0
    assert islctl(f"--sim -d pmic calibrate --store --yes -o t.csv {KEPT}").status == 1
    assert Path("t.csv").read_text() == passed != Path("t.failed.csv").read_text()
    assert (record()["result"], record()["gamma_table"]["file"]) == ("ERROR", "t.failed.csv")


def test_a_fit_of_gamma_alone_says_that_vcom_must_follow(islctl):
    islctl("--sim apply")
    assert "calibrate VCOM again" in islctl("--sim gamma calibrate").err


# Limits


@pytest.mark.parametrize(
    ("typed", "limit"),
    [("2,5 %", (2.5, "%")), (" .5%", (0.5, "%")), ("-40db", (-40, "dB")), ("\N{MINUS SIGN}40 DB", (-40, "dB"))],
)  # fmt: skip
def test_the_board_files_limit_may_be_typed_as_the_option_is(typed, limit):
    board = simulated(PMIC + f'panel.flicker_limit = "{typed}"')
    assert Station(board, meter="sim", display="sim").calibrate_vcom().outcome.limit == limit


def v_meter(board, floor, unit):
    model = board.simulator["pmic"]

    def meter():
        level = math.hypot(floor, floor * (model.wr - 99) / 20)
        return Reading(20 * math.log10(level) if unit == "dB" else level, unit)

    return meter


@pytest.mark.parametrize(
    ("floor", "unit", "limit", "passes"),
    [(40, "%", 10, False), (9, "%", 10, True), (0.03, "dB", -32, False), (0.02, "dB", -32, True)],
)
def test_with_no_limit_flicker_is_held_to_the_projects_own(floor, unit, limit, passes):
    board = simulated(PMIC)
    result = Station(board, meter=v_meter(board, floor, unit)).calibrate_vcom(store=True)
    assert (result.passed, board.simulator["pmic"].eeprom_writes) == (passes, passes)
    assert (result.fields["limit"], result.fields["default_limit"]) == (limit, True)
    assert passes or "this project's choice" in result.reason


@pytest.mark.parametrize(("unit", "limit"), [("", "3%"), ("%", "3%"), ("", "3")])
def test_the_record_says_if_a_reading_was_only_taken_to_be_in_the_limits_unit(unit, limit):
    board = simulated(PMIC)
    station = Station(board, meter=v_meter(board, 1, unit))
    station.calibrate_vcom(limit=limit, serial="1", record="log")
    assert ("taken to read in %" in str(record()["warnings"])) == ((unit, limit) == ("", "3%"))


def test_the_default_limit_is_labelled_and_the_board_file_replaces_both(islctl):
    islctl("--sim apply")
    printed = islctl(f"--sim -d pmic calibrate --gamma-device none {KEPT}").out
    assert all(
        "this project's choice" in text.replace("&#x27;", "'") for text in (printed, report())
    )
    text = (ROOT / "examples/board.toml").read_text()
    Path("b.toml").write_text(
        text.replace("target = 2.2", 'flicker_limit = "0.01%"\ngamma_limit = 0.5')
    )
    islctl("--sim -b b.toml apply")
    result = islctl("--sim -b b.toml --json calibrate").json
    assert (result["limit"], result["default_limit"], result["gamma"]["limit"]) == (
        0.01,
        False,
        0.5,
    )
    assert islctl("--sim -b b.toml calibrate --limit 1% --gamma-limit 5").status == 0


@pytest.mark.parametrize("unit", ["V", ""])
def test_a_reading_with_no_default_limit_is_stored_but_never_called_a_pass(unit):
    board = simulated(PMIC)
    station = Station(board, meter=v_meter(board, 0.01, unit))
    with pytest.raises(InputError, match="--limit"):
        station.calibrate_vcom(store=True, serial="1", record="log")
    assert (Path("log").read_text(), board.simulator["pmic"].wr) == ("", 128)
    result = station.calibrate_vcom(store=True)
    assert (board.simulator["pmic"].ivr, result.as_json()["ok"]) == (99, True)
    assert (result.passed, result.outcome.passed, "PASS" in f"{result}{result.as_json()}") == (False,) * 3  # fmt: skip
    assert station.calibrate_vcom(limit=f"0.02{unit}", serial="1", record="log").passed


def test_the_command_exits_0_with_no_verdict_for_a_reading_with_no_unit(islctl):
    meter = "echo $(( $(cat code) > 99 ? $(cat code) - 97 : 101 - $(cat code) ))"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "isl_drivers.calibration.procedures.vcom.set_vcom",
            lambda output, code, _: Path("code").write_text(str(output.set_code(code))),
        )
        result = islctl("--sim -d pmic vcom calibrate --store --yes --meter", meter)
    assert (result.status, "PASS" in result.out, "UNJUDGED" in result.out) == (0, False, True)
    assert eeprom_writes(islctl) == 1


# The dark level, and the guard on VCOM


def test_a_sensor_whose_dark_level_cannot_be_measured_is_refused():
    rig = GammaRig(0)
    board = simulated(PMIC)
    for method in ("calibrate_vcom", "sweep_vcom", "measure_flicker"):
        with pytest.raises(InputError, match="--dark"):
            getattr(Station(board, meter=rig.lcd.sensor), method)()
    rig.options["dark"] = None
    with pytest.raises(InputError, match="--dark"):
        rig.verify(target="bt1886")  # which is scaled to black's own light
    assert rig.calibrate().after.passed  # a power law is the same whatever the dark level


@pytest.mark.parametrize(
    ("keys", "least", "most"),
    [("", 6.2, 8.2), (', vcom_min = "4V"', 4, 8.2), (', vcom_min = "4V", vcom_max = "11V"', 4, 11)],
)
@pytest.mark.parametrize("method", ["calibrate_vcom", "sweep_vcom"])
def test_with_no_display_vcom_stays_within_1_v_unless_a_range_is_given(method, keys, least, most):
    chip = f'chip = "EL5625", spi = "/dev/spidev0.0", vref_low = "2V", vref_high = "13V"{keys}'
    board, seen = simulated(f"devices.gamma = {{ {chip} }}"), []
    board.vcom("gamma").set("7.2V")

    def meter():
        seen.append(board.vcom("gamma").get_volts())
        return f"{math.hypot(1, 20 * (seen[-1] - 7.4)):.4f}%"

    getattr(Station(board, meter=meter), method)(**{"step": 50} if method == "sweep_vcom" else {})
    slack = 0.3 * (most - least)  # a search need not go to the very ends
    assert least - 0.01 <= min(seen) <= least + slack
    assert most - slack <= max(seen) <= most + 0.01


@pytest.mark.parametrize(
    ("keys", "least", "most"),
    [("", 36, 164), (", vcom_min = 5", 5, 164), (", vcom_min = 0, vcom_max = 255", 0, 255)],
)
@pytest.mark.parametrize("method", ["calibrate_vcom", "sweep_vcom"])
def test_with_no_volts_vcom_stays_within_64_codes_unless_a_range_is_given(method, keys, least, most):  # fmt: skip
    board, seen = simulated(f'devices.pmic = {{ chip = "ISL78419", i2c = 1{keys} }}'), []
    board["pmic"].set_code(100)

    def meter():
        seen.append(board.simulator["pmic"].wr)
        return f"{math.hypot(1, 0.2 * (seen[-1] - 120)):.4f}%"

    result = getattr(Station(board, meter=meter), method)()
    slack = 0.3 * (most - least)  # a search need not go to the very ends
    assert (least <= min(seen) <= least + slack, most - slack <= max(seen) <= most) == (True, True)
    assert (f"only from code {least} to {most}" in "".join(result.warnings)) == (most < 255)


# A link of limited range


def test_verify_does_not_pass_a_table_that_is_right_only_through_a_limited_range():
    rig = GammaRig(1, kind="IPS", limited_range=True)
    rig.calibrate(skip_check="full-range", limit=12)
    table = list(rig.model.codes)
    assert rig.verify(skip_check="full-range", limit=12).passed
    with pytest.raises(MeterError, match="its full-range check"):
        rig.verify(limit=12)
    assert rig.model.codes == table


def test_verify_says_so_when_it_cannot_check_the_range():
    rig = GammaRig(1, kind="IPS")
    rig.calibrate()
    assert rig.verify().warnings == []
    rig.options["taps"] = None
    scale = rig.verify()
    assert (scale.passed, "a limited range would go unseen" in scale.warnings[0]) == (True, True)


@pytest.mark.parametrize("limit", [5, 0.01], ids=["passed", "failed"])
@pytest.mark.parametrize("method", ["verify_gamma", "check"])
def test_a_look_at_the_greys_leaves_the_table_and_its_origin_as_they_were(method, limit):
    rig = GammaRig(4, kind="IPS")
    rig.calibrate(limit=limit)
    before = list(rig.model.codes), rig.board.report("gamma")
    rig.run(method)
    assert (rig.model.codes, rig.board.report("gamma")) == before


# The report, and the manual's sensor


def test_only_a_simulated_panels_report_says_that_it_is(monkeypatch):
    board = Board.open(board_file(PMIC), simulate=True)
    rig = Rig(board, meter=v_meter(board, 1, "%"), display=SimpleNamespace(show=lambda _: None))
    rig.run("calibrate", pattern="dot", report="r.html")
    assert "is simulated" in report()
    monkeypatch.setattr(board.wiring, "simulator", None)  # as on a real board
    assert rig.run("calibrate", pattern="dot", report="r.html").passed
    assert "simulated" not in report()


def test_the_manuals_photodiode_has_a_tube_and_the_gain_and_filter_to_suit():
    manual = (ROOT / "docs/calibration.md").read_text()
    bore, length = map(
        float, re.search(r"Black tube, (\d+) mm bore, (\d+) mm long", manual).groups()
    )
    megohms, picofarads = map(float, re.search(r"R1, C1 \| (\d+) MΩ, (\d+) pF", manual).groups())
    half_angle = math.atan(bore / 2 / length)
    lux = 400 * math.pi * math.sin(half_angle) ** 2  # from a white of 400 cd/m2
    amperes = lux / 300 * 7.5e-6 * 0.35  # 300 lm/W of white light, on 7.5 mm2 at 0.35 A/W
    assert math.degrees(half_angle) <= 5
    assert 0.5 < amperes * megohms * 1e6 < 1.8
    assert 1 / math.hypot(1, math.tau * 30 * megohms * picofarads * 1e-6) > 0.99
    drawing = (ROOT / "docs/images/sensor.svg").read_text()
    assert (f"{megohms:g} MΩ" in drawing, f"{picofarads:g} pF" in drawing) == (True, True)
