"""What a display must be able to do, for those who write their own."""

from typing import Protocol, runtime_checkable

from isl_drivers.errors import HardwareError

from .patterns import Picture


@runtime_checkable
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
            at any time. Those that are there once it is open are given before the first reading.
        check: A method with no arguments, called after every reading. It raises `HardwareError` if
            the picture is no longer on the panel, or `KeyboardInterrupt` if the user wants to stop.
    """

    def show(self, picture: Picture) -> None:
        """Fill the panel with a picture, return once it is there, and leave it up.

        `picture.rgb` and `picture.png` give the pixels at any size. They must reach the panel one
        for one: scaling spoils a flicker pattern, and colour correction spoils the greys. The
        caller does the waiting for the liquid crystal, and may show the same picture twice.

        Raises:
            HardwareError: The picture cannot be shown. `display_error` makes one.
        """


@runtime_checkable
class HasDepth(Protocol):
    """A display that knows how many bits it has for each colour."""

    bits: int


@runtime_checkable
class Watchful(Protocol):
    """A display that can tell whether its picture is still up."""

    def check(self) -> None: ...


def display_error(message: str, hint: str = "") -> HardwareError:
    """Return the error for a display to raise: a `HardwareError` of the kind "display".

    Args:
        message: What went wrong, as a sentence that starts in lower case.
        hint: What the user should do about it.
    """
    return HardwareError(message, hint, kind="display")
