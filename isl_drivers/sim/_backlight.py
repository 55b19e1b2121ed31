"""A model of the ISL97635A LED backlight driver."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

from ._model import NEVER, Model, Nack

_DERATING = (1.0, 0.77, 0.53, 0.30)  # the share of the current left after 0 to 3 thermal trips


class ISL97635AModel(Model):
    """An ISL97635A with six LED strings.

    Attributes:
        brt: Register 0, the PWM duty.
        ctl: Register 1. Bit 0 switches the light on, and bit 1 gives dimming to the PWMI pin.
        identity: Register 3, the ID.
        dc: Register 7 (BRTDC), the current.
        config: Register 8, the configuration.
        mask: Register 9, the strings that are enabled.
        fault: The latched FAULT bit.
        en: The level of the EN input. 28 ms of low shuts the chip down, and resets it.
        dead_strings: Set bits in it to fail those strings. Joined channels fail together.
        no_light: Set it to keep the light out with no fault flagged, as when the LEDs' supply goes.
        pwmi_reading: What register 0 reads in PWMI mode. The datasheet says both the pin's duty,
            which a number here stands for, and the value written, which None gives.
        overheated: Set it to cause a thermal shutdown.
        overcurrent: Set it to cause an overcurrent fault.
        peak: The highest `brt * dc` while lit, so that a test can detect a flash.
    """

    ADDRESSES = (0x2C,)
    PINS: ClassVar = {"enable_gpio": "en"}
    PULLED_LOW = ("en",)
    FAULTS = ("dead-strings", "overheated", "overcurrent", "no-light")

    def __init__(self) -> None:
        super().__init__()
        self.identity = 0xC8
        self.dead_strings = 0
        self.overheated = self.overcurrent = self.no_light = False
        self.pwmi_reading: int | None = None
        self._groups: list[int] = []  # a mask for each set of joined channels
        self.peak = 0
        self.en = True
        self.en_changed_at = NEVER
        self.power_cycle()

    @classmethod
    def on_board(cls, keys: Mapping[str, Any]) -> Self:
        model = super().on_board(keys)
        model.join_channels(keys.get("groups", ()))
        return model

    def join_channels(self, groups: Iterable[Iterable[int]]) -> None:
        """Wire each group of channels to one LED string."""
        self._groups = [sum(1 << channel for channel in group) for group in groups]

    def power_cycle(self) -> None:
        """Put every register back to its power-up value, and clear the latched faults."""
        self.brt, self.ctl, self.dc, self.config, self.mask = 0xFF, 0x00, 0xFF, 0xFF, 0x3F
        self.pointer = 0
        self.fault = False  # the latched FAULT bit
        self.shut_down = 0  # strings that stay off until they are disabled and enabled again
        self.strings_started_at = self.switched_at = NEVER
        self.thermal_trips = 0
        self.tripped = False  # whether this spell of overheating has been counted

    def take(self, registers: Mapping[str, int], stored: int | None) -> None:
        names = ("BRT", "CONTROL", "ID", "BRTDC", "CONFIG")
        self.brt, self.ctl, self.identity, self.dc, self.config = (
            registers[name] for name in names
        )
        self.en = True

    def drive(self, pin: str, high: bool) -> None:
        self._powered()  # take any shutdown that is due, before EN changes
        if high != self.en:
            self.en, self.en_changed_at = high, self._simulator.clock.now()

    def light(self) -> float:
        """The light, as a share from 0 to 1 of the most that RSET allows. PWMI counts as high."""
        is_shut_down = not self._powered() or self._status() & 0x06
        if is_shut_down or self.no_light or not self.ctl & 1:
            return 0.0
        duty = 1 if self.ctl & 2 else self.brt / 255
        strings = (self.mask & ~self.shut_down).bit_count() / 6
        return duty * self.dc / 255 * strings * _DERATING[min(self.thermal_trips, 3)]

    def _powered(self) -> bool:
        """False if EN has been low for long enough to shut the chip down, which also resets it."""
        if self.en or self._within(self.en_changed_at, 0.028):
            return True
        self.power_cycle()
        return False

    def exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        if not self._powered():
            raise Nack
        if self.en and self._within(self.en_changed_at, 80e-6):
            self._violation("ISL97635A addressed within 80 us of EN")
        if sent:
            self.pointer = sent[0]
        status = self._status()
        if len(sent) == 2:
            self._write(sent[1])
        if not read:
            return 0
        working = self.mask & ~self.shut_down if self._is_lit() else 0
        brt = self.pwmi_reading if self.ctl & 2 and self.pwmi_reading is not None else self.brt
        registers = {0: brt, 1: self.ctl, 2: status, 3: self.identity}
        registers |= {7: self.dc, 8: self.config, 9: working}
        if self.pointer not in registers:
            self._violation(f"ISL97635A register {self.pointer} is undefined")
        return registers.get(self.pointer, 0)

    def _is_lit(self) -> bool:
        """BL_STAT, which follows BL_CTL by the longest time allowed, 4 ms."""
        return bool(self.ctl & 1) and not (self.no_light or self._within(self.switched_at, 0.004))

    def _status(self) -> int:
        """Bring the fault state up to date, and return the status register."""
        lit = self._is_lit()
        if not (self.dc and (self.brt or self.ctl & 2)):  # a string with no current is not tested
            self.strings_started_at = self._simulator.clock.now()
        if lit and not self._within(self.strings_started_at, 0.006):
            joined = sum(group for group in self._groups if group & self.dead_strings)
            self.shut_down |= (self.dead_strings | joined) & self.mask
        self.thermal_trips += self.overheated and not self.tripped
        self.tripped = self.overheated
        down = self.shut_down.bit_count()
        causes = (down >= 2) << 5 | (down >= 1) << 4 | self.overcurrent << 2 | self.overheated << 1
        self.fault |= bool(causes)
        return causes | lit << 3 | self.fault

    def _write(self, value: int) -> None:
        match self.pointer:
            case 0:
                self.brt = self.brt if self.ctl & 2 else value
            case 1:
                self._control(value & 0x07)
            case 2:
                self.fault &= bool(value & 1)
            case 7:
                self.dc = value
            case 8:
                if (value ^ self.config) & 0xF8:
                    self._violation("ISL97635A reserved configuration bits changed")
                self.config = value
            case 9:
                if value & 0x3F & ~self.mask:
                    self.strings_started_at = self._simulator.clock.now()
                self.mask = value & 0x3F
                self.shut_down &= self.mask
            case register:
                self._violation(f"ISL97635A register {register} cannot be written")
        if self.ctl & 1 and self.mask:
            self.peak = max(self.peak, self.brt * self.dc)

    def _control(self, value: int) -> None:
        if value & 1 and self._within(self.en_changed_at, 0.0045):
            self._violation("ISL97635A switched on within 4.5 ms of EN")
        if (value ^ self.ctl) & 1:
            self.fault, self.shut_down = False, 0
            self.strings_started_at = self.switched_at = self._simulator.clock.now()
        self.ctl = value
