"""Real parts that could be taken for a supported chip, and how each differs from it."""

import re
from collections.abc import Collection

from ..errors import InputError
from ..messages import unknown

_NO_BUS = "it has no SMBus interface, and is dimmed by PWM"
_OTHER_REGISTERS = "it has the same address, but not all of the same registers or limits"

# For each look-alike, its nearest supported relative and what differs.
LOOKALIKES = {
    "ISL97649B": ("ISL97649A", "its address and protocol differ"),
    "ISL97642": ("ISL97649A", "it has no VCOM potentiometer"),
    "ISL98604": ("ISL97649A", "its I2C registers set six supplies, and not VCOM"),
    "ISL78010": ("ISL78419", "it has no VCOM output and no I2C interface"),
    "ISL24202": ("ISL24201", "it is set by up and down pulses, and not over I2C"),
    "ISL24211": ("ISL24201", "it has an output amplifier, with limits of its own"),
    "ISL45041": ("ISL24201", "it answers at the same addresses, but has 7 bits, not 8"),
    "ISL45042": ("ISL24201", "it has 7 bits, and is set by up and down pulses, not over I2C"),
    "EL5225": ("EL5625", "it has 10 channels of 10 bits, not 18 of 11"),
    "EL5325": ("EL5625", "it has 12 channels of 10 bits, not 18 of 11"),
    "EL5525": ("EL5625", "its channels have 10 bits, not 11"),
    "ISL24006": ("EL5625", "it has 14 programmable channels, on I2C"),
    "ISL76534": ("EL5625", "it has 14 channels of 10 bits, on I2C"),
    "ISL97635": ("ISL97635A", "it drives eight strings, not six"),
    "ISL97636": ("ISL97635A", _NO_BUS),
    "ISL97636A": ("ISL97635A", _NO_BUS),
    "ISL97671": ("ISL97635A", _OTHER_REGISTERS),
    "ISL97671A": ("ISL97635A", _OTHER_REGISTERS),
    "ISL97672": ("ISL97635A", _NO_BUS),
    "ISL97672B": ("ISL97635A", _NO_BUS),
    "ISL97694A": ("ISL97635A", "it has another address, 0x2D"),
}


def unsupported(raw: object, supported: Collection[str]) -> InputError:
    """The error for a name that is none of the `supported` part numbers.

    A look-alike is told what differs. Any other whole part number gets no "did you mean", as a
    near number can be quite another kind of chip, which its settings could harm.
    """
    error, text = unknown("chip", raw, supported), str(raw).strip().upper()
    number = re.match(r"(ISL\d{5}|EL\d{4})(?!\d)[A-Z]?", text)
    if not number:
        return error
    part = number[0] if number[0] in LOOKALIKES else number[1]  # the letter may be the package's
    if part in LOOKALIKES:
        chip, difference = LOOKALIKES[part]
        return InputError(
            f"the {part} is not supported: {difference}.",
            f"Check the part marking. The {chip} is its nearest supported relative, "
            "but do not use that name for it.",
        )
    if not any(chip.startswith(part) for chip in supported):
        error.hint = f"Check the part marking. Known: {', '.join(supported)}."
    return error
