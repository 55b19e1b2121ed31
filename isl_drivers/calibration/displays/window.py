"""A full-screen window as a display, under Wayland, X11 or KMS."""

import os
import time
from contextlib import suppress

from isl_drivers.errors import InputError
from isl_drivers.messages import require
from isl_drivers.transport import drm, sysfs

from .patterns import Picture, Size
from .protocols import display_error

_EXTRA = ".[window]"
_NO_SCREEN = ("offscreen", "dummy")  # the drivers that SDL falls back on
_MAPPING_S = 0.3  # for a desktop to bring the window up


class Window:
    """A display that opens a full-screen window, with pygame. Use it in a `with`.

    Scaling spoils a flicker pattern, so the window must have exactly the panel's pixels.

    Args:
        size: The panel's size in pixels. By default, the native mode of any connected screen.
        screen: Which of the desktop's screens to use, from 0.

    Attributes:
        size: The window's size in pixels, once it is open.
        bits: The fewest bits that any colour has, once it is open.
        notes: Warnings for the user.

    Raises:
        HardwareError: pygame is missing or, on entering the `with`, no window can be opened.
        InputError: On entering the `with`: the window is not the panel's size.
    """

    def __init__(self, size: Size | None = None, *, screen: int = 0) -> None:
        os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # its banner would spoil --json
        os.environ.setdefault("SDL_VIDEO_MINIMIZE_ON_FOCUS_LOSS", "0")
        self.notes: list[str] = []
        self._pygame = require("pygame", _EXTRA)
        self._expected, self._screen = size, screen

    def __enter__(self) -> "Window":
        pygame = self._pygame
        try:
            pygame.display.init()
            if pygame.display.get_driver() in _NO_SCREEN and not os.environ.get("SDL_VIDEODRIVER"):
                raise pygame.error("there is no screen")
            self._surface = pygame.display.set_mode((0, 0), pygame.FULLSCREEN, display=self._screen)
            pygame.mouse.set_visible(False)
            time.sleep(_MAPPING_S)
            pygame.event.clear()
            self.size = Size(*self._surface.get_size())
            self.bits = min(mask.bit_count() for mask in self._surface.get_masks()[:3])
            self._check_size()
        except BaseException as error:
            pygame.display.quit()
            if not isinstance(error, pygame.error):
                raise
            raise display_error(
                f"cannot open a window: {error}.",
                "Set $DISPLAY or $WAYLAND_DISPLAY. On a console, use --display fb.",
            ) from error
        return self

    def __exit__(self, *_: object) -> None:
        self._pygame.display.quit()

    def show(self, picture: Picture) -> None:
        """Draw a picture over the whole window.

        Raises:
            KeyboardInterrupt: The user has closed the window, or pressed Escape or Ctrl-C in it.
        """
        if self.is_dismissed(any_key=False):
            raise KeyboardInterrupt
        image = self._pygame.image.frombuffer(picture.rgb(*self.size), self.size, "RGB")
        self._surface.blit(image, (0, 0))
        self._pygame.display.flip()

    def is_dismissed(self, *, any_key: bool = True) -> bool:
        """Return whether the user has closed the window or pressed a key since the last call.

        Args:
            any_key: If false, the only keys that count are Escape and Ctrl-C.
        """
        pygame = self._pygame
        for event in pygame.event.get():
            if event.type == pygame.WINDOWEXPOSED:
                pygame.display.flip()
            elif event.type == pygame.QUIT:
                return True
            elif event.type == pygame.KEYDOWN:
                is_ctrl_c = event.key == pygame.K_c and event.mod & pygame.KMOD_CTRL
                if any_key or is_ctrl_c or event.key == pygame.K_ESCAPE:
                    return True
        return False

    def _check_size(self) -> None:
        native = [self._expected] if self._expected else _native_sizes()
        if not native:
            self.notes.append(
                f"the window is {self.size}. If the panel is not, it is being scaled."
            )
        elif self.size not in native or self._pygame.display.get_window_size() != self.size:
            raise InputError(
                f"the window is {self.size}, but the panel is {' or '.join(map(str, native))}.",
                "Set the desktop to the panel's own mode, at 100% scale and with no rotation. "
                "If the window is right, give that --size.",
            )


def _native_sizes() -> list[Size]:
    """Return each connected screen's native size, which is the first mode that it lists."""
    sizes = []
    for connector in drm.connectors():
        modes = sysfs.read(f"class/drm/{connector}/modes").decode()
        with suppress(InputError):
            sizes.append(Size.parse(modes.partition("\n")[0].rstrip("i")))
    return sizes
