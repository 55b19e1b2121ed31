"""examples/line_yield.py. The released version wrote released-records.jsonl, on the simulator."""

import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(not find_spec("duckdb"), reason="DuckDB is not installed")


def run(*files):
    script = [sys.executable, ROOT / "examples/line_yield.py", *files]
    return subprocess.run(script, capture_output=True, text=True)


def answers(*files):
    done = run(*files)
    assert done.returncode == 0, done.stderr
    return [" ".join(line.split()) for line in done.stdout.splitlines()]


def record(minute, serial, result, reason="", code=None):
    fields = {"time": f"2026-01-05T10:{minute:02}:00+00:00", "serial": serial, "model": "W7"}
    outcome = {"code": code, "volts": code / 100} if code else {}
    return json.dumps(fields | {"result": result, "reason": reason} | outcome) + "\n"


def test_a_retest_counts_once_in_the_order_of_time_and_an_error_is_no_verdict():
    flicker = "the least flicker, {} dB, is over the limit of -30 dB"
    Path("rework").write_text(record(9, "B", "PASS", code=110) + record(9, "D", "FAIL", flicker.format(-9), 1))  # fmt: skip
    Path("line").write_text(
        record(1, "A", "ERROR", "pmic (ISL78419): no answer at 0x28.\nCheck VIN; then SDA.")
        + record(2, "A", "PASS", code=100)
        + record(3, "B", "FAIL", flicker.format(-21.5) + "; grey 8 is 6.1 levels off", 200)
        + record(4, "C", "FAIL", flicker.format(-29), 7)
        + record(4, "C", "PASS", code=120)  # in the same second
        + record(5, "C", "ERROR", "interrupted")
        + record(6, "D", "PASS", code=255)
        + record(7, "E", "ERROR", "interrupted")
    )
    lines = answers("rework", "line", "line")
    assert "W7 4 3 50.0% 75.0% 1" in lines  # A and D passed at first; A, B and C in the end
    assert {"W7 code 3 110.0 10.0 100.0 120.0", "W7 volts 3 1.1 0.1 1.0 1.2"} < set(lines)
    assert lines[-4:] == [
        "FAIL 3 3 the least flicker, # dB, is over the limit of # dB",
        "FAIL 1 1 grey # is # levels off",
        "ERROR 2 2 interrupted",
        "ERROR 1 1 pmic (ISL78419): no answer at 0x28.",
    ]


def test_a_line_that_is_cut_short_anywhere_spoils_no_other():
    whole = record(1, "cut", "FAIL", "why", 9)
    stubs = [whole[:length] for length in range(1, len(whole) - 1)] + ["\0" * 40]
    text = "".join(f"{stub}\n{record(2, stub, 'PASS', code=5)}" for stub in stubs)
    Path("log").write_text(text + whole[:50])
    lines = answers("log")
    assert lines[0] == f"Records: {len(stubs)}. Other lines, which were skipped: {len(stubs) + 1}."
    assert f"W7 {len(stubs)} 0 100.0% 100.0% 0" in lines


def test_released_records_are_read_beside_todays(islctl):
    islctl("--sim -d pmic vcom calibrate --meter sim --serial 1 --model W7 --record new")
    Path("empty").touch()
    Path("edited").write_text("\N{BYTE ORDER MARK}" + record(1, "2", "PASS", code=5), newline="\r\n")  # fmt: skip
    lines = answers(ROOT / "tests/calibration/released-records.jsonl", "new", "empty", "edited")
    assert {"(not given) 2 0 50.0% 50.0% 1", "W7 2 0 100.0% 100.0% 0"} < set(lines)


def test_no_records_and_no_file_get_plain_answers():
    Path("empty").touch()
    assert answers("empty").count("none") == 3
    assert run("missing").stderr.startswith("Cannot read the records")
