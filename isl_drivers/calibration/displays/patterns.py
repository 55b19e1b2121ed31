"""Test pictures. A flicker pattern lights only the sub-pixels that share one polarity."""

import io
import re
from dataclasses import dataclass
from itertools import cycle, islice
from typing import NamedTuple

from isl_drivers.board.panel import INVERSIONS, POLARITY
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath, write_atomically
from isl_drivers.messages import EXTRA, require, unknown

_PERIOD = 4  # rows, after which every polarity repeats

PATTERNS = (*INVERSIONS, "ramp", "grey")
LARGEST_SIDE = 8192


class Size(NamedTuple):
    width: int
    height: int

    def __str__(self) -> str:
        return f"{self.width}x{self.height}"

    @classmethod
    def parse(cls, text: str) -> "Size":
        sides = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×*]\s*([0-9]{1,9})\s*", text)
        if not sides:
            raise InputError(f"{text!r} is not a size.", "Write it like 800x480.")
        return cls(int(sides[1]), int(sides[2])).checked()

    def checked(self) -> "Size":
        if not (1 <= self.width <= LARGEST_SIDE and 1 <= self.height <= LARGEST_SIDE):
            raise InputError(f"{self} is not a panel size.", f"A side is 1 to {LARGEST_SIDE}.")
        return self


@dataclass(frozen=True)
class Picture:
    """One of `PATTERNS`, at any size. The ramp runs from black to white, whatever `grey` is."""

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
        return "the ramp" if self.kind == "ramp" else f"the {self.kind} pattern at grey {self.grey}"

    def rows(self, width: int) -> list[bytes]:
        """The first few rows as red, green and blue bytes. The rest repeat them."""
        columns = range(3 * width)
        if self.kind == "ramp":
            return [bytes(s // 3 * 256 // width for s in columns)]
        polarity = POLARITY["frame" if self.kind == "grey" else self.kind]
        return [
            bytes(0 if polarity(s, y) % 2 else self.grey for s in columns) for y in range(_PERIOD)
        ]

    def rgb(self, width: int, height: int) -> bytes:
        Size(width, height).checked()
        return b"".join(islice(cycle(self.rows(width)), height))

    def png(self, width: int, height: int) -> bytes:
        pixels, png = self.rgb(width, height), io.BytesIO()
        require("PIL.Image", EXTRA).frombytes("RGB", (width, height), pixels).save(png, "PNG")
        return png.getvalue()


def write_pattern(path: StrPath, kind: str, width: int, height: int, *, grey: int = 128) -> None:
    """Write a PNG for one of `PATTERNS`."""
    write_atomically(path, Picture(kind, grey).png(width, height))
