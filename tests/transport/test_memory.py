import os
from pathlib import Path

import pytest

from isl_drivers import HardwareError
from isl_drivers.transport import memory as _memory
from isl_drivers.transport.memory import FileMemory

STATE_FILE = Path("state/run/chip.json")


def save(key, values):
    memory = FileMemory(key)
    memory.prepare(), memory.save(values), memory.close()


def test_a_state_file_that_was_removed_while_open_is_made_again():
    memory = FileMemory("chip")
    memory.prepare(), STATE_FILE.unlink(), memory.prepare(), memory.save({"A": 1}), memory.close()
    assert FileMemory("chip").load() == {"A": 1}


def test_state_reaches_another_process_and_not_another_boot(monkeypatch):
    save("chip", {"A": 5})
    assert FileMemory("chip").load() == {"A": 5}
    monkeypatch.setattr(_memory, "_boot_id", lambda: "the next boot")
    assert FileMemory("chip").load() == {}


@pytest.mark.parametrize("plant", [os.symlink, os.link, lambda _, path: os.mkfifo(path)])
def test_nothing_planted_in_the_folder_is_followed(plant):
    save("victim", {"A": 1})
    victim = STATE_FILE.with_name("victim.json").resolve()
    before = victim.read_bytes()
    plant(victim, STATE_FILE)
    assert FileMemory("chip").load() == {}
    save("chip", {"A": 2})
    assert (FileMemory("chip").load(), victim.read_bytes()) == ({"A": 2}, before)


def test_only_integers_are_taken_from_a_state_file():
    save("chip", {"C": 3})
    STATE_FILE.write_text(
        STATE_FILE.read_text().replace('"C"', '"A": "/etc/passwd", "B": 1.5, "C"').strip()
    )
    assert FileMemory("chip").load() == {"C": 3}
    STATE_FILE.write_bytes(b"\xff[")
    assert FileMemory("chip").load() == {}


def test_a_folder_that_cannot_be_written_is_named():
    Path("state").touch()
    with pytest.raises(HardwareError, match=r"cannot write .*state/run/chip.json"):
        save("chip", {})
