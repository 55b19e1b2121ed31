"""The kernel's display connectors: the sizes of their panels, and which screen is on which."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from isl_drivers.errors import InputError
from isl_drivers.transport import drm, sysfs

from .patterns import Size

_NEEDS_EDID = ("HDMI-", "DP-", "DVI-", "VGA-")  # without one, these list the kernel's stock modes
_MODEL = re.compile(rb"\0\0\0\xfc\0([ -~]{1,13})")  # the EDID's descriptor for a monitor's name


class Screen(NamedTuple):
    """One of a desktop's screens, with the name and the size in pixels that the desktop gives."""

    name: str
    size: Size


class Connector(NamedTuple):
    """A DRM connector that is showing a picture.

    Attributes:
        card: Its display controller, such as "card1".
        name: Such as "DPI-1".
        native: The size of its panel, or None if the panel does not say.
        model: The name in the panel's EDID, or empty.
    """

    card: str
    name: str
    native: Size | None
    model: str

    def __str__(self) -> str:
        return f"{self.name} ({self.native or 'of unknown size'})"


def lit_connectors(name: str = "") -> list[Connector]:
    """Return the connectors called `name`, or all of them, that have a panel and are enabled."""
    found = []
    for entry in drm.connectors(name):
        folder = f"class/drm/{entry}"
        card, _, own_name = entry.partition("-")
        modes, edid = sysfs.read(f"{folder}/modes").split(), sysfs.read(f"{folder}/edid")
        if not modes or sysfs.read(f"{folder}/enabled").strip() == b"disabled":
            continue
        native = None
        has_empty_edid = not edid and os.path.exists(f"{sysfs.SYS}/{folder}/edid")
        if not (has_empty_edid and own_name.startswith(_NEEDS_EDID)):
            with suppress(InputError):  # the preferred mode is listed first
                native = Size.parse(modes[0].decode().rstrip("i"))
        model = _MODEL.search(edid)
        found.append(Connector(card, own_name, native, model[1].decode().strip() if model else ""))
    return found


def check_size(
    name: str, size: Size, panel: Size | None, on: Sequence[Connector], hint: str
) -> str:
    """Refuse a picture that is not the panel's size. Return a warning if that is not known.

    Args:
        name: What holds the picture, such as "the window".
        panel: The size that the user gave, which overrides those of the connectors.
        on: The connectors that may be showing the picture.
        hint: How to get the panel's own mode.
    """
    natives = {panel} if panel else {connector.native for connector in on}
    if natives == {size}:
        return ""
    if natives and None not in natives and size not in natives:
        sizes = " or ".join(sorted(map(str, natives)))
        raise InputError(
            f"{name} is {size}, but the panel is {sizes}, so a pattern would be scaled.",
            f"{hint} If {name} is right, give that --size.",
        )
    places = " or ".join(map(str, on)) or "a connector of any size"
    return f"{name} is {size}, and the panel could be on {places}, so a pattern may be scaled."


def match_screens(screens: Sequence[Screen], lit: Sequence[Connector]) -> list[list[Connector]]:
    """Return, for each screen, the connectors that it could be on.

    A screen is known by its name if possible. The rest are known by their sizes, but only if those
    pair off exactly with the remaining panels: a scaled screen may have another panel's size.
    """
    named = [_named_by(screen.name, lit) for screen in screens]
    rest = [connector for connector in lit if not any(connector in found for found in named)]
    sizes = [screen.size for screen, found in zip(screens, named, strict=True) if not found]
    pair_off = Counter(sizes) == Counter(connector.native for connector in rest)
    return [
        found or [other for other in rest if other.native == screen.size or not pair_off]
        for screen, found in zip(screens, named, strict=True)
    ]


def _named_by(title: str, lit: Sequence[Connector]) -> list[Connector]:
    """Return the connectors whose own name, or else whose panel's model, is in a screen's name."""
    words = set(re.findall(r"[\w-]+", title))
    # X11 calls the kernel's HDMI-A-1 HDMI-1.
    by_name = [one for one in lit if words & {one.name, one.name.replace("HDMI-A-", "HDMI-")}]
    return by_name or [one for one in lit if one.model and one.model in title]
