"""What differs among the chips that share their equations. A sibling PMIC is one more row."""

from collections.abc import Callable
from typing import NamedTuple

from . import vcom


class PMIC(NamedTuple):
    """A panel supply of the ISL97649A's family."""

    datasheet: str  # its number
    most_ambient_c: float
    share: Callable[[float], float]  # of the full-scale current, which a VCOM code sinks


PMICS = {
    "ISL97649A": PMIC("FN8774", 85.0, vcom.isl97649a_share),
    "ISL78419": PMIC("FN8292", 105.0, vcom.isl78419_share),
}
SHARES = {chip: pmic.share for chip, pmic in PMICS.items()} | {"ISL24201": vcom.isl24201_share}
