"""Putting the scripts of a board's chips together, in the order of a restore."""

from collections.abc import Collection, Iterable
from pkgutil import resolve_name

from ..board import Board, in_order
from ..chips.device import Stage
from ..errors import InputError
from ._script import Op, Row, Script, cannot_export


def boot_rows(board: Board, names: Collection[str]) -> list[Row]:
    """The rows that give the named devices their settings for a boot, up to the first `Op.END`.

    After that come the rows for a failure, with an `Op.END` after each device's.

    Raises:
        InputError: A device cannot be exported, or there is nothing to set.
    """
    rows: list[Row] = []
    scripts: list[Script] = []
    for device in in_order(each for each in board.devices.values() if each.name in names):
        if not device.SCRIPT:
            hint = "Export another device, with -d."
            raise cannot_export(device, "its chip has no script.", hint)
        scripts.append(resolve_name(device.SCRIPT)(device, board.settings.for_boot(device), rows))
    picture = [script for script in scripts if script.device.STAGE < Stage.LIGHT]
    lights = [script for script in scripts if script not in picture]
    if any(light.fields.get("on") for light in lights):
        _check_gamma(board, picture)

    for script in scripts:
        script.enable()
    for script in scripts:
        script.prepare()
    for stage in filter(None, (picture, lights)):
        for script in stage:
            script.write()
        slowest = max(stage, key=lambda script: script.settling_time_s)
        slowest.wait(slowest.settling_time_s)
        for script in scripts:
            script.confirm()
    if not rows:
        raise InputError("there is nothing to export.", "Give the board file some settings.")

    rows.append(Row(Op.END, comment="done; any steps below run only after a failure"))
    for script in reversed(scripts):
        script.abandon()
        if rows[-1].op != Op.END:
            rows.append(Row(Op.END))
    return rows


def _check_gamma(board: Board, picture: Iterable[Script]) -> None:
    """Refuse to light a panel whose gamma references would be undefined."""
    for script in picture:
        if script.device.STAGE == Stage.GAMMA and board.config.panel.lacks_table(script.fields):
            raise cannot_export(
                script.device,
                "it has no whole gamma table, so the backlight would show no proper picture.",
                "Give it one in the board file, or load one and run `islctl save`.",
            )
