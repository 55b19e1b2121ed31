"""Finding the supported chips on an I2C bus, with reads that none of them can take for a write."""

from typing import NamedTuple

from ..errors import HardwareError
from ..transport import I2C
from .catalogue import entries


class Probe(NamedTuple):
    """What `detect` found at one I2C address."""

    address: int  # 7-bit
    chip: str  # the part numbers that use this address, joined by " or "
    state: str  # "identified", "answers", "other-chip", "silent" or "kernel-owned"
    note: str  # a sentence on what the state proves


def detect(bus: I2C) -> list[Probe]:
    """Read each address that a supported chip uses, and no others. Returns them in order.

    Raises:
        HardwareError: The bus cannot be opened, or fails in another way than by not answering.
    """
    addresses = {address for entry in entries() for address in entry.ADDRESSES}
    with bus.lock():
        return [_probe(bus, address) for address in sorted(addresses)]


def _probe(bus: I2C, address: int) -> Probe:
    expected = [entry for entry in entries() if address in entry.ADDRESSES]
    chips = " or ".join(entry.DRIVER.CHIP for entry in expected)
    try:
        return Probe(address, chips, *expected[0].probe(bus, address))
    except HardwareError as error:
        if error.kind == "address-busy":
            return Probe(address, chips, "kernel-owned", f"Not read: {error.message}")
        if error.kind != "no-answer":
            raise
        return Probe(address, chips, "silent", "Absent, unpowered, disabled or busy storing.")
