"""Choosing the device that a user means, and reporting on a VCOM output after a change.

`islctl` and `Station` both use these, so a command and a script choose and report alike.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..chips.calibrator import EEPROM, FROM_EEPROM, Calibrator, StoreResult, runs_from_eeprom
from ..chips.device import Device, Report, Stage
from ..chips.vcom import VcomOutput
from ..errors import InputError, IslError
from ._board import Board


def matching(
    board: Board, device: str | None, what: str, fits: Callable[[Device], object]
) -> list[str]:
    """Return the names of the devices that `fits` accepts: among all, or just the named `device`.

    Raises:
        InputError: There is none. The message calls the missing thing `what`.
    """
    candidates = board.select(None if device is None else [device])
    names = [name for name in candidates if fits(board.devices[name])]
    if not names:
        raise InputError(f"{device or 'the board'} has no {what}.")
    return names


def only_one(names: list[str]) -> str:
    """Return the only name in the list, or refuse to guess among several."""
    if len(names) > 1:
        raise InputError(
            f"several devices could be meant: {', '.join(names)}.",
            f"Name one, as in `-d {names[0]}`.",
        )
    return names[0]


def vcom_devices(board: Board, device: str | None) -> list[str]:
    """Return the names of the devices that have a VCOM output."""
    return matching(board, device, "VCOM output", lambda found: found.vcom)


def gamma_buffers(board: Board, device: str | None) -> list[str]:
    """Return the names of the gamma buffers."""
    return matching(board, device, "gamma buffer", lambda found: found.STAGE == Stage.GAMMA)


def pick_vcom(board: Board, device: str | None) -> VcomOutput:
    """Return the VCOM output of `device`, or the only one that could be meant.

    A gamma buffer has a VCOM output too, which many boards leave unconnected. Beside a VCOM
    calibrator, it counts only if the board file gives it a VCOM setting or limit.
    """

    def is_used(name: str) -> bool:
        keys = (*board.config.devices[name].keys, *board.config.settings.get(name, ()))
        return isinstance(board[name], Calibrator) or any("vcom" in key for key in keys)

    names = vcom_devices(board, device)
    return board.vcom(only_one(list(filter(is_used, names)) or names))


def pick_gamma_buffer(board: Board, device: str | None) -> Any:
    """Return the driver of the gamma buffer called `device`, or of the board's only one."""
    return board[only_one(gamma_buffers(board, device))]


def vcom_report(output: VcomOutput, code: int, stored: StoreResult | None = None) -> Report:
    """Describe an output that was just set to `code`, and perhaps stored, without reading it."""
    report: Report = {"chip": output.CHIP, **output.scale.reading(code)}
    if stored:
        if stored.verified:
            report["stored_code"] = stored.code
        report |= {"written": stored.written, "verified": stored.verified}
    if not output.READABLE:
        report["last_written"] = True
    return report


def boot_vcom(board: Board, output: VcomOutput) -> int | str | None:
    """Return the VCOM code that `restore` will set, or else `EEPROM` if the chip has one."""
    device = board.devices[output.name]
    boot = board.settings.for_boot(device)
    if not isinstance(output, Calibrator):
        return boot.get("VCOM")
    with suppress(IslError):  # the EEPROM may have changed since the settings were saved
        if (stored := device.driver.panel_code()) is not None and runs_from_eeprom(boot, stored):
            return EEPROM
    return EEPROM if boot["vcom"] == FROM_EEPROM else boot["vcom"]
