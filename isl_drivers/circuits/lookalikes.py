"""Real parts that could be taken for a supported chip, and how each differs from it."""

import re
from collections.abc import Collection

from ..errors import InputError
from ..messages import unknown

_NO_BUS = "it has no SMBus interface, and is dimmed by PWM"
_OTHER_REGISTERS = "it has the same address, but not all of the same registers or limits"

# For each supported chip, its look-alikes and what differs.
LOOKALIKES = {
    "ISL97649A": {
        "ISL97649B": "its address and protocol differ",
        "ISL97642": "it has no VCOM potentiometer",
        "ISL98604": "its I2C registers set six supplies, and not VCOM",
    },
    "ISL78419": {"ISL78010": "it has no VCOM output and no I2C interface"},
    "ISL24201": {
        "ISL24202": "it is set by up and down pulses, and not over I2C",
        "ISL24211": "it has an output amplifier, with limits of its own",
        "ISL45041": "it answers at the same addresses, but has 7 bits, not 8",
        "ISL45042": "it has 7 bits, and is set by up and down pulses, not over I2C",
    },
    "EL5625": {
        "EL5225": "it has 10 channels of 10 bits, not 18 of 11",
        "EL5325": "it has 12 channels of 10 bits, not 18 of 11",
        "EL5525": "its channels have 10 bits, not 11",
        "ISL24006": "it has 14 programmable channels, on I2C",
        "ISL76534": "it has 14 channels of 10 bits, on I2C",
    },
    "ISL97635A": {
        "ISL97635": "it drives eight strings, not six",
        "ISL97636": _NO_BUS,
        "ISL97636A": _NO_BUS,
        "ISL97671": _OTHER_REGISTERS,
        "ISL97671A": _OTHER_REGISTERS,
        "ISL97672": _NO_BUS,
        "ISL97672B": _NO_BUS,
        "ISL97694A": "it has another address, 0x2D",
    },
}


def unsupported(raw: object, supported: Collection[str]) -> InputError:
    """The error for a name that is none of the `supported` part numbers.

    A look-alike is told what differs. Any other whole part number gets no "did you mean", as a
    near number can be quite another kind of chip, which its settings could harm.
    """
    text = str(raw).strip().upper()
    matches = [
        (part, chip, difference)
        for chip, parts in LOOKALIKES.items()
        for part, difference in parts.items()
        if re.match(rf"{part}(?!\d)", text)
    ]
    if matches:
        part, chip, difference = max(matches)  # so ISL97671A, and not ISL97671, if both match
        return InputError(
            f"the {part} is not supported: {difference}.",
            f"Check the part marking. The {chip} is its nearest supported relative, "
            "but do not use that name for it.",
        )
    error = unknown("chip", raw, supported)
    number = re.match(r"ISL\d{5}(?!\d)|EL\d{4}(?!\d)", text)
    if number and not any(chip.startswith(number[0]) for chip in supported):
        error.hint = f"Check the part marking. Known: {', '.join(supported)}."
    return error
