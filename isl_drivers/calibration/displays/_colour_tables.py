"""Finding a colour table or matrix in a display controller, such as a night light's.

It changes every grey on its way to the panel, so a gamma calibration would cancel it in the panel's
references. The console does not reset one that a desktop has left behind.
"""

import fcntl
import struct
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from isl_drivers.transport import sysfs

# From drm/drm.h and drm/drm_mode.h: each ioctl, with the layout of its argument.
_SET_CLIENT_CAP = 0x4010640D, "QQ"  # capability, value
_GET_RESOURCES = 0xC04064A0, "8xQ20xI24x"  # the address and the count of the CRTCs' IDs
_GET_PROPERTIES = 0xC02064B9, "QQIII4x"  # addresses of IDs and of values, count, object, its type
_GET_PROPERTY = 0xC04064AA, "16xI4x32s8x"  # ID, name
_GET_BLOB = 0xC01064AC, "IIQ"  # ID, length, address
_ATOMIC, _CRTC = 3, 0xCCCCCCCC

_MOST_IDS = 64  # more than a card has CRTCs, or a CRTC has properties
_UNIT_MATRIX = (1, 0, 0, 0, 1, 0, 0, 0, 1)
_TOLERANCE = 1.5 / 255  # of full scale. Desktops round their straight tables in different ways


def colour_check(cards: Iterable[str]) -> dict[str, str]:
    """Return the failed check if one of these cards, such as "card1", is changing the colours.

    A card that cannot be asked gives none. Nor does a desktop that changes the pixels themselves.
    """
    for card in sorted(set(cards)):
        with suppress(OSError), open(f"{sysfs.DEV}/dri/{card}", "rb") as node:
            if any(_changes_colours(node.fileno(), crtc) for crtc in read_crtcs(node.fileno())):
                detail = f"a colour table in the display controller ({card}) changes the greys"
                return {"colour-table": detail}
    return {}


def read_crtcs(node: int) -> Iterator[dict[str, int]]:
    """Yield the properties of each of an open card's CRTCs (its scan-out pipelines), by name."""
    _ioctl(node, _SET_CLIENT_CAP, _ATOMIC, 1)  # or ACTIVE is not listed
    crtcs, ids, values = (array(code, [0] * _MOST_IDS) for code in "IIQ")
    _, crtc_count = _ioctl(node, _GET_RESOURCES, _address(crtcs), _MOST_IDS)
    for crtc in crtcs[:crtc_count]:
        arguments = _address(ids), _address(values), _MOST_IDS, crtc, _CRTC
        _, _, count, _, _ = _ioctl(node, _GET_PROPERTIES, *arguments)
        names = (_ioctl(node, _GET_PROPERTY, one, b"")[1] for one in ids[:count])
        yield {name.rstrip(b"\0").decode(): values[at] for at, name in enumerate(names)}


def read_blob(node: int, blob: int) -> bytes:
    """Return the data of a property that holds a blob's ID. An ID of 0 means that there is none."""
    if not blob:
        return b""
    _, length, _ = _ioctl(node, _GET_BLOB, blob, 0, 0)
    data = array("B", bytes(length))
    _ioctl(node, _GET_BLOB, blob, length, _address(data))
    return data.tobytes()


def _changes_colours(node: int, crtc: dict[str, int]) -> bool:
    if not crtc.get("ACTIVE"):
        return False
    table = list(struct.iter_unpack("3H2x", read_blob(node, crtc.get("GAMMA_LUT", 0))))
    last = max(len(table) - 1, 1)
    errors = [level / 0xFFFF - at / last for at, rgb in enumerate(table) for level in rgb]
    # The matrix is in sign and magnitude, with 32 bits after the point.
    matrix = array("Q", read_blob(node, crtc.get("CTM", 0)))
    errors += [
        term % 2**63 / 2**32 - unit for term, unit in zip(matrix, _UNIT_MATRIX, strict=False)
    ]
    return any(abs(error) > _TOLERANCE for error in errors)


def _ioctl(node: int, request: tuple[int, str], *fields: int | bytes) -> tuple[Any, ...]:
    number, layout = request
    return struct.unpack(layout, fcntl.ioctl(node, number, struct.pack(layout, *fields)))


def _address(buffer: "array[int]") -> int:
    return buffer.buffer_info()[0]
