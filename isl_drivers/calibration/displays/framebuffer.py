"""The console's frame buffer as a display."""

import errno
import fcntl
import os
import struct
import sys
import time
from contextlib import ExitStack, suppress
from itertools import cycle, islice
from typing import NamedTuple

from isl_drivers.errors import HardwareError, InputError
from isl_drivers.files import access_hint
from isl_drivers.transport.clock import uninterrupted

from .command import display_error
from .patterns import Picture, Size

# From linux/fb.h and linux/kd.h.
_GET_VARIABLE, _GET_FIXED, _BLANK = 0x4600, 0x4602, 0x4611
_SET_MODE, _GET_MODE, _TEXT, _GRAPHICS = 0x4B3A, 0x4B3B, 0, 1
_VARIABLE = struct.Struct("17I")  # sizes, offsets, depth, greyscale, and each colour's bits
_FIXED = struct.Struct("16sL4I3HI")  # up to the length of a line
_TRUE_COLOUR = 2

_CONSOLES = ("/dev/tty0", "/dev/tty")
_FLUSH_S = 0.05  # a DRM driver copies the pixels out a little later
# It outlives even a SIGKILL of this process, and gives the console back when its input closes.
_KEEPER = (
    f"import fcntl, os, sys; os.read(0, 1); fcntl.ioctl(int(sys.argv[1]), {_SET_MODE}, {_TEXT})"
)


class Colour(NamedTuple):
    offset: int
    bits: int


def pack_row(rgb: bytes, colours: list[Colour], pixel_bytes: int) -> bytes:
    """A row as the frame buffer holds it. Bits that no colour has are set, for any alpha."""
    spare = (1 << 8 * pixel_bytes) - 1 - sum((1 << bits) - 1 << offset for offset, bits in colours)
    pixels = list(zip(rgb[::3], rgb[1::3], rgb[2::3], strict=True))

    def packed(pixel: tuple[int, ...]) -> bytes:
        fields = (
            level * 0x101 >> 16 - bits << offset
            for level, (offset, bits) in zip(pixel, colours, strict=True)
        )
        return (spare + sum(fields)).to_bytes(pixel_bytes, sys.byteorder)

    return b"".join(map({pixel: packed(pixel) for pixel in set(pixels)}.__getitem__, pixels))


class FrameBuffer:
    """Use it in a `with`, which takes the screen from the console and then gives it back.

    With a `size`, a frame buffer of any other is refused. `notes` has any warnings.
    """

    def __init__(self, path: str = "/dev/fb0", size: Size | None = None) -> None:
        self.notes: list[str] = []
        self._path, self._wanted = path, size

    def __enter__(self) -> "FrameBuffer":
        with ExitStack() as stack:
            try:
                self._node = os.open(self._path, os.O_RDWR)
                stack.callback(os.close, self._node)
                self._read_layout()
                self._take_console(stack)
                with suppress(OSError):
                    fcntl.ioctl(self._node, _BLANK, 0)
                self._first = os.pread(self._node, self._stride * self.size.height, self._start)
            except OSError as error:
                raise error if isinstance(error, HardwareError) else self._failure(error) from None
            stack.callback(self._write, self._first)
            self._to_undo = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with uninterrupted():
            self._to_undo.close()

    def show(self, picture: Picture) -> None:
        rows = [
            (bytes(self._indent) + pack_row(row, self._colours, self._pixel_bytes))
            for row in picture.rows(self.size.width)
        ]
        lines = [row.ljust(self._stride, b"\0") for row in rows]
        self._write(b"".join(islice(cycle(lines), self.size.height)))
        time.sleep(_FLUSH_S)

    def _write(self, pixels: bytes) -> None:
        try:
            done = 0
            while done < len(pixels):
                done += os.pwrite(self._node, pixels[done:], self._start + done)
        except OSError as error:
            raise self._failure(error) from error

    def _read_layout(self) -> None:
        variable = _VARIABLE.unpack_from(fcntl.ioctl(self._node, _GET_VARIABLE, bytes(256)))
        width, height, _, _, left, top, depth, greyscale, *fields = variable
        fixed = _FIXED.unpack_from(fcntl.ioctl(self._node, _GET_FIXED, bytes(256)))
        visual, self._stride = fixed[5], fixed[-1]
        if visual != _TRUE_COLOUR or greyscale or depth not in (16, 24, 32):
            raise display_error(
                f"{self._path} is not in true colour, at {depth} bits a pixel.",
                "Put a depth on the kernel command line, as in video=HDMI-A-1:800x480M-32@60.",
            )
        self.size, self._pixel_bytes = Size(width, height), depth // 8
        if self._wanted not in (None, self.size):
            raise InputError(
                f"{self._path} is {self.size}, not {self._wanted}, so a pattern would be scaled.",
                "Set the panel's own mode, with video= on the kernel command line.",
            )
        self._colours = [Colour(fields[at], fields[at + 1]) for at in (0, 3, 6)]
        self.bits = min(colour.bits for colour in self._colours)
        self._start, self._indent = top * self._stride, left * self._pixel_bytes

    def _take_console(self, stack: ExitStack) -> None:
        """In graphics mode, no cursor blinks and no message is drawn over the picture."""
        import subprocess

        for path in _CONSOLES:
            with suppress(OSError):
                console = os.open(path, os.O_WRONLY | os.O_NOCTTY)
                stack.callback(os.close, console)
                if struct.unpack("i", fcntl.ioctl(console, _GET_MODE, bytes(4))) != (_TEXT,):
                    self.notes.append(
                        "a desktop or another program has the screen, so the frame buffer may be "
                        "hidden. On a desktop, use --display window."
                    )
                    return
                keeper = subprocess.Popen(
                    [sys.executable, "-I", "-S", "-c", _KEEPER, str(console)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    pass_fds=[console],
                    process_group=0,
                )
                stack.enter_context(keeper)  # which closes its input, and waits for it
                fcntl.ioctl(console, _SET_MODE, _GRAPHICS)
                return
        self.notes.append("the console may draw its cursor over the picture. With sudo, it cannot.")

    def _failure(self, error: OSError) -> HardwareError:
        if isinstance(error, PermissionError):
            message = f"no permission to open {self._path}."
            return HardwareError(message, access_hint(self._path), kind="permission")
        why = "it is no frame buffer" if error.errno == errno.ENOTTY else error.strerror
        return display_error(
            f"cannot use {self._path}: {why}.",
            "Check that the panel's driver is loaded. On a desktop, use --display window.",
        )


def open_frame_buffer(node: str, size: Size | None) -> FrameBuffer:
    """Make the display of `--display fb[:NODE]`."""
    return FrameBuffer(node or "/dev/fb0", size)
