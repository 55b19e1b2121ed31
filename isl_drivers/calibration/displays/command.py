"""What a display is, and the one that runs a command."""

import os
from typing import Protocol

from isl_drivers.calibration.shell import check_command, run_shell
from isl_drivers.errors import HardwareError
from isl_drivers.files import decode
from isl_drivers.messages import EXTRA, require

from .patterns import Picture, Size


class Display(Protocol):
    """One that shows fewer than 8 bits of each colour says so in an attribute `bits`."""

    def show(self, picture: Picture) -> None:
        """Put it on the panel, pixel for pixel, and return once it is there."""


def display_error(message: str, hint: str = "") -> HardwareError:
    return HardwareError(message, hint, kind="display")


class CommandDisplay:
    """A shell command that is run for each picture, and exits with 0 once that is up.

    It finds a PNG in $ISLCTL_PICTURE, and its kind and level in $ISLCTL_PATTERN and $ISLCTL_GREY.
    The file is there until the `with` ends.
    """

    def __init__(self, command: str, size: Size, *, timeout_s: float = 30.0) -> None:
        check_command(command, "display")
        require("PIL.Image", EXTRA)
        self._command, self._size, self._timeout_s = command, Size(*size).checked(), timeout_s

    def __enter__(self) -> "CommandDisplay":
        import tempfile

        self._folder = tempfile.TemporaryDirectory(prefix="islctl-")
        return self

    def __exit__(self, *_: object) -> None:
        self._folder.cleanup()

    def show(self, picture: Picture) -> None:
        import tempfile

        path = os.path.join(self._folder.name, f"{picture.kind}-{picture.grey}.png")
        with open(path, "wb") as file:
            file.write(picture.png(*self._size))
        variables = {
            "ISLCTL_PICTURE": path,
            "ISLCTL_PATTERN": picture.kind,
            "ISLCTL_GREY": str(picture.grey),
        }
        with tempfile.TemporaryFile() as output:
            status = run_shell(self._command, variables, output, self._timeout_s)
            if status is None:
                raise display_error(
                    f"the display command took more than {self._timeout_s:g} s.",
                    "It must exit once the picture is up, so start a viewer in the background.",
                )
            if status:
                output.seek(0)
                raise display_error(
                    f"the display command ended with status {status}.",
                    decode(output.read(200).replace(b"\0", b"")) or "Run the command by hand.",
                )
