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


@pytest.mark.parametrize(
    "options",
    [
        ["--on-fault", 'echo "$A" $$ %h %% \\ \\"', "--executable", "/opt/100% mine/islctl"],
        ["--oneshot"],
    ],
)
def test_installing_again_keeps_the_options_that_it_is_not_given(install, options):
    install(*options)
    before = files()
    assert (install().status, files()) == (0, before)


def test_an_option_can_be_taken_back(install):
    install()
    plain = files()
    for first, second in [
        (["--on-fault", "a"], ["--on-fault", ""]),
        (["--oneshot"], ["--monitor"]),
    ]:
        assert [install(*first).status, install(*second).status, files()] == [0, 0, plain]
    assert [install("--on-fault", "a").status, install("--oneshot").status] == [0, 2]


@pytest.mark.parametrize("linked", ["etc", "etc/systemd", "etc/islctl", "etc/udev/rules.d"])
@pytest.mark.parametrize("is_absolute", [True, False])
def test_a_link_in_an_image_leads_to_a_place_in_the_image(install, islctl, linked, is_absolute):
    (outside := Path("outside").resolve()).mkdir()
    (link := Path("image", linked)).parent.mkdir(parents=True)
    link.symlink_to(outside if is_absolute else f"{'../' * 30}{outside}")
    inside = Path(f"image/{outside}")
    assert (install().status, list(outside.iterdir())) == (0, [])
    assert {step["action"] for step in install().json["steps"]} == {"unchanged"}
    assert any(inside.iterdir())
    islctl("uninstall --root image")
    assert list(Path("image").rglob("islctl*.service")) == []


@pytest.mark.parametrize("target", ["/dev/null", "../../../dev/null"])
@pytest.mark.parametrize("name", ["islctl.service", "islctl-resume.service"])
def test_a_masked_unit_is_refused_and_stays_masked(install, islctl, name, target):
    UNITS.mkdir(parents=True), (UNITS / name).symlink_to(target)
    result = install()
    assert (result.status, files()) == (2, {str(UNITS / name): True})
    assert all(words in str(result.json) for words in (f"{name} is masked", "systemctl unmask"))
    assert (islctl("uninstall --root image").status, os.readlink(UNITS / name)) == (0, target)


def test_a_unit_that_is_masked_after_an_install_is_still_disabled_by_uninstall(install, islctl):
    install()
    (unit := UNITS / "islctl.service").unlink(), unit.symlink_to("/dev/null")
    islctl("uninstall --root image")
    assert list(UNITS.rglob("islctl*")) == [unit]


def test_a_mask_on_the_variant_that_is_not_installed_is_no_obstacle(install):
    UNITS.mkdir(parents=True), (UNITS / "islctl-restore.service").symlink_to("/dev/null")
    assert (install().status, os.readlink(UNITS / "islctl-restore.service")) == (0, "/dev/null")


def test_a_loop_of_links_is_refused(install):
    Path("image").mkdir(), Path("image/etc").symlink_to("/etc")
    assert "loop of links" in install().json["error"]["message"]


def test_the_service_waits_for_a_few_folders_and_not_for_each_file(install):
    install()
    (line,) = (
        each
        for each in (UNITS / "islctl.service").read_text().splitlines()
        if "RequiresMountsFor=" in each
    )
    places = line.partition("=")[2].split()
    assert len(places) < 15
    assert all(
        any(Path(needed).is_relative_to(place) for place in places)
        for needed in (os.__file__, pytest.__file__, ROOT / "isl_drivers/errors.py")
    )


def test_removing_the_package_keeps_the_callers_path():
    assert "PATH=" not in (ROOT / "debian/prerm").read_text()
