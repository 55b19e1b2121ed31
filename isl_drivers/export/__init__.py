"""Exporting what `restore` would set as C, for a bootloader, a microcontroller or an initramfs."""

import os
import re
from collections.abc import Iterable
from typing import NamedTuple

from ..board import Board
from ..errors import InputError
from ..files import StrPath, check_output, write_atomically
from ._script import Script as Script
from ._source import header, source
from ._steps import boot_rows

__all__ = ["Export", "export"]


class Export(NamedTuple):
    """The result of `export`.

    Attributes:
        path: The C file.
        header: Its header file.
        steps: The number of lines in its table.
        warnings: Sentences to show to the user.
    """

    path: str
    header: str
    steps: int
    warnings: list[str]


def export(
    board: Board, path: StrPath, *, devices: Iterable[str] | None = None, force: bool = False
) -> Export:
    """Write the board file's settings, with the saved ones on top, as a C file and its header.

    No chip is read or written, so the board need not be connected. An earlier export is replaced,
    but no other file is. A board that was opened for a dry run writes nothing.

    Args:
        path: The C file, such as "panel.c". The header goes beside it, as "panel.h".
        devices: The names of the devices to export, or None for all of them.
        force: Replace any files.

    Raises:
        InputError: The path will not do, or the settings cannot be exported. Nothing was written.
        HardwareError: A file cannot be written.
    """
    path = os.fspath(path)
    if not re.fullmatch(r"[\w .+-]+\.c", os.path.basename(path)):  # it goes into an #include
        raise InputError(
            f"{path!r} will not do as the name of a C file.",
            "Use letters, digits, - and _, and end it in .c, as in panel.c.",
        )
    header_path = path.removesuffix(".c") + ".h"
    names = board.select(devices)
    steps = boot_rows(board, names)
    configs = [config for name, config in board.config.devices.items() if name in names]
    texts = {
        header_path: header(configs),
        path: source(configs, steps, os.path.basename(header_path)),
    }
    for target in texts:
        check_output(target, "an export", _is_export, force=force)
    if not board.wiring.dry_run:
        for target, text in texts.items():
            write_atomically(target, text.encode())

    warnings = board.settings.unusable()
    if lines := [config.keys["enable_gpio"] for config in configs if "enable_gpio" in config.keys]:
        warnings.append(
            f"as a Linux program, it lets go of {' and '.join(lines)} when it exits. A Raspberry "
            "Pi keeps such a line high. Elsewhere the panel may go dark again without a pull-up."
        )
    return Export(path, header_path, len(steps), warnings)


def _is_export(data: bytes) -> bool:
    return b"`islctl export`" in data.partition(b"\n")[0]
