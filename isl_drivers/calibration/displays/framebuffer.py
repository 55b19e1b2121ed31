"""The console's frame buffer as a display."""

import errno
import fcntl
import os
import struct
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import NamedTuple

from isl_drivers.errors import HardwareError
from isl_drivers.files import access_hint
from isl_drivers.transport import sysfs, topology
from isl_drivers.transport.clock import uninterrupted

from ._colour_tables import colour_check
from ._screens import Connector, check_size, lit_connectors
from .patterns import Picture, Size
from .protocols import display_error

# From linux/fb.h and linux/kd.h.
_GET_VARIABLE, _GET_FIXED, _BLANK, _WAIT_FOR_VSYNC = 0x4600, 0x4602, 0x4611, 0x40044620
_SET_MODE, _GET_MODE, _TEXT, _GRAPHICS = 0x4B3A, 0x4B3B, 0, 1
_VARIABLE = struct.Struct("17I")  # fb_var_screeninfo, up to the bit field for blue
_FIXED = struct.Struct("16xL12xI6xI")  # fb_fix_screeninfo: smem_start, visual and line_length
_TRUE_COLOUR = 2

_CONSOLES = ("/dev/tty0", "/dev/tty")
_FLUSH_S = 0.05  # a DRM driver copies the pixels out a little later
# A child process that returns the console to text mode when its input closes. That happens even if
# this process is killed with SIGKILL.
_RESTORER = (
    f"import fcntl, os, sys; os.read(0, 1); fcntl.ioctl(int(sys.argv[1]), {_SET_MODE}, {_TEXT})"
)


class Colour(NamedTuple):
    """Where red, green or blue lies in a pixel: its lowest bit, and how many bits it has."""

    offset: int
    bits: int


def pack_row(rgb: bytes, colours: list[Colour], pixel_bytes: int) -> bytes:
    """Convert a row of 8-bit RGB to the frame buffer's format.

    Bits that belong to no colour are set, so that any alpha channel is opaque.
    """

    @cache
    def packed(*levels: int) -> bytes:
        pixel = (1 << 8 * pixel_bytes) - 1
        for level, (offset, bits) in zip(levels, colours, strict=True):
            scaled = (level * 0x101) >> (16 - bits)  # by way of 16 bits, so that 255 stays full
            mask = ((1 << bits) - 1) << offset
            pixel = pixel & ~mask | scaled << offset
        return pixel.to_bytes(pixel_bytes, sys.byteorder)

    return b"".join(map(packed, rgb[::3], rgb[1::3], rgb[2::3]))


