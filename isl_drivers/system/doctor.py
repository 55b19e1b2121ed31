"""`islctl doctor`: finds out why a board does not work on this system.

No check changes a setting or requests a GPIO line, so it is safe to run on a working panel. Only
the check for a replaced panel may address a chip: it reads a PMIC's EEPROM, if nothing has since
the last power-up.
"""

from collections.abc import Callable
from contextlib import suppress

from ..board import Board, BoardConfig
from ..board.check import check_board
from ..circuits.findings import Finding
from ..errors import IslError
from ..keys import NODE_KINDS
from . import _host_checks, _node_checks, _state_checks, _templates


def diagnose(read_config: Callable[[], BoardConfig], *, system: bool = True) -> list[Finding]:
    """Run the checks, and return their findings without duplicates.

    Args:
        read_config: Reads the board file. An error from it becomes a finding.
        system: False to check the board file alone, and not the libraries, nodes or service.
    """
    config, board, findings = None, None, []
    try:
        config = read_config()
        with suppress(IslError):  # `check_board` says why
            board = Board.open(config)  # finding an adapter depends on the other buses' names
        findings = check_board(config)
    except IslError as error:
        findings.append(Finding("board file", "broken", str(error).splitlines()[0], error.hint))
    if not system:
        return findings
    kinds = _templates.node_kinds(config) if config else list(NODE_KINDS)
    findings += map(_host_checks.library, kinds)
    findings += _host_checks.modules(kinds)
    if config:
        for device in config.devices.values():
            findings += _node_checks.examine(config, device)
            if "follow" in device.keys:
                findings.append(_host_checks.screen(device.name, device.keys["follow"]))
    findings += _host_checks.groups(kinds)
    findings += _state_checks.folders()
    if board is not None:
        with board:
            findings += _state_checks.saved_settings(board)
    findings += _host_checks.service()
    return list(dict.fromkeys(findings))
