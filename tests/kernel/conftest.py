import pytest

from tests.kernel.panel import BOARD, KNOBS, PANEL, control, log


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """In place of the quick tests' fixture: here the real state folders are the point."""
    assert PANEL.exists(), "run these with `make test-kernel`"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BOARD", BOARD)
    yield
    control(*(f"{knob} 0" for knob in KNOBS))
    assert [line for line in log() if "VIOLATION" in line] == []
