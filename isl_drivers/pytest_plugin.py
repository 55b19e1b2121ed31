"""A pytest plugin for board bring-up tests.

It provides the `isl_board` fixture, and fails any test that writes an EEPROM without the
`isl_eeprom` mark. pytest loads it in every project's run, so its names start with "isl", and the
drivers are imported only when the fixture is used.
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
    group.addoption("--isl-board", metavar="FILE", help="The board file for isl_board.")
    group.addoption(
        "--isl-hardware", action="store_true", help="Use real chips, not simulated ones."
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", f"{_MARK}: the test may write a chip's EEPROM")
    if config.getoption("isl_hardware") and not config.getoption("isl_board"):
        raise pytest.UsageError("--isl-hardware needs --isl-board FILE.")


@pytest.fixture
def isl_board(request: pytest.FixtureRequest) -> "Iterator[Board]":
    """The open `Board` of --isl-board, or else a demo board that has one of each chip.

    Its chips are simulated unless --isl-hardware is given.
    """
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
        if text := _failure_text(guard):  # written by another fixture's teardown
            pytest.fail(text, pytrace=False)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """Fail a test that wrote an EEPROM, even if it passed or was expected to fail."""
    report = (yield).get_result()
    guard = item.stash.get(_GUARD, None)
    if guard and report.when == "call" and (text := _failure_text(guard)):
        report.longrepr = f"{report.longrepr}\n\n{text}" if report.failed else text
        report.outcome = "failed"
        vars(report).pop("wasxfail", None)


def _failure_text(guard: "EepromGuard") -> str:
    """The message for a test that wrote an EEPROM. It is empty if none was written."""
    written = ", ".join(guard.written())
    hint = f"An EEPROM lasts about 1,000 writes. If this is meant, add @pytest.mark.{_MARK}."
    return f"The test wrote the EEPROM of {written}.\n{hint}" if written else ""
