"""A pytest plugin for bring-up tests: the `board` fixture, and a guard on the EEPROMs.

pytest loads it in every run, so the drivers are imported only when the fixture is used.
"""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .board import Board
    from .board.eeprom_guard import EepromGuard

_MARK = "isl_eeprom"
_GUARD: "pytest.StashKey[EepromGuard]" = pytest.StashKey()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("isl-drivers")
    group.addoption("--isl-board", metavar="FILE", help="The board file for the board fixture.")
    group.addoption(
        "--isl-hardware", action="store_true", help="Use real chips, not simulated ones."
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", f"{_MARK}: the test may write a chip's EEPROM")
    if config.getoption("isl_hardware") and not config.getoption("isl_board"):
        raise pytest.UsageError("--isl-hardware needs --isl-board FILE.")


@pytest.fixture
def board(request: pytest.FixtureRequest) -> "Iterator[Board]":
    """The board of --isl-board, or one with each chip. It is simulated unless --isl-hardware."""
    from .board import Board
    from .board.config import DEMO_PATH
    from .board.eeprom_guard import EepromGuard

    config = request.config
    given = config.getoption("isl_board")
    path = config.invocation_params.dir / given if given else DEMO_PATH
    guard = EepromGuard()
    with Board.open(path, simulate=not config.getoption("isl_hardware"), trace=guard.see) as opened:
        if request.node.get_closest_marker(_MARK):
            yield opened
            return
        guard.watch(opened)
        request.node.stash[_GUARD] = guard
        yield opened
        if complaint := _complaint(guard):  # in another fixture's teardown
            pytest.fail(complaint, pytrace=False)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if report.when == "call" and _GUARD in item.stash and (text := _complaint(item.stash[_GUARD])):
        report.longrepr = f"{report.longrepr}\n\n{text}" if report.failed else text
        report.outcome = "failed"
        vars(report).pop("wasxfail", None)


def _complaint(guard: "EepromGuard") -> str:
    written = ", ".join(guard.written())
    hint = f"An EEPROM lasts about 1,000 writes. If this is meant, add @pytest.mark.{_MARK}."
    return f"The test wrote the EEPROM of {written}.\n{hint}" if written else ""
