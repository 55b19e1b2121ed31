"""Why a board does not work on this system. Nothing here addresses a chip or requests a line."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from ..board import Board, BoardConfig
from ..board.check import check_board
from ..chips.catalogue.keys import NODE_KINDS
from ..circuits.findings import Finding
from ..errors import IslError
from . import _host_checks, _node_checks, _state_checks, _templates
from ._libraries import check_libraries


def diagnose(read_config: Callable[[], BoardConfig], *, system: bool = True) -> list[Finding]:
    """Check the board file and, with `system`, everything between it and the chips."""
    config, board, findings = None, None, []
    try:
        config = read_config()
        with suppress(IslError):  # `check_board` says why
            board = Board.open(config)  # its buses' names bear on how each is found
        findings = check_board(config)
    except IslError as error:
        findings.append(Finding("board file", "broken", str(error).splitlines()[0], error.hint))
    if not system:
        return findings
    groups = _templates.groups(config) if config else list(NODE_KINDS)
    findings += check_libraries(groups)
    findings += _host_checks.modules(groups)
    if config:
        for device in config.devices.values():
            for _, kind, spec in device.nodes():
                findings += _guarded(device.name, _node_checks.examine(config, device, kind, spec))
            if "follow" in device.keys:
                findings.append(_host_checks.screen(device.name, device.keys["follow"]))
    findings += [*_host_checks.groups(groups), *_state_checks.state(board), *_host_checks.service()]
    return list(dict.fromkeys(findings))


def _guarded(subject: str, checks: Iterator[Finding]) -> Iterator[Finding]:
    try:
        yield from checks
    except IslError as error:
        yield Finding(subject, "broken", error.message, error.hint)
