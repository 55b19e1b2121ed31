"""A person as the display, who puts each picture on the panel when asked."""

import sys

from .patterns import Picture
from .protocols import display_error


class ManualDisplay:
    """Asks on standard error for each new picture, and waits for Enter."""

    def __init__(self) -> None:
        self._shown: Picture | None = None

    def show(self, picture: Picture) -> None:
        if picture != self._shown:
            prompt = f"Show {picture}, unscaled, and press Enter: "
            print(prompt, end="", file=sys.stderr, flush=True)
            if not sys.stdin.readline():
                raise display_error("the input ended before the last picture.")
        self._shown = picture
