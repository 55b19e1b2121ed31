"""Each chip's `Script`, made from its protocol."""

from ..chips.calibrator import FALLBACK, FROM_EEPROM, PANEL, VCOM
from ..chips.el5625.entry import EL5625Entry
from ..chips.el5625.protocol import OUTPUTS
from ..chips.isl24201 import protocol as isl24201
from ..chips.isl97635a import protocol as backlight
from ..chips.isl97635a.fields import FIELDS, drop_ignored, pack, unpack
from ..chips.isl97635a.protocol import BRT, BRTDC, CHANNELS, CONTROL, POWER_UP, Control, Status
from ..chips.pmic import protocol as pmic
from ..chips.pmic.entry import PMICEntry
from ..chips.pmic.protocol import ACR, ACR_IVR, ACR_MASK, ACR_WR, IVR, WR
from ..chips.state import subset
from ..chips.steps import Expect, Register, Write
from ._script import Op, Script, cannot_export


class GammaScript(Script):
    device: EL5625Entry

    def write(self) -> None:
        if not self.fields:
            return
        self.pin(Op.PIN, "reset_gpio", True)
        self.pin(Op.PIN, "rd_wr_gpio", False)
        codes, driver = subset(self.fields, *OUTPUTS), self.device.driver
        for name, word in zip(codes, driver.words(codes), strict=True):
            self.word(word, f"channel {name} = {codes[name]}")
        self.settling_time_s = driver.settling_time_s


class ISL24201Script(Script):
    def write(self) -> None:
        if (code := self.fields[VCOM]) != FROM_EEPROM:
            self.pin(Op.PIN, "wp_gpio", True)
            self.play(*isl24201.write_dac(code), meaning=f"DAC = {code}")
            self.abandon()

    def abandon(self) -> None:
        self.pin(Op.PIN, "wp_gpio", False)


class PMICScript(Script):
    """Writes the wiper only after reading that the ACR selects it, and not the EEPROM."""

    device: PMICEntry

    @property
    def _acr_reads_back(self) -> bool:
        return bool(self.device.config.keys.get("acr_reads_back", True))

    @property
    def _code(self) -> int:
        """The code to set. One that is its own panel's stored code needs no setting."""
        code = self.fields[VCOM]
        return FROM_EEPROM if code == self.fields.get(PANEL) else code

    def enable(self) -> None:
        self.pin(Op.PIN, "enable_gpio", True, self.device.driver.start_time_s)

    def prepare(self) -> None:
        self.pin(Op.SENSE, "reset_gpio", True)
        if self._acr_reads_back:
            self.play(*pmic.SELECT_IVR, Expect(ACR, ACR_IVR, ACR_MASK), meaning="ACR selects IVR")
            comment = "read IVR, this unit's own code, which a power dip must not have changed"
            self.add(Op.KEEP, IVR, 0, comment)
            self._select_wr()  # a power loss undoes this, which `confirm` then sees

    def confirm(self) -> None:
        if self._acr_reads_back:
            comment = "ACR still selects WR, so no power was lost"
            self.add(Op.EXPECT, ACR, ACR_WR, comment, ACR_MASK)

    def write(self) -> None:
        if not self._acr_reads_back:
            if self._code == FROM_EEPROM:
                return
            raise cannot_export(
                self.device,
                "with acr_reads_back = false, nothing confirms that a write spares its EEPROM.",
                "Keep its VCOM with `islctl vcom store`.",
            )
        self.confirm()  # before selecting again hides the evidence
        self._select_wr()
        if self._code != FROM_EEPROM and PANEL not in self.fields:
            self.play(*pmic.write_wr(self._code)[len(pmic.SELECT_WR) :])
            return
        if self._code != FROM_EEPROM:
            panel = self.fields[PANEL]
            comment = f"use {self._code} in place of IVR, on the panel whose IVR is {panel}"
            self.add(Op.PREFER, WR, self._code, comment, mask=panel)
        if (design := self.fields.get(FALLBACK)) is not None:
            self.add(Op.DEFAULT, WR, design, f"use {design} in place of an IVR outside the limits")
        # If the chip has kept its power, the wiper may not be where a power-up would put it.
        scale = self.device.driver.scale
        comment = f"WR = IVR, if it has moved; limits {scale.lowest} to {scale.highest}"
        self.add(Op.RECALL, WR, scale.highest, comment, mask=scale.lowest)

    def _select_wr(self) -> None:
        self.play(*pmic.SELECT_WR, Expect(ACR, ACR_WR, ACR_MASK), meaning="ACR selects WR")


