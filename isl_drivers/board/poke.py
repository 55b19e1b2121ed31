"""Writing registers and fields by the datasheets' names, which are those that `dump` prints.

A poke becomes an ordinary request to the driver. So it keeps within the limits, is verified, comes
back after a power loss, and can be saved.
"""

from collections.abc import Mapping

from ..chips.calibrator import Calibrator
from ..chips.device import Device
from ..chips.el5625 import EL5625
from ..chips.isl24201 import ISL24201
from ..chips.isl97635a import ISL97635A, protocol
from ..chips.isl97635a.fields import FIELDS
from ..chips.isl97635a.protocol import ALL_STRINGS, CHANNELS, ID, STATUS
from ..chips.isl97635a.settings import decode
from ..chips.state import subset
from ..chips.steps import Register
from ..errors import InputError
from ..messages import located, unknown

_REFUSED = {
    "IVR": ("IVR is the EEPROM.", "Write it with `islctl vcom store`."),
    "ACR": (
        "the ACR decides whether a write goes to the EEPROM, so only the driver sets it.",
        "Use `islctl vcom set` or `islctl vcom store`.",
    ),
}
_SETTINGS = FIELDS | {"channels": (CHANNELS, ALL_STRINGS)}  # the register and mask of each


def poke(device: Device, values: Mapping[str, int]) -> None:
    """Write a device's registers or fields, which are named in upper case.

    Raises:
        InputError: A name is unknown or must not be written, or a value is not allowed. Nothing
            has been written.
    """
    driver = device.driver
    with located(device.config.label):
        if isinstance(driver, Calibrator):
            _poke_vcom(driver, values)
        elif isinstance(driver, ISL97635A):
            _poke_backlight(device, driver, values)
        elif isinstance(driver, EL5625):
            driver.set(values)
        else:
            raise InputError("poke does not know this chip.")


def _poke_vcom(chip: Calibrator, values: Mapping[str, int]) -> None:
    names = ["DAC", "D"] if isinstance(chip, ISL24201) else ["WR"]
    for name in values:
        if name in _REFUSED and not isinstance(chip, ISL24201):
            raise InputError(*_REFUSED[name])
        if name not in names:
            raise unknown("register", name, names)
    if len(values) > 1:
        raise InputError("DAC and D are the same register.", "Give one.")
    chip.set_code(*values.values())


def _poke_backlight(device: Device, chip: ISL97635A, values: Mapping[str, int]) -> None:
    pokes = [_backlight_bits(name, value) for name, value in values.items()]
    with chip.state() as state:
        present = device.snapshot()
        # Several bit patterns mean the same mode or threshold, so take the chip's own bits.
        present |= subset(chip.held() | state.pending, "mode", "short_threshold")
        change: dict[str, int] = {}
        for register, mask, bits in pokes:
            _check_reserved(device, register, bits)
            for name, (its_register, its_mask) in _SETTINGS.items():
                if its_register == register and its_mask & mask:
                    # Only the channels can be unknown, and they power up all enabled.
                    before = (present | change).get(name, its_mask)
                    change[name] = (before & ~mask | bits) & its_mask
        chip.codec.encode(decode(change))  # raises for a value outside the limits
        chip.set_fields(change)


def _backlight_bits(name: str, value: int) -> tuple[Register, int, int]:
    """The register that has this name or field, the mask, and the value shifted into the mask."""
    places = {register.name: (register, 0xFF) for register in protocol.REGISTERS}
    places |= {field: (each, mask) for each in protocol.REGISTERS for field, mask in each.fields}
    if name not in places:
        raise unknown("register or field", name, places)
    register, mask = places[name]
    if register in (STATUS, ID):
        hint = "Clear a fault with `islctl backlight faults --clear`." if register == STATUS else ""
        raise InputError(f"{name} is only to be read.", hint)
    lowest_bit = mask & -mask
    if value * lowest_bit > mask:
        raise InputError(f"{name} cannot be {value}.", f"Give 0 to {mask // lowest_bit}.")
    return register, mask, value * lowest_bit


def _check_reserved(device: Device, register: Register, bits: int) -> None:
    """Reserved bits are never changed. They may be given as 0, or as they read."""
    reserved = 0xFF & ~protocol.DEFINED.get(register, ALL_STRINGS)
    if bits & reserved:
        now = next(each.value for each in device.dump() if each.name == register.name)
        if (now ^ bits) & reserved:
            fields = ", ".join(field for field, _ in register.fields)
            raise InputError(
                f"0x{bits:02x} would change reserved bits of {register.name}.",
                f"Leave the bits of 0x{reserved:02x} clear, or poke its fields: {fields}.",
            )
