"""Calibrating gamma on an EL5625 that has no table yet."""

from itertools import pairwise
from pathlib import Path

import pytest

from isl_drivers import InputError, MeterError
from isl_drivers.calibration import Station
from isl_drivers.sim.lcd import TAPS, default_glass
from tests.calibration.light import CENTRE, STEP_V, GammaRig
from tests.support import simulated

RAMP = {"centre": 7.5, "from_": 0.5, "to": 5.0}
BOARD = """
[devices.calibrator]
chip = "ISL24201"
i2c = 1
[devices.gamma]
chip = "EL5625"
spi = "/dev/spidev0.0"
vref_low = "2V"
vref_high = "13V"
"""


def blank_rig(seed, taps=TAPS):
    rig = GammaRig(seed, taps)
    rig.model.codes = [None] * 19
    with rig.chip.state() as state:
        state.load({}, keep_requests=False), state.mark_unknown()
    return rig


def is_safe(table):
    is_balanced = {a + b for a, b in zip(table, table[::-1], strict=True)} == {2 * CENTRE}
    return is_balanced and all(above > below for above, below in pairwise(table))


@pytest.mark.parametrize("taps", [TAPS, (0, 16, 32, 64, 128, 192, 255)])
@pytest.mark.parametrize("seed", [0, 1], ids=["normally black", "normally white"])
def test_it_starts_from_a_ramp_and_finds_which_end_is_black(seed, taps):
    rig, tables = blank_rig(seed, taps), []
    rig.on_reading = lambda: tables.append(rig.model.codes[: 2 * len(taps)])
    result = rig.calibrate(**RAMP)
    error = rig.true_error()
    assert error <= 1.3 * rig.least_possible_error(error)
    assert (result.normally_black, "ramp" in result.warnings[0]) == (seed == 0, True)
    assert all(map(is_safe, tables))
    ends = [(rig.model.codes[index] - CENTRE) * STEP_V for index in (len(taps) - 1, 0)]
    assert ends == pytest.approx([0.5, 5.0], abs=STEP_V)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        *(({name: None}, "--centre .* --from .* --to") for name in RAMP),
        ({"from_": 5.0, "to": 0.5}, "no room"),
        ({"from_": -1.0}, "no room"),
        ({"to": 6.0}, "out of range"),
    ],
)
def test_a_ramp_that_cannot_be_made_is_refused_with_nothing_written(change, message):
    rig = blank_rig(0)
    with pytest.raises(InputError, match=message):
        rig.calibrate(**RAMP | change)
    assert rig.model.codes == [None] * 19


def test_after_an_error_the_ramp_is_left_and_the_error_says_so():
    def fail_late():
        if rig.readings == 40:
            raise MeterError("unplugged.")

    rig = blank_rig(0)
    rig.on_reading = fail_late
    with pytest.raises(MeterError, match="ramp was set"):
        rig.calibrate(**RAMP)
    volts = [(code - CENTRE) * STEP_V for code in rig.model.codes[:9]]
    assert volts == pytest.approx([5 - step * 4.5 / 8 for step in range(9)], abs=STEP_V)
    assert is_safe(rig.model.codes[:18])


@pytest.mark.parametrize("normally_black", [True, False])
def test_a_whole_panel_takes_its_dark_level_under_the_ramp(monkeypatch, normally_black):
    """With no table, a normally white panel shows white for a black picture."""
    glass = default_glass()._replace(normally_black=normally_black)
    monkeypatch.setattr("isl_drivers.sim.lcd.default_glass", lambda *_: glass)
    with Station(simulated(BOARD)) as station:
        # No table brings the normally white one under 4.6 levels, so the usual 5 is too near.
        limits = {"limit": "1%", "gamma_limit": 8}
        panel = station.calibrate(centre="7.5V", from_="0.5V", to="5V", **limits).outcome
    assert (panel.reason, panel.gamma.normally_black) == ("", normally_black)


def test_the_record_of_a_vcom_calibration_names_the_unwritten_table_once():
    with Station(simulated(BOARD), display="sim") as station, pytest.raises(MeterError) as caught:
        station.calibrate_vcom("calibrator", serial="P1", record="line.csv")
    for text in (str(caught.value), Path("line.csv").read_text()):
        assert text.count("gamma (EL5625) has not been written") == 1
