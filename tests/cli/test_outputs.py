"""One rule for every output: it replaces only an earlier one of its own kind, unless forced."""

import shutil
from pathlib import Path

import pytest

from isl_drivers import InputError
from isl_drivers.calibration import write_gamma_table
from tests.support import ROOT

SWEEP = "-d pmic vcom sweep --meter sim --step 64"
OUTPUTS = {
    "table.csv": "gamma export {}",
    "table.xlsx": "gamma export {}",
    "curve.tsv": f"gamma curve {ROOT}/examples/vt-synthetic.csv -o {{}}",
    "fitted.csv": "gamma calibrate -o {}",
    "sweep.csv": f"{SWEEP} -o {{}}",
    "sweep.png": f"{SWEEP} --plot {{}}",
    "gamma.svg": "gamma plot {}",
    "wave.png": f"measure flicker --from {ROOT}/examples/flicker-synthetic.csv --plot {{}}",
    "dot.png": "pattern dot --size 8x8 -o {}",
    "report.html": "calibrate --gamma-device none --report {}",
    "profile.toml": "save {}",
    "panel.c": "export -o {}",
}


@pytest.fixture
def run(islctl):
    for library in ("numpy", "scipy", "matplotlib", "openpyxl"):
        pytest.importorskip(library)
    shutil.copy(ROOT / "examples/board.toml", "board.toml")

    def run(line):
        return islctl(f"--sim -b board.toml {line}")

    assert run("apply").status == 0
    return run


@pytest.mark.parametrize(("name", "line"), OUTPUTS.items(), ids=list(OUTPUTS))
def test_another_file_is_refused_before_any_work_and_an_own_one_is_replaced(run, name, line):
    Path(name).write_text(mine := '{"serial": "A1"}\n')
    refused = run(f"--trace {line.format(name)}")
    assert (refused.status, "--force" in refused.err, Path(name).read_text()) == (2, True, mine)
    assert "i2c-1 " not in refused.err
    assert run(f"--force {line.format(name)}").status == 0
    assert Path(name).read_bytes() != mine.encode()
    assert run(line.format(name)).status == 0


@pytest.mark.parametrize(
    ("first", "second"),
    [("table.csv", "sweep.csv"), ("sweep.csv", "table.csv"), ("dot.png", "sweep.png")],
)
def test_one_kind_does_not_replace_another(run, first, second):
    assert [run(OUTPUTS[each].format(first)).status for each in (first, second)] == [0, 2]


def test_the_board_file_is_never_an_output(run):
    before = Path("board.toml").read_text()
    for line in ("gamma export", "save", "init el5625 -o"):
        assert (run(f"{line} board.toml").status, Path("board.toml").read_text()) == (2, before)


def test_a_workbook_that_has_gained_a_sheet_is_kept(run):
    run("gamma export table.xlsx")
    book = pytest.importorskip("openpyxl").load_workbook("table.xlsx")
    book.create_sheet("Notes").append(["mine"]), book.save("table.xlsx")
    assert run("gamma export table.xlsx").status == 2


def test_a_report_replaces_only_that_serials(run):
    line = OUTPUTS["report.html"].format("report.html")
    serials = ["--serial <A1>", "--serial <A1>", "--serial <A1>0", ""]
    assert [run(f"{line} {serial}").status for serial in serials] == [0, 0, 2, 2]


def test_a_script_has_the_same_rule(board):
    Path("mine.csv").write_text("volts,light\n1,2\n")
    with pytest.raises(InputError, match="is not a gamma table"):
        write_gamma_table("mine.csv", board["gamma"], {"A": 1})
