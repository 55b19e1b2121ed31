"""Writing files: names at the limits of Linux (255 bytes, or 4,095 for a path), and power cuts."""

import os
from pathlib import Path

import pytest

from isl_drivers import InputError
from isl_drivers.files import check_writable, write_atomically

STORE = "--sim -d pmic calibrate --save --store --yes --serial 1"


@pytest.mark.parametrize("stem", ["a" * 252, "液" * 84], ids=["ASCII", "three bytes each"])
@pytest.mark.parametrize(
    ("line", "suffix"),
    [
        (f"{STORE} --report", ".html"),
        (f"{STORE} --record", ".jsonl"),
        ("--sim -d gamma gamma calibrate -o", ".csv"),
        ("--sim -d pmic vcom sweep --meter sim -o", ".csv"),
        ("--sim -d pmic vcom sweep --meter sim --plot", ".png"),
        ("--sim save", ".toml"),
    ],
)
def test_a_name_that_is_too_long_is_refused_before_any_write(islctl, line, stem, suffix):
    result = islctl(line, stem + suffix, "--trace")
    assert (result.status, "the name is too long" in result.err) == (2, True)
    assert result.err.startswith("Error: ") or "save" in line  # so there was no transfer


@pytest.mark.parametrize("name", ["a" * 255, "液" * 85], ids=["ASCII", "three bytes each"])
def test_the_longest_name_can_be_written(name):
    write_atomically(name, b"data")
    assert (os.listdir(), Path(name).read_bytes()) == ([name], b"data")


def test_a_path_with_no_room_for_the_temporary_name_is_refused():
    folder = Path.cwd()
    while (room := 4090 - len(bytes(folder))) > 0:
        (folder := folder / ("d" * min(room, 200))).mkdir()
    (folder / "a").touch()
    with pytest.raises(InputError, match="too long"):
        check_writable(folder / "a")


def test_a_file_is_on_the_disk_before_it_replaces_the_old_one(monkeypatch):
    path, seen = Path("kept.txt"), []
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", lambda _: seen.append(path.read_text()))
    write_atomically(path, b"new")
    assert seen == ["old", "new"]  # the new file is synced, and then the folder that names it
