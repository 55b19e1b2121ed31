"""Test pictures: flicker patterns, a grey ramp and plain greys.

A panel drives neighbouring sub-pixels with opposite polarities, in a layout called its inversion,
so that their flicker cancels. A flicker pattern lights only the sub-pixels that share one polarity,
which makes the flicker from a wrong VCOM easy to measure.
"""

import io
import re
from dataclasses import dataclass
from typing import NamedTuple

from isl_drivers.errors import InputError
from isl_drivers.inversions import INVERSIONS, POLARITY
from isl_drivers.messages import EXTRA, require, unknown

_PERIOD = 4  # rows, after which every polarity repeats

PNG_TITLE = "islctl: a test picture"
PATTERNS = (*INVERSIONS, "ramp", "grey", "corners")  # the kinds of `Picture`
LARGEST_SIDE = 8192  # pixels


class Size(NamedTuple):
    """A panel's width and height, in pixels."""

    width: int
    height: int

    def __str__(self) -> str:
        return f"{self.width}x{self.height}"

    @classmethod
    def parse(cls, text: str) -> "Size":
        """Read a size such as "800x480". Raises `InputError` if it is not a valid one."""
        sides = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×*]\s*([0-9]{1,9})\s*", text)
        if not sides:
            raise InputError(f"{text!r} is not a size.", "Write it like 800x480.")
        return cls(int(sides[1]), int(sides[2])).checked()

    def checked(self) -> "Size":
        """Return this size, or raise `InputError` unless each side is 1 to 8192."""
        if not (1 <= self.width <= LARGEST_SIDE and 1 <= self.height <= LARGEST_SIDE):
            raise InputError(f"{self} is not a panel size.", f"A side is 1 to {LARGEST_SIDE}.")
        return self


@dataclass(frozen=True)
class Picture:
    """A test picture, which can be drawn at any size.

    Attributes:
        kind: One of `PATTERNS`. An inversion, such as "dot", gives its flicker pattern; "grey"
            fills the screen; "corners" is that with each corner white, for a quarter of each side;
            "ramp" runs from black on the left to white on the right.
        grey: The level of the lit sub-pixels, from 1 to 255, or from 0 for "grey". The ramp
            ignores it.

    Raises:
        InputError: The kind is unknown, or the level is out of range.
    """

    kind: str
    grey: int = 128

    def __post_init__(self) -> None:
        if self.kind not in PATTERNS:
            raise unknown("pattern", self.kind, PATTERNS)
        darkest = 0 if self.kind == "grey" else 1
        if not darkest <= self.grey <= 255:
            raise InputError(f"{self.grey} is not a grey level.", f"Give {darkest} to 255.")

    def __str__(self) -> str:
        if self.kind == "grey":
            return f"a full screen of grey {self.grey}"
        if self.kind == "corners":
            return f"grey {self.grey} with white corners"
        return "the ramp" if self.kind == "ramp" else f"the {self.kind} pattern at grey {self.grey}"

    def rows(self, width: int, height: int) -> list[bytes]:
        """Return the rows from the top, as 3 bytes a pixel (RGB). Only a few of them differ."""
        subpixels = range(3 * width)
        if self.kind == "ramp":
            return [bytes(x // 3 * 256 // width for x in subpixels)] * height
        polarity = POLARITY[self.kind if self.kind in INVERSIONS else "frame"]
        tile = [
            bytes(0 if polarity(x, y) % 2 else self.grey for x in subpixels) for y in range(_PERIOD)
        ]
        rows = [tile[y % _PERIOD] for y in range(height)]
        if self.kind == "corners":
            white, depth = b"\xff" * 3 * ((width - 1) // 4), (height - 1) // 4
            edge = white + tile[0][2 * len(white) :] + white
            rows[:depth] = rows[height - depth :] = [edge] * depth
        return rows

    def rgb(self, width: int, height: int) -> bytes:
        """Return the pixels from the top left, 3 bytes each. A bad size raises `InputError`."""
        return b"".join(self.rows(*Size(width, height).checked()))

    def png(self, width: int, height: int) -> bytes:
        """Return the picture as the bytes of a PNG file. This needs Pillow."""
        pixels, png = self.rgb(width, height), io.BytesIO()
        texts = require("PIL.PngImagePlugin", EXTRA).PngInfo()
        texts.add_text("Title", PNG_TITLE)
        image = require("PIL.Image", EXTRA).frombytes("RGB", (width, height), pixels)
        image.save(png, "PNG", pnginfo=texts)
        return png.getvalue()
