"""A full-screen window as a display, under Wayland, X11 or KMS."""

import ctypes
import os
import re
import time
from contextlib import suppress

from isl_drivers.errors import InputError
from isl_drivers.messages import require
from isl_drivers.transport import drm

from ._colour_tables import colour_check
from ._screens import Connector, Screen, check_size, lit_connectors, match_screens
from .patterns import Picture, Size
from .protocols import display_error

_EXTRA = ".[window]"
_NO_SCREEN = ("offscreen", "dummy")  # the drivers that SDL falls back on
_MAPPING_S = 0.3  # for a desktop to bring the window up


class Window:
    """A display that opens a full-screen window, with pygame. Use it in a `with`.

    Scaling spoils a flicker pattern, so the window must have exactly the panel's pixels.

    Args:
        screen: Which of the desktop's screens to use: its number from 0, or its connector, such as
            "DPI-1". By default it is the first, and a warning names any others.
        size: The panel's size in pixels. By default, the native mode on the screen's connector.

    Attributes:
        size: The window's size in pixels, once it is open.
        bits: The fewest bits that any colour has, once it is open.
        notes: Warnings for the user.
        failed_checks: Has "colour-table" if the display controller changes the greys.

    Raises:
        HardwareError: pygame is missing or, on entering the `with`, no window can be opened.
        InputError: On entering the `with`: there is no such screen, it is unclear which is meant,
            or the window is not the panel's size.
    """

    def __init__(self, screen: str = "", size: Size | None = None) -> None:
        os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # its banner would spoil --json
        os.environ.setdefault("SDL_VIDEO_MINIMIZE_ON_FOCUS_LOSS", "0")
        self.notes: list[str] = []
        self.failed_checks: dict[str, str] = {}
        self._pygame = require("pygame", _EXTRA)
        self._expected, self._screen = size, screen

    def __enter__(self) -> "Window":
        pygame = self._pygame
        try:
            pygame.display.init()
            if pygame.display.get_driver() in _NO_SCREEN and not os.environ.get("SDL_VIDEODRIVER"):
                raise pygame.error("there is no screen")
            number, connectors = self._choose_screen()
            self._surface = pygame.display.set_mode((0, 0), pygame.FULLSCREEN, display=number)
            pygame.mouse.set_visible(False)
            time.sleep(_MAPPING_S)
            pygame.event.clear()
            self.size = Size(*self._surface.get_size())
            self.bits = min(mask.bit_count() for mask in self._surface.get_masks()[:3])
            self._check_size(connectors)
            self.failed_checks |= colour_check(connector.card for connector in connectors)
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
        """Draw a picture over the whole window. It raises what `check` does."""
        self.check()
        image = self._pygame.image.frombuffer(picture.rgb(*self.size), self.size, "RGB")
        self._surface.blit(image, (0, 0))
        self._pygame.display.flip()

    def check(self) -> None:
        """Handle the window's events, and make sure that it still fills the screen.

        Raises:
            KeyboardInterrupt: The user has closed the window, or pressed Escape or Ctrl-C in it.
            HardwareError: The window has been minimised, or has changed its size.
        """
        if self.is_dismissed(any_key=False):
            raise KeyboardInterrupt
        display = self._pygame.display
        if not display.get_active() or display.get_window_size() != self.size:
            raise display_error(
                "the window no longer fills the screen.", "Leave it in front until the end."
            )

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

    def _choose_screen(self) -> tuple[int, list[Connector]]:
        """Return the number of the screen to use, and the connectors that it could be on."""
        screens, lit = self._screens(), lit_connectors()
        matches = match_screens(screens, lit)
        listed = "; ".join(
            f"{number} is {screen.size}" + (f", on {found[0].name}" if len(found) == 1 else "")
            for number, (screen, found) in enumerate(zip(screens, matches, strict=True))
        )
        hint = f"Choose with --display window:N. Screen {listed}."
        if not self._screen and len(screens) > 1:
            self.notes.append(f"the window is on screen 0, which may not be the panel. {hint}")
        if re.fullmatch("(-?[0-9]{1,9})?", self._screen):
            number = int(self._screen or 0)
            if not 0 <= number < len(screens):
                raise InputError(f"there is no screen {number}.", hint)
            return number, matches[number]

        wanted = lit_connectors(drm.connector_spec(self._screen))
        numbers = [number for number, found in enumerate(matches) if set(found) & set(wanted)]
        if not numbers:
            in_use = f" The connectors in use are {', '.join(map(str, lit))}." if lit else ""
            raise InputError(f"no screen is on the connector {self._screen}.", hint + in_use)
        size = self._expected or wanted[0].native
        fitting = [number for number in numbers if size in (None, screens[number].size)]
        if len(fitting) > 1:
            raise InputError(f"cannot tell which screen is on {self._screen}.", hint)
        return (fitting or numbers)[0], wanted  # if none fits, `_check_size` says so

    def _screens(self) -> list[Screen]:
        display = self._pygame.display
        sizes = display.get_desktop_sizes()
        names = [b""] * len(sizes)
        with suppress(OSError, AttributeError):  # pygame has no call for this, but its SDL does
            get_name = ctypes.CDLL(display.__file__).SDL_GetDisplayName
            get_name.restype = ctypes.c_char_p
            names = [get_name(number) or b"" for number in range(len(sizes))]
        return [
            Screen(name.decode(errors="replace"), Size(*size))
            for name, size in zip(names, sizes, strict=True)
        ]

    def _check_size(self, connectors: list[Connector]) -> None:
        hint = "Set the desktop to the panel's own mode, at 100% scale and with no rotation."
        # A desktop that scales may give the window a size that is not that of its pixels.
        for size in {self.size, Size(*self._pygame.display.get_window_size())}:
            doubt = check_size("the window", size, self._expected, connectors, hint)
        if doubt and connectors and all(one.native for one in connectors):  # as when mirrored
            raise InputError(doubt, "Name its connector, with --display window:CONNECTOR.")
        if doubt:
            self.notes.append(f"{doubt} Give the panel's --size.")
