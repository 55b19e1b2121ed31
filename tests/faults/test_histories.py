from tests.faults.histories import run


def test_the_panel_ends_as_it_was_last_asked():
    reached = "set step store gamma light dim fade read save apply restore resume off on no-answer missing-node"
    reached += " forget defaults edit swap restart killed-sweep killed-calibration killed-selftest"
    assert set(reached.split()) <= run(300).keys()
