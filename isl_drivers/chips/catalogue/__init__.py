"""The chips that a board file can name.

Each has an entry, a subclass of `device.Device`, which holds all that the rest of the package needs
to know about that chip: its keys, its driver, its simulator model and its limits.
"""

from ...circuits.parts import PMICS
from .device import Device
from .device import load as load

# Each chip's entry, as `module:name`. It is imported only when a board has that chip.
ENTRIES = {
    **{chip: f"._vcom:{chip}Entry" for chip in PMICS},
    "ISL24201": "._vcom:ISL24201Entry",
    "EL5625": "._gamma:EL5625Entry",
    "ISL97635A": "._backlight:ISL97635AEntry",
}


def entry(chip: str) -> type[Device]:
    """The entry for a part number in `ENTRIES`."""
    found: type[Device] = load(ENTRIES[chip])
    return found


def entries() -> list[type[Device]]:
    """The entries of all the chips. This imports every one."""
    return [entry(chip) for chip in ENTRIES]


def chip_name(raw: object) -> str:
    """The part number in `ENTRIES` for a name or an ordering code, such as ISL97649AIRZ-TR5566.

    Raises:
        InputError: The chip is not supported.
    """
    text = str(raw).strip().upper()
    for chip in ENTRIES:
        if text.startswith(chip) and not text[len(chip) : len(chip) + 1].isdigit():
            return chip
    from ._lookalikes import unsupported  # only a refusal waits for this

    raise unsupported(raw, ENTRIES)
