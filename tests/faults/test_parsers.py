"""Fuzzes the parsers: damaged input must either be read or raise `InputError`."""

import os
import random
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isl_drivers import EL5625, Board, InputError, files
from isl_drivers.board import read_board
from isl_drivers.board.check import check_board
from isl_drivers.calibration import read_gamma_table, read_vt, read_waveform, write_gamma_table
from isl_drivers.calibration.analysis.curve import GammaCurve
from isl_drivers.calibration.formats import _capture_samples
from isl_drivers.calibration.meters.replies import parse_reading
from isl_drivers.sim import Simulator
from isl_drivers.units import parse_quantity, parse_value
from tests.support import RIG_BOARD, ROOT

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 400))
PIECES = [
    *(
        "0",
        "-1",
        "255",
        "1e99",
        "1e-99",
        "1e999",
        "nan",
        "inf",
        "0x",
        "0xff",
        "9" * 5000,
        "true",
        "[]",
        "{}",
    ),
    *(
        "[[1]]",
        "{a=1}",
        "1979-05-27",
        '""',
        '"\\u0000"',
        '"+1"',
        '"0V"',
        '"1e99V"',
        '"²"',
        '"1e-99"',
        "²",
        "٣",
    ),
    *'.,;\t\n"#%-+ \0=[]VmkAeE',
    *("sep=", "channel", "code", "volts", "VCOM", "unit", "mV", "\ufeff"),
]
CASES = ROOT / "tests/calibration/cases"
CHIP = EL5625(Simulator().spi(), vref_low=2, vref_high=13)


def mutate(data, rng):
    """Damage a file in a few places, mostly with text from `PIECES`."""
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, piece = rng.randrange(len(data) + 1), rng.choice(PIECES).encode()
        start, end = data.find(b"= ", at) + 2, data.find(b"\n", data.find(b"= ", at))
        if start > 1 and rng.random() < 0.7:
            data = data[:start] + piece + data[end:]  # replace the whole value of a TOML key
        else:
            data = (
                data[:at]
                + rng.choice([piece, piece, rng.randbytes(2)])
                + data[at + rng.choice([0, 1, 5]) :]
            )
    return data


def use_board(path):
    check_board(read_board(path))
    Board.open(path, simulate=True).apply(check=False)


def use_profile(path):
    Board.open(ROOT / "tests/board/format-1/board.toml", simulate=True).apply(path, check=False)


def exported(name):
    write_gamma_table(name, CHIP, {"A": 2000, "B": 1500, "R": 3, "VCOM": 900})
    return Path(name)


@pytest.mark.parametrize(
    ("sample", "use"),
    [
        (lambda: RIG_BOARD, use_board),
        (lambda: ROOT / "tests/board/format-1/board.toml", use_board),
        (lambda: ROOT / "tests/board/format-1/saved.toml", use_profile),
        (lambda: exported("t.csv"), lambda path: read_gamma_table(path, CHIP)),
        (lambda: exported("t.xlsx"), lambda path: read_gamma_table(path, CHIP)),
        (lambda: CASES / "gamma-datasheet.csv", lambda path: read_gamma_table(path, CHIP)),
        (lambda: CASES / "gamma-horizontal.csv", lambda path: read_gamma_table(path, CHIP)),
        (lambda: CASES / "vt-spaces.txt", read_vt),
        (lambda: CASES / "vt-flat-ends.csv", read_vt),
        (
            lambda: ROOT / "examples/vt-synthetic.csv",
            lambda path: GammaCurve(read_vt(path), taps=[0, 9, 63], centre=7.5).references(CHIP),
        ),
    ],
    ids=[
        "board",
        "every-key",
        "profile",
        "csv",
        "xlsx",
        "datasheet",
        "across",
        "spaces",
        "flat",
        "vt",
    ],
)
def test_damaged_files(sample, use):
    original, rng, refused = sample().read_bytes(), random.Random(1), 0
    for _ in range(ROUNDS):
        Path("input").write_bytes(mutate(original, rng))
        try:
            use("input")
        except InputError:
            refused += 1
    assert 0 < refused < ROUNDS


@pytest.mark.parametrize("name", ["rigol-increment", "sigrok-rate", "rounded-times"])
def test_a_damaged_capture_reads_the_same_in_bulk_as_cell_by_cell(monkeypatch, name):
    """The head is made short, so that most of a small file goes the way of a deep one's rows."""
    lines = (CASES / f"capture-{name}.csv").read_bytes().splitlines()
    original, rng = b"\n".join(lines[:90]) + b"\n", random.Random(1)
    monkeypatch.setattr(_capture_samples, "INSPECTED", 20)
    monkeypatch.setattr(files, "_BLOCK_CHARACTERS", 100)

    def outcome():
        try:
            return [list(row) for row in read_waveform("input")[:2]]
        except InputError:
            return None

    refused = 0
    for _ in range(ROUNDS // 2):
        damaged = mutate(original, rng)
        if re.search(rb'[0-9]{21}|[eE][-+]?[0-9]{4}|""', damaged):
            continue  # NumPy also takes very long numbers, and empty quotes are dropped for it
        Path("input").write_bytes(damaged)
        in_bulk = outcome()
        with monkeypatch.context() as patch:
            patch.setattr(_capture_samples, "_parse_in_bulk", lambda *_: [])
            assert outcome() == in_bulk
        refused += in_bulk is None
    assert 0 < refused < ROUNDS // 2


@settings(derandomize=True, deadline=None, database=None, max_examples=ROUNDS)
@given(
    st.lists(st.sampled_from(PIECES), max_size=5).map("".join)
    | st.text()
    | st.floats()
    | st.integers()
)
def test_values(raw):
    for parse in (parse_value, parse_reading, lambda raw: [parse_quantity(raw, "Ω")]):
        try:
            amount = parse(raw)[0]
        except InputError:
            continue
        assert abs(amount) < float("inf")
