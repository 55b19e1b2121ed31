"""The chips that a board file can name. All that is particular to a chip is in its entry."""

from importlib import import_module
from typing import Any

from ...errors import InputError
from ...messages import unknown
from .device import Device

# Each is imported only when a board has that chip.
ENTRIES = {
    "ISL97649A": "._vcom:ISL97649AEntry",
    "ISL78419": "._vcom:ISL78419Entry",
    "ISL24201": "._vcom:ISL24201Entry",
    "EL5625": "._gamma:EL5625Entry",
    "ISL97635A": "._backlight:ISL97635AEntry",
}


def entry(chip: str) -> type[Device]:
    found: type[Device] = load(ENTRIES[chip])
    return found


def entries() -> list[type[Device]]:
    return [entry(chip) for chip in ENTRIES]


def chip_name(raw: object) -> str:
    """The chip for a name or an ordering code, such as ISL97649AIRZ-TR5566."""
    text = str(raw).strip().upper()
    for chip in ENTRIES:
        if text.startswith(chip) and not text[len(chip) : len(chip) + 1].isdigit():
            return chip
    for each in entries():
        for lookalike, reason in each.LOOKALIKES.items():
            if text.startswith(lookalike):
                raise InputError(
                    f"the {lookalike} is not supported: {reason}.", "Check the part marking."
                )
    raise unknown("chip", raw, ENTRIES)


def load(reference: str) -> Any:
    """What `module:name` refers to."""
    module, name = reference.split(":")
    return getattr(import_module(module, __name__), name)
