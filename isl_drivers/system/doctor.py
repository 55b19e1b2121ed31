"""`islctl doctor`: finds out why a board does not work on this system.

It reads the chips, but changes no setting and drives no GPIO line. So it is safe to run on a
working panel.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

from ..board import Board, BoardConfig
from ..board.check import check_board
from ..circuits.findings import Finding
from ..errors import IslError
from ..keys import NODE_KINDS
from . import _dark, _host_checks, _node_checks, _state_checks, _templates


def diagnose(
    read_config: Callable[[], BoardConfig], open_board: Callable[[], Board], *, system: bool = True
) -> list[Finding]:
    """Run the checks, and return their findings: the likeliest cause of a dark panel comes first.

    Args:
        read_config: Reads the board file. An error from it becomes a finding.
        open_board: Opens that board. The caller closes it.
        system: False to check the board file and the chips, but not the host.
    """
    config, board, limits = None, None, []
    try:
        config = read_config()
        with suppress(IslError):  # `check_board` says why
            board = open_board()  # finding an adapter depends on the other buses' names
        limits = check_board(config)
    except IslError as error:
        limits = [Finding("board file", "broken", str(error).splitlines()[0], error.hint)]
    kinds = _templates.node_kinds(config) if config else list(NODE_KINDS)
    findings = list(_access(config, kinds)) if system else []
    if board is not None:
        unreachable = {finding.subject for finding in findings if finding.status == "broken"}
        findings += [*_dark.causes(board, unreachable), *_state_checks.saved_settings(board)]
    findings += limits
    if system:
        findings += [*_state_checks.folders(), *_host_checks.service()]
    return sorted(dict.fromkeys(findings), key=lambda finding: finding.status != "broken")


def _access(config: BoardConfig | None, kinds: list[str]) -> Iterator[Finding]:
    """Check all that lies between this program and the chips."""
    yield from map(_host_checks.library, kinds)
    yield from _host_checks.modules(kinds)
    if config is None:
        return
    for device in config.devices.values():
        yield from _node_checks.examine(config, device)
        if "follow" in device.keys:
            yield _host_checks.screen(device.name, device.keys["follow"])
