"""A display that runs a shell command."""

import tempfile
from pathlib import Path

from isl_drivers.files import decode
from isl_drivers.messages import EXTRA, require

from ..shell import check_command, run_shell
from .patterns import Picture, Size
from .protocols import display_error


class CommandDisplay:
    """A display that runs a shell command for each picture. Use it in a `with`.

    The command must exit with 0 once the picture is up. It finds the path of a PNG in
    $ISLCTL_PICTURE, and the picture's kind and grey level in $ISLCTL_PATTERN and $ISLCTL_GREY.
    The files last until the `with` ends.

    Args:
        size: The panel's width and height, in pixels.
        timeout_s: Seconds to allow for a picture. The command and its children are then killed.

    Raises:
        InputError: The command is empty.
    """

    def __init__(self, command: str, size: Size, *, timeout_s: float = 30.0) -> None:
        check_command(command, "display")
        require("PIL.Image", EXTRA)
        self._command, self._size, self._timeout_s = command, size, timeout_s

    def __enter__(self) -> "CommandDisplay":
        self._folder = tempfile.TemporaryDirectory(prefix="islctl-")
        return self

    def __exit__(self, *_: object) -> None:
        self._folder.cleanup()

    def show(self, picture: Picture) -> None:
        """Run the command for a picture. Raises `HardwareError` if it fails or times out."""
        path = Path(self._folder.name, f"{picture.kind}-{picture.grey}.png")
        path.write_bytes(picture.png(*self._size))
        variables = {
            "ISLCTL_PICTURE": str(path),
            "ISLCTL_PATTERN": picture.kind,
            "ISLCTL_GREY": str(picture.grey),
        }
        status, printed = run_shell(self._command, variables, self._timeout_s)
        if status is None:
            raise display_error(
                f"the display command took more than {self._timeout_s:g} s.",
                "It must exit once the picture is up, so start a viewer in the background.",
            )
        if status:
            raise display_error(
                f"the display command ended with status {status}.",
                decode(printed[:200].replace(b"\0", b"")) or "Run the command by hand.",
            )
