"""The interface of a display, and the display that runs a shell command."""

import tempfile
from pathlib import Path
from typing import Protocol

from isl_drivers.calibration.shell import check_command, run_shell
from isl_drivers.errors import HardwareError
from isl_drivers.files import decode
from isl_drivers.messages import EXTRA, require

from .patterns import Picture, Size


class Display(Protocol):
    """What a `Bench` needs to put pictures on the panel. Any object with `show` is one.

        class MyDisplay:
            def show(self, picture):
                screen.draw(picture.rgb(800, 480))

    A `Bench` does not open or close its display.

    Optional attributes:
        bits: How many bits of each colour reach the panel; 8 if it is missing. With fewer, flicker
            can still be measured, but gamma is refused.
        notes: A list of warnings for the user, such as that the picture may be scaled. Append to it
            at any time.
    """

    def show(self, picture: Picture) -> None:
        """Fill the panel with a picture, return once it is there, and leave it up.

        `picture.rgb` and `picture.png` give the pixels at any size. They must reach the panel one
        for one: scaling spoils a flicker pattern, and colour correction spoils the greys. The
        caller does the waiting for the liquid crystal, and may show the same picture twice.

        Raises:
            HardwareError: The picture cannot be shown. `display_error` makes one.
        """


def display_error(message: str, hint: str = "") -> HardwareError:
    """Return the error for a display to raise: a `HardwareError` of the kind "display".

    Args:
        message: What went wrong, as a sentence that starts in lower case.
        hint: What the user should do about it.
    """
    return HardwareError(message, hint, kind="display")


class CommandDisplay:
    """A display that runs a shell command for each picture. Use it in a `with`.

    The command must exit with 0 once the picture is up. It finds the path of a PNG in
    $ISLCTL_PICTURE, and the picture's kind and grey level in $ISLCTL_PATTERN and $ISLCTL_GREY.
    The files last until the `with` ends.

    Args:
        size: The panel's width and height, in pixels.
        timeout_s: Seconds to allow for a picture. The command and its children are then killed.

    Raises:
        InputError: The command is empty, or the size is not valid.
    """

    def __init__(self, command: str, size: Size, *, timeout_s: float = 30.0) -> None:
        check_command(command, "display")
        require("PIL.Image", EXTRA)
        self._command, self._size, self._timeout_s = command, Size(*size).checked(), timeout_s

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
