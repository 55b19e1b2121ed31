import pwd
from pathlib import Path

import pytest

from isl_drivers.sim import store


@pytest.fixture(params=["unset", "/dev/null"])
def homeless(request, monkeypatch):
    for name in ("ISLCTL_STATE_DIR", "XDG_STATE_HOME", "HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)
    if request.param != "unset":
        monkeypatch.setenv("HOME", request.param)


def test_with_no_home_the_chips_are_kept_in_the_users_own_folder(
    homeless, islctl, monkeypatch, tmp_path
):
    monkeypatch.setattr(store, "private_folder", lambda: str(tmp_path / "own"))
    islctl("--sim -d pmic vcom set 77")
    assert "VCOM 77" in islctl("--sim -d pmic vcom get").out
    assert [path.name for path in Path().iterdir()] == ["own"]


def test_with_no_folder_at_all_the_fix_is_named(homeless, islctl, monkeypatch):
    monkeypatch.setattr(store, "private_folder", lambda: None)
    result = islctl("--sim status")
    assert (result.status, "Set ISLCTL_STATE_DIR" in result.err) == (1, True)
