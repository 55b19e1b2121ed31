"""What each chip needs in its `Script`, beyond a recording of its driver."""

from typing import cast

from .. import dcp
from ..calibrator import FROM_EEPROM, VCOM, Calibrator
from ..isl97635a import registers
from ..isl97635a.registers import (
    ALL_STRINGS,
    FIELDS,
    POWER_UP,
    TURN_ON_S,
    Control,
    Register,
    Status,
)
from ..script import Op, Script


class GammaScript(Script):
    """The driver's own update, with a comment for each word."""

    def write(self) -> None:
        comments = (f"channel {name} = {code}" for name, code in self.fields.items())
        self.record(self.device.driver.sync, *comments)


class ISL24201Script(Script):
    """The driver's `set_code`. Unlike `sync`, it writes without looking first."""

    def write(self) -> None:
        if (code := self.fields[VCOM]) != FROM_EEPROM:
            driver = cast(Calibrator, self.device.driver)
            self.record(lambda: driver.set_code(code), f"DAC = {code}")

    def abandon(self) -> None:
        self.pin(Op.PIN, "wp_gpio", False)


class PMICScript(Script):
    """Writes the wiper only after reading that the ACR selects it, and not the EEPROM."""

    @property
    def _acr_reads_back(self) -> bool:
        return bool(self.device.config.keys.get("acr_reads_back", True))

    def prepare(self) -> None:
        self.pin(Op.SENSE, "reset_gpio", True)
        if self._acr_reads_back:
            self._select(dcp.Access.WIPER)  # a power loss undoes this, which `confirm` then sees

    def confirm(self) -> None:
        if self._acr_reads_back:
            self._expect(dcp.Access.WIPER, "ACR still selects the wiper, so no power was lost")

    def write(self) -> None:
        code, value = self.fields[VCOM], dcp.Register.VALUE
        if not self._acr_reads_back:
            if code == FROM_EEPROM:
                return
            raise self.refuse(
                "with acr_reads_back = false, nothing confirms that a write spares its EEPROM.",
                "Keep its VCOM with `islctl vcom store`, and take vcom out of its settings.",
            )
        self.confirm()  # before selecting again hides the evidence
        if code != FROM_EEPROM:
            self._select(dcp.Access.WIPER)
            self.add(Op.WRITE, value, code, f"WR = {code}")
            self.add(Op.EXPECT, value, code, f"read back WR = {code}")
            return
        # If the chip has kept its power, the wiper may not be where a power-up would put it.
        scale = cast(Calibrator, self.device.driver).scale
        self._select(dcp.Access.EEPROM)
        self.add(Op.KEEP, value, 0, "read IVR, this unit's own code")
        self._select(dcp.Access.WIPER)
        comment = f"WR = IVR, if it has moved; limits {scale.lowest} to {scale.highest}"
        self.add(Op.RECALL, value, scale.highest, comment, mask=scale.lowest)

    def _select(self, access: dcp.Access) -> None:
        comment = f"ACR = 0x{access:02x}, {access.name}"
        self.add(Op.WRITE, dcp.Register.ACR, access, comment)
        self._expect(access, f"read back {comment}")

    def _expect(self, access: dcp.Access, comment: str) -> None:
        self.add(Op.EXPECT, dcp.Register.ACR, access, comment, mask=dcp.Access.WIPER)


class BacklightScript(Script):
    """Reaches the settings from any state, with no flash, and switches on once they read back.

    The rule is that of `safe_order`: writes that dim come before those that brighten. Which are
    which is known only when the script runs, so the duty and the current each get two steps.
    """

    def write(self) -> None:
        fields = registers.drop_ignored(self.fields)
        on, target = fields.get("on"), registers.pack(fields, POWER_UP)
        given = {*fields, *(("brightness", "current") if "level" in fields else ())}
        may_be_lit = on or (on is None and "current" in given)
        if may_be_lit and self.device.forbidden(registers.unpack(target)):
            raise self.refuse("its power-up current is too high.", "Give current in its settings.")
        masks = dict.fromkeys(POWER_UP, 0)  # the bits that the settings decide
        for register, mask in (FIELDS[name] for name in given & FIELDS.keys()):
            masks[register] |= mask
        if on:
            masks[Register.CONTROL] &= ~Control.BL_CTL  # until the rest has been verified

        def step(op: Op, register: Register, verb: str = "") -> None:
            if mask := masks[register]:
                value = target[register] & mask
                self.add(op, register, value, verb + _described(register, mask, value), mask)

        def verify() -> None:
            for register in registers.reading_order(target):
                step(Op.EXPECT, register, "read back ")

        self._identify()
        highest, lowest = dict.fromkeys(POWER_UP, 0xFF), dict.fromkeys(POWER_UP, 0)
        order = [register for register, _ in registers.safe_order(highest, lowest)]
        if on is None:  # it may be lit and must stay so, and a new mode may brighten it
            order.sort(key=lambda register: register == Register.CONTROL)
        light = (Register.BRT, Register.BRTDC)
        for register in order:
            if register in light:
                step(Op.LOWER, register, "if that dims, ")
            elif register == Register.CONTROL and on:
                step(Op.REPLACE, register, "in another mode, off and ")
            else:
                step(Op.UPDATE, register)
        for register in light:
            step(Op.UPDATE, register)
        if strings := fields.get("channels"):
            self.add(Op.WRITE, Register.CHANNELS, strings, f"CHANNELS = 0x{strings:02x}")
        verify()
        if on:
            masks[Register.CONTROL] |= Control.BL_CTL
            step(Op.WRITE, Register.CONTROL, "switch on: ")
            self.wait(TURN_ON_S)
            if registers.should_light(target):
                self.add(Op.EXPECT, Register.STATUS, Status.BL_STAT, "BL_STAT = 1", Status.BL_STAT)
            # A failed string reads as disabled, and is no reason to leave the panel dark.
            if unused := ALL_STRINGS & ~fields["channels"]:
                self.add(Op.EXPECT, Register.CHANNELS, 0, "CHANNELS has no other string", unused)
            verify()

    def abandon(self) -> None:
        if "on" in self.fields:
            self._identify()
            self.add(Op.UPDATE, Register.CONTROL, 0, "switch off: BL_CTL = 0", Control.BL_CTL)

    def _identify(self) -> None:
        comment = f"ID is 0x{registers.IDENTITY:02x}, in any revision"
        self.add(Op.EXPECT, Register.ID, registers.IDENTITY, comment, 0xFF & ~registers.REVISION)


def _described(register: Register, mask: int, value: int) -> str:
    """The masked fields of a backlight register, by the datasheet's names."""
    if mask == 0xFF:
        return f"{register.name} = {value}"
    bits = registers.BITS[register].items()
    fields = (f"{name} = {bool(value & bit):d}" for name, bit in bits if bit & mask)
    return f"{register.name} {', '.join(fields)}"
