"""A full-screen window as a display, under Wayland, X11 or KMS."""

import os
import time
from contextlib import suppress
from typing import Any

from isl_drivers.errors import InputError
from isl_drivers.messages import require
from isl_drivers.transport import drm, sysfs

from .command import display_error
from .patterns import Picture, Size

_EXTRA = ".[window]"
_UNSEEN = ("offscreen", "dummy")  # what SDL falls back on where there is no screen
_MAPPING_S = 0.3  # for a desktop to bring the window up


class Window:
    """Use it in a `with`. It must have the panel's pixels: `size`, or else a connector's mode."""

    def __init__(self, size: Size | None = None, *, screen: int = 0) -> None:
        os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # it would spoil the JSON
        os.environ.setdefault("SDL_VIDEO_MINIMIZE_ON_FOCUS_LOSS", "0")
        self.notes: list[str] = []
        self._pygame = require("pygame", _EXTRA)
        self._wanted, self._screen = size, screen

    def __enter__(self) -> "Window":
        pygame = self._pygame
        try:
            pygame.display.init()
            if pygame.display.get_driver() in _UNSEEN and not os.environ.get("SDL_VIDEODRIVER"):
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
        if self.is_dismissed(any_key=False):
            raise KeyboardInterrupt
        image = self._pygame.image.frombuffer(picture.rgb(*self.size), self.size, "RGB")
        self._surface.blit(image, (0, 0))
        self._pygame.display.flip()

    def is_dismissed(self, *, any_key: bool = True) -> bool:
        """Whether it was closed or had a key since the last call. Escape and Ctrl-C always do."""
        pygame = self._pygame

        def dismisses(event: Any) -> bool:
            if event.type == pygame.WINDOWEXPOSED:
                pygame.display.flip()
            if event.type != pygame.KEYDOWN:
                return bool(event.type == pygame.QUIT)
            is_ctrl_c = event.key == pygame.K_c and event.mod & pygame.KMOD_CTRL
            return bool(any_key or is_ctrl_c or event.key == pygame.K_ESCAPE)

        return any(map(dismisses, pygame.event.get()))

    def _check_size(self) -> None:
        native = [self._wanted] if self._wanted else _native_sizes()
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
    """A connected screen lists its own mode first."""
    sizes = []
    for connector in drm.connectors():
        modes = sysfs.read(f"class/drm/{connector}/modes").decode()
        with suppress(InputError):
            sizes.append(Size.parse(modes.partition("\n")[0].rstrip("i")))
    return sizes