class BacklightScript(Script):
    """Reaches the settings from any state, with no flash, and switches on once they read back.

    The rule is that of `safe_order`: writes that dim come before those that brighten. Which are
    which is known only when the script runs, so the duty and the current each get two steps.
    """

    def enable(self) -> None:
        self.pin(Op.PIN, "enable_gpio", True, backlight.EN_TO_ON_S)

    def write(self) -> None:
        fields = drop_ignored(self.fields)
        on, target = fields.get("on"), pack(fields, POWER_UP)
        given = {*fields, *(("brightness", "current") if "level" in fields else ())}
        may_be_lit = on or (on is None and "current" in given)
        if may_be_lit and self.device.forbidden(unpack(target)):
            raise cannot_export(
                self.device, "its power-up current is too high.", "Give current in its settings."
            )
        masks = dict.fromkeys(POWER_UP, 0)  # the bits that the settings decide
        for register, mask in (FIELDS[name] for name in given & FIELDS.keys()):
            masks[register] |= mask
        if on:
            masks[CONTROL] &= ~Control.BL_CTL  # until the rest has been verified

        def step(op: Op, register: Register, verb: str = "") -> None:
            if mask := masks[register]:
                value = target[register] & mask
                self.add(op, register, value, verb + _described(register, mask, value), mask)

        def verify() -> None:
            """Those that would show a power loss are read last, so that none goes unseen."""
            for register in sorted(POWER_UP, key=backlight.programmed(target).__contains__):
                step(Op.EXPECT, register, "read back ")

        self._identify()
        # The live values are unknown here. So ask the protocol in which order it would dim every
        # register at once, dim in that order, and only afterwards raise the light.
        highest, lowest = POWER_UP | {CONTROL: Control.PWM_MD}, dict.fromkeys(POWER_UP, 0)
        order = [write.register for write in backlight.safe_order(highest, lowest)]
        if on is None:  # it may be lit and must stay so, and a new mode may brighten it
            order.sort(key=lambda register: register == CONTROL)
        light = (BRT, BRTDC)
        for register in order:
            if register in light:
                step(Op.LOWER, register, "if that dims, ")
            elif register == CONTROL and on:
                step(Op.REPLACE, register, "in another mode, off and ")
            else:
                step(Op.UPDATE, register)
        for register in light:
            step(Op.UPDATE, register)
        if strings := fields.get("channels"):
            self.play(Write(CHANNELS, strings), meaning=f"CHANNELS = 0x{strings:02x}")
        verify()
        if on:
            masks[CONTROL] |= Control.BL_CTL
            step(Op.WRITE, CONTROL, "switch on: ")
            self.wait(backlight.TURN_ON_S)
            if backlight.should_light(target):
                self._check_lit()
            # A failed string reads as disabled, and is no reason to put the others out.
            if unused := backlight.ALL_STRINGS & ~fields["channels"]:
                self.add(Op.EXPECT, CHANNELS, 0, "CHANNELS has no other string", unused)
            verify()

    def abandon(self) -> None:
        if "on" in self.fields:
            self._identify()
            self.add(Op.UPDATE, CONTROL, 0, "switch off: BL_CTL = 0", Control.BL_CTL)

    def _check_lit(self) -> None:
        self.add(Op.LIT, backlight.STATUS, 0, "BL_STAT = 1", Status.BL_STAT)
        self.wait(backlight.STRING_FAULT_S - backlight.TURN_ON_S)
        self.add(Op.LIT, CHANNELS, 0, "CHANNELS has a string that is lit", backlight.ALL_STRINGS)

    def _identify(self) -> None:
        comment = f"ID is 0x{backlight.IDENTITY:02x}, in any revision"
        self.add(Op.EXPECT, backlight.ID, backlight.IDENTITY, comment, 0xFF & ~backlight.REVISION)


def _described(register: Register, mask: int, value: int) -> str:
    """The masked fields of a backlight register, by the datasheet's names."""
    if mask == 0xFF:
        return f"{register.name} = {value}"
    fields = (f"{name} = {bool(value & bit):d}" for name, bit in register.fields if bit & mask)
    return f"{register.name} {', '.join(fields)}"
