"""Why a node does not open. /dev/null stands for a real character device."""

import errno
import os
from pathlib import Path

import pytest

from isl_drivers.transport import open_errors
from isl_drivers.transport.open_errors import open_error
from isl_drivers.transport.protocols import NotYetPermitted
from tests.support import simulated


def refusal(number=errno.EACCES):
    return open_error("/dev/null", OSError(number, os.strerror(number)), "")


@pytest.fixture
def user(monkeypatch):
    monkeypatch.setattr(open_errors, "UDEV_FOLDER", "udev")
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(os, "access", lambda *_: False)


@pytest.mark.parametrize(
    ("files", "worth_retrying"),
    [
        (["udev/control"], True),
        (["udev/data/c1:3", "udev/queue"], True),
        (["udev/data/c1:3"], False),
        (["udev/control", "dockerenv"], False),
        ([], False),
    ],
)
def test_a_refusal_is_worth_waiting_out_only_until_udev_has_finished(user, files, worth_retrying):
    for file in map(Path, files):
        file.parent.mkdir(parents=True, exist_ok=True), file.touch()
    assert (refusal().kind, isinstance(refusal(), NotYetPermitted)) == (
        "permission",
        worth_retrying,
    )


def test_a_control_groups_refusal_is_not_blamed_on_the_users_groups():
    assert "--device /dev/null" in refusal(errno.EPERM).hint


@pytest.mark.parametrize("worth_retrying", [True, False])
def test_restore_tries_again_only_while_permission_may_come(user, monkeypatch, worth_retrying):
    board = simulated('devices.p = { chip = "ISL78419", i2c = 1 }\nsettings.p.vcom = 9')
    clock = board.wiring.clock
    if worth_retrying:
        Path("udev").mkdir()

    def check_ready():
        if clock.now() < 3:
            raise refusal()

    monkeypatch.setattr(board["p"], "check_ready", check_ready)
    errors = board.restore(check=False).errors
    assert (bool(errors), clock.now() >= 3, board["p"].get_code() == 9) == (
        not worth_retrying,
        worth_retrying,
        worth_retrying,
    )
