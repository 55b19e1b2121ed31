"""Test pictures. A flicker pattern lights only the sub-pixels that share one polarity."""

import io
from collections.abc import Callable
from functools import cache

from ..errors import InputError
from ..files import StrPath, write_atomically
from ..messages import EXTRA, require, unknown

# The polarity of sub-pixel column s = 3x + colour, in row y. Derived, not from a standard.
_POLARITY: dict[str, Callable[[int, int], int]] = {
    "frame": lambda s, y: 0,
    "row": lambda s, y: y,
    "column": lambda s, y: s,
    "dot": lambda s, y: s + y,
    "2-dot": lambda s, y: s + y // 2,
    "1+2-dot": lambda s, y: s + (y + 1) // 2,
}
_PERIOD = 4  # rows

PATTERNS = (*_POLARITY, "ramp")
LARGEST_SIDE = 8192


def write_pattern(path: StrPath, kind: str, width: int, height: int, *, grey: int = 128) -> None:
    """Write a PNG for one of `PATTERNS`. The ramp runs from black to white, whatever `grey` is."""
    write_atomically(path, pattern_png(kind, width, height, grey))


def pattern_png(kind: str, width: int, height: int, grey: int) -> bytes:
    if kind not in PATTERNS:
        raise unknown("pattern", kind, PATTERNS)
    if not (1 <= width <= LARGEST_SIDE and 1 <= height <= LARGEST_SIDE):
        raise InputError(
            f"{width}x{height} is not a panel size.", f"A side is 1 to {LARGEST_SIDE}."
        )
    if not 1 <= grey <= 255:
        raise InputError(f"{grey} is not a grey level.", "Give 1 to 255.")

    @cache
    def row(y: int) -> bytes:
        if kind == "ramp":
            return bytes(s // 3 * 256 // width for s in range(3 * width))
        return bytes(0 if _POLARITY[kind](s, y) % 2 else grey for s in range(3 * width))

    pixels = b"".join(row(y % _PERIOD) for y in range(height))
    png = io.BytesIO()
    require("PIL.Image", EXTRA).frombytes("RGB", (width, height), pixels).save(png, "PNG")
    return png.getvalue()
