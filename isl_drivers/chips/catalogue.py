"""The chips that a board file can name.

Each has an entry in its own folder: a subclass of `Device`, which holds all that the rest of the
package needs to know about that chip.
"""

from pkgutil import resolve_name

from .device import Device

# Each chip's entry, as `module:name`. It is imported only when a board has that chip.
ENTRIES = {
    "ISL97649A": "isl_drivers.chips.pmic.entry:ISL97649AEntry",
    "ISL78419": "isl_drivers.chips.pmic.entry:ISL78419Entry",
    "ISL24201": "isl_drivers.chips.isl24201.entry:ISL24201Entry",
    "EL5625": "isl_drivers.chips.el5625.entry:EL5625Entry",
    "ISL97635A": "isl_drivers.chips.isl97635a.entry:ISL97635AEntry",
}


def entry(chip: str) -> type[Device]:
    """The entry for a part number in `ENTRIES`."""
    found: type[Device] = resolve_name(ENTRIES[chip])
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
    from ..circuits.lookalikes import unsupported  # only a refusal waits for this

    raise unsupported(raw, ENTRIES)
