import os
from pathlib import Path

import pytest

from isl_drivers.system._program import Program
from tests.support import ISLCTL, RIG_BOARD, ROOT, board_file

UNITS = Path("image/etc/systemd/system")


def files():
    return {
        str(path): path.is_symlink() or path.read_bytes()
        for path in Path("image").rglob("*")
        if not path.is_dir()
    }


@pytest.fixture
def install(islctl):
    return lambda *more, board=RIG_BOARD: islctl("install --json --root image -b", board, *more)


def test_install_lists_what_it_writes_and_can_be_repeated_and_uninstalled(install, islctl):
    planned = install("--dry-run").json["steps"]
    assert not Path("image").exists()
    assert install().json["steps"] == planned
    written = files()
    assert {os.path.relpath(step["target"]) for step in planned} == written.keys()
    assert ({step["action"] for step in install().json["steps"]}, files()) == (
        {"unchanged"},
        written,
    )
    islctl("uninstall --root image")
    assert list(files()) == ["image/etc/islctl/board.toml"]


def test_the_service_runs_the_executables_real_path(install, monkeypatch):
    Path("islctl").symlink_to(ISLCTL)
    monkeypatch.setattr("sys.argv", ["./islctl"])
    install()
    assert f"{os.path.realpath(ISLCTL)} monitor --restore\n" in (
        UNITS / "islctl.service"
    ).read_text().replace('"', "")


def test_a_users_board_file_is_never_overwritten(install):
    install()
    result = install(board=board_file('devices.p = { chip = "ISL78419", i2c = 1 }'))
    assert "is kept" in result.json["warnings"][0]
    assert Path("image/etc/islctl/board.toml").read_bytes() == RIG_BOARD.read_bytes()


@pytest.mark.parametrize(
    "more",
    [
        ("-b", "none"),
        ("--on-fault", "a\nb"),
        ("--oneshot", "--on-fault", "a"),
        ("--executable", "islctl"),
    ],
)
def test_bad_input_installs_nothing(install, more):
    assert (install(*more).status, Path("image").exists()) == (2, False)


def test_users_text_stays_text_in_units_and_rules(install):
    board = board_file("""devices.p = { chip = "ISL78419", i2c = 'x", RUN+="/bin/$evil' }""")
    install("--executable", "/opt/100% mine/islctl", "--on-fault", 'echo "$A" %h \\', board=board)
    assert (
        'ExecStart="/opt/100%% mine/islctl" monitor --restore --on-fault "echo \\"$$A\\" %%h \\\\"\n'
        in (UNITS / "islctl.service").read_text()
    )
    name = "x?, RUN+=?/bin/?evil"
    assert Path("image/etc/udev/rules.d/60-islctl.rules").read_text().splitlines()[1:] == [
        f'SUBSYSTEM=="i2c-dev", ATTR{{name}}=="{name}|{name} on hidraw*|{name} at bus *", GROUP="i2c", MODE="0660", TAG+="systemd"'
    ]


@pytest.mark.parametrize(
    ("path", "home"),
    [("/opt/islctl/bin/islctl", "yes"), ("/home/pi/.local/bin/islctl", "read-only")],
)
def test_homes_are_hidden_unless_the_code_is_in_one(install, path, home):
    install("--executable", path)
    assert f"ProtectHome={home}\n" in (UNITS / "islctl.service").read_text()


def test_code_that_a_user_can_edit_is_warned_about(install, tmp_path):
    (tmp_path / "islctl").touch(), (tmp_path / "islctl").chmod(0o777)
    assert (
        "ordinary user can change"
        in install("--executable", tmp_path / "islctl").json["warnings"][0]
    )
    assert Program("/bin/sh", (Path("/bin/sh"),)).editable_by_users() is None


def test_the_oneshot_variant_replaces_the_monitor(install):
    install(), install("--oneshot")
    assert (
        sorted(path.name for path in UNITS.glob("**/islctl*.service") if "su" not in path.name)
        == ["islctl-restore.service"] * 4
    )


def test_all_units_have_one_sandbox_and_a_time_limit_and_none_saves():
    units = [path.read_text() for path in (ROOT / "systemd").iterdir()]
    assert len({unit[unit.index("Capability") : unit.index("[Install]")] for unit in units}) == 1
    assert all("TimeoutStartSec=" in unit and " save" not in unit for unit in units)


@pytest.mark.parametrize(
    ("more", "name"), [((), "islctl.service"), (["--oneshot"], "islctl-restore.service")]
)
def test_multi_user_target_waits_for_the_restore_which_starts_early(install, more, name):
    install(*more)
    settings = [line.partition("=") for line in (UNITS / name).read_text().splitlines()]
    pairs = {(key, word) for key, _, words in settings for word in words.split()}
    assert {("Before", "multi-user.target"), ("DefaultDependencies", "no")} <= pairs
    assert {word for key, word in pairs if key == "After"} == {"systemd-modules-load.service"}
