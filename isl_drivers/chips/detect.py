"""Looking for the chips on one I2C bus, with reads that none of them can take for a write."""

from collections.abc import Callable
from typing import NamedTuple

from ..errors import HardwareError
from ..transport import I2C
from .dcp import DCP
from .isl24201 import _BUS_FREE_S, ISL24201
from .isl97635a import ISL97635A
from .isl97635a._registers import Register, is_isl97635a

__all__ = ["Probe", "detect"]


class Probe(NamedTuple):
    address: int
    chip: str  # what is expected at this address
    state: str  # "identified", "answers", "other-chip", "silent" or "kernel-owned"
    note: str


def detect(bus: I2C) -> list[Probe]:
    """Read the known addresses and no others, and say what each answer proves."""

    def unidentified(address: int) -> tuple[str, str]:
        bus.clock.sleep(_BUS_FREE_S)
        bus.read_byte(address)
        return "answers", "This chip has no ID, so it could be another at the same address."

    def backlight(address: int) -> tuple[str, str]:
        found = bus.read_register(address, Register.ID)
        if is_isl97635a(found):
            return "identified", f"ID 0x{found:02x} is that of an Intersil LED driver."
        return "other-chip", f"ID 0x{found:02x} is not this chip's, so it will not be written."

    def probe(address: int, chip: str, read: Callable[[int], tuple[str, str]]) -> Probe:
        try:
            return Probe(address, chip, *read(address))
        except HardwareError as error:
            if error.kind == "address-busy":
                return Probe(address, chip, "kernel-owned", f"Not read: {error.message}")
            if error.kind != "no-answer":
                raise
            return Probe(address, chip, "silent", "Absent, unpowered, disabled or busy storing.")

    with bus.lock():
        return [
            probe(DCP.ADDRESS, "ISL97649A or ISL78419", unidentified),
            probe(ISL97635A.ADDRESS, ISL97635A.CHIP, backlight),
            probe(ISL24201.ADDRESS, ISL24201.CHIP, unidentified),
            probe(ISL24201.ADDRESS | 1, ISL24201.CHIP, unidentified),
        ]