class FrameBuffer:
    """A display that draws on a Linux frame buffer, for a system with no desktop.

    Use it in a `with`, which takes the screen from the text console and then gives it back.

    Args:
        path: The frame buffer's device node. By default, /dev/fb0.
        size: The panel's size in pixels. By default, the native mode on the frame buffer's
            connector. A frame buffer of any other size is refused, as it would be scaled.

    Attributes:
        size: The frame buffer's size in pixels, once it is open.
        bits: The fewest bits that any colour has, once it is open.
        notes: Warnings for the user.
        failed_checks: Has "colour-table" if the display controller changes the greys.

    Raises:
        HardwareError: On entering the `with`: the node cannot be used, is not in true colour, or
            is hidden by a desktop.
        InputError: On entering the `with`: it is not the panel's size.
    """

    def __init__(self, path: str = "", size: Size | None = None) -> None:
        self.notes: list[str] = []
        self.failed_checks: dict[str, str] = {}
        self._path, self._expected = path or "/dev/fb0", size

    def __enter__(self) -> "FrameBuffer":
        with self._explaining_errors(), ExitStack() as stack:
            self._node = os.open(self._path, os.O_RDWR)
            stack.callback(os.close, self._node)
            self._read_layout()
            self.check()
            self._take_console(stack)
            with suppress(OSError):
                fcntl.ioctl(self._node, _BLANK, 0)
            connectors = self._connectors()
            self._check_size(connectors)
            self.failed_checks |= colour_check(connector.card for connector in connectors)
            first_pixels = os.pread(self._node, self._stride * self.size.height, self._start)
            stack.callback(self._write, first_pixels)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with uninterrupted():
            self._cleanup.close()

    def show(self, picture: Picture) -> None:
        """Draw a picture over the whole screen. Raises `HardwareError` if the write fails."""
        rows, indent = picture.rows(*self.size), bytes(self._indent)
        packed = {row: pack_row(row, self._colours, self._pixel_bytes) for row in set(rows)}
        self._write(b"".join((indent + packed[row]).ljust(self._stride, b"\0") for row in rows))
        time.sleep(_FLUSH_S)

    def check(self) -> None:
        """Raise `HardwareError` if a desktop or another program is hiding the frame buffer."""
        try:
            fcntl.ioctl(self._node, _WAIT_FOR_VSYNC, bytes(4))
        except OSError as error:
            # DRM answers EBUSY, to any user, while a program has the card (drm_fb_helper.c).
            if error.errno == errno.EBUSY:
                raise display_error(
                    f"a desktop or another program has the screen, so {self._path} is hidden.",
                    "Use --display window, or change to a text console with Ctrl-Alt-F2.",
                ) from None

    def _write(self, pixels: bytes) -> None:
        done = 0
        with self._explaining_errors():
            while done < len(pixels):
                done += os.pwrite(self._node, pixels[done:], self._start + done)

    def _read_layout(self) -> None:
        variable = fcntl.ioctl(self._node, _GET_VARIABLE, bytes(256))
        width, height, _, _, left, top, depth, greyscale, *fields = _VARIABLE.unpack_from(variable)
        fixed = fcntl.ioctl(self._node, _GET_FIXED, bytes(256))
        _, visual, self._stride = _FIXED.unpack_from(fixed)
        if visual != _TRUE_COLOUR or greyscale or depth not in (16, 24, 32):
            raise display_error(
                f"{self._path} is not in true colour, at {depth} bits a pixel.",
                _mode_hint(self._connectors()),
            )
        self.size, self._pixel_bytes = Size(width, height), depth // 8
        self._colours = [Colour(fields[at], fields[at + 1]) for at in (0, 3, 6)]
        self.bits = min(colour.bits for colour in self._colours)
        self._start, self._indent = top * self._stride, left * self._pixel_bytes

    def _connectors(self) -> list[Connector]:
        """Return the connectors that show this frame buffer. Only a DRM driver has any."""
        device = f"{sysfs.SYS}/class/graphics/{topology.kernel_name(self._path)}/device"
        cards = sysfs.entries(f"{device}/drm")
        return [connector for connector in lit_connectors() if connector.card in cards]

    def _check_size(self, connectors: list[Connector]) -> None:
        hint = _mode_hint([one for one in connectors if self._expected in (None, one.native)])
        doubt = check_size(self._path, self.size, self._expected, connectors, hint)
        if doubt and connectors:  # a driver that is not DRM has none, and gives no cause for doubt
            self.notes.append(f"{doubt} Give the panel's --size.")

    def _take_console(self, stack: ExitStack) -> None:
        """Put the console in graphics mode, so that it draws nothing over the picture."""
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
                restorer = subprocess.Popen(
                    [sys.executable, "-I", "-S", "-c", _RESTORER, str(console)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    pass_fds=[console],
                    process_group=0,
                )
                stack.enter_context(restorer)  # on exit, closes its input and waits for it
                fcntl.ioctl(console, _SET_MODE, _GRAPHICS)
                return
        self.notes.append("the console may draw its cursor over the picture. With sudo, it cannot.")

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except HardwareError:  # which is an OSError too
            raise
        except PermissionError as error:
            message = f"no permission to open {self._path}."
            raise HardwareError(message, access_hint(self._path), kind="permission") from error
        except OSError as error:
            why = "it is no frame buffer" if error.errno == errno.ENOTTY else error.strerror
            raise display_error(
                f"cannot use {self._path}: {why}.",
                "Check that the panel's driver is loaded. On a desktop, use --display window.",
            ) from error


def _mode_hint(connectors: list[Connector]) -> str:
    """Say how to get a panel's own mode at 32 bits.

    For an M, or a size or rate that the panel does not list, the kernel can make up new timings.
    """
    modes = " or ".join(f"video={one.name}:{one.native}-32" for one in connectors if one.native)
    if not modes:
        return "Check --size, and the size and depth that the panel's driver is set to."
    return f"Put {modes} on the kernel command line, with no M and no refresh rate, and reboot."
