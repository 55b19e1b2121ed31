"""The lines of `--trace`: each transfer, with a comment that gives its time and its register."""

from isl_drivers.chips.catalogue import entries
from isl_drivers.chips.el5625 import protocol as gamma
from isl_drivers.chips.isl24201 import protocol as isl24201
from isl_drivers.chips.pmic import protocol as pmic
from isl_drivers.transport import Transfer


class Tracer:
    """Follows each PMIC's ACR, as that decides which register is at address 0."""

    def __init__(self) -> None:
        self._began: float | None = None
        self._selected: dict[str, str] = {}  # by bus
        registers = (register for entry in entries() for register in entry.REGISTERS)
        self._names = {(each.chip, each.address): each.name for each in registers}

    def line(self, transfer: Transfer, now: float) -> str:
        """The line for a transfer. Its time is counted from the first one's."""
        if self._began is None:
            self._began = now
        return f"{transfer}  # {(now - self._began) * 1e3:.1f} ms {self._name(transfer)}".rstrip()

    def _name(self, transfer: Transfer) -> str:
        address, sent = transfer.address, transfer.sent
        if address is None:
            return _output_name(int.from_bytes(sent)) if sent else ""
        if address in (isl24201.DAC_EVEN.chip, isl24201.DAC_ODD.chip):
            return "EEPROM" if sent and sent[0] & 1 == isl24201.PROGRAM_EEPROM else "DAC"
        if (address, *sent[:1]) == (pmic.ADDRESS, pmic.WR.address):
            return self._selected.get(transfer.bus, "WR or IVR")
        if (address, *sent[:1]) == (pmic.ADDRESS, pmic.ACR.address) and transfer.is_write:
            self._selected[transfer.bus] = "WR" if pmic.selects_wr(sent[1]) else "IVR"
        return self._names.get((address, sent[0]), "") if sent else ""


def _output_name(word: int) -> str:
    """The EL5625's output that a word sets. Of the spare addresses, only VCOM's is ever sent."""
    return gamma.OUTPUTS[min(word >> gamma.DATA_BITS, len(gamma.CHANNELS))]
