"""A model of the ISL97635A."""

from typing import ClassVar

from ..transport import I2C
from ._model import NEVER, Model, Nack

_DERATING = (1.0, 0.77, 0.53, 0.30)  # by the number of thermal trips


class ISL97635AModel(Model):
    """Pin: `en`. Set `dead_strings` (a mask), `overheated` or `overcurrent` to cause a fault."""

    ADDRESSES = (0x2C,)
    PINS: ClassVar = {"enable_gpio": "en"}
    PULLED_LOW = ("en",)
    FAULTS = ("dead-strings", "overheated", "overcurrent")

    def __init__(self) -> None:
        super().__init__()
        self.identity = 0xC8
        self.dead_strings = 0
        self.overheated = self.overcurrent = False
        self.peak = 0  # the highest BRT x BRTDC while lit
        self.en = True
        self.en_changed_at = NEVER
        self.power_cycle()

    def power_cycle(self) -> None:
        self.brt, self.ctl, self.dc, self.config, self.mask = 0xFF, 0x00, 0xFF, 0xFF, 0x3F
        self.pointer = 0
        self.fault = False
        self.shut_down = 0  # strings that stay off until they are disabled and enabled again
        self.strings_started_at = NEVER
        self.thermal_trips = 0
        self.tripped = False

    def read_from(self, bus: I2C) -> None:
        read = (bus.read_register(0x2C, register) for register in (0, 1, 3, 7, 8))
        self.brt, self.ctl, self.identity, self.dc, self.config = read
        self.en = True

    def drive(self, pin: str, high: bool) -> None:
        self._powered()
        if high != self.en:
            self.en, self.en_changed_at = high, self._world.clock.now()

    def light(self) -> float:
        """The share of the most light that RSET allows, taking PWMI as always high."""
        if not self._powered() or self._status() & 0x0E != 0x08:
            return 0.0
        duty = 1 if self.ctl & 2 else self.brt / 255
        strings = (self.mask & ~self.shut_down).bit_count() / 6
        return duty * self.dc / 255 * strings * _DERATING[min(self.thermal_trips, 3)]

    def _powered(self) -> bool:
        if self.en or self._within(self.en_changed_at, 0.028):
            return True
        self.power_cycle()
        return False

    def exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        if not self._powered():
            raise Nack
        if self.en and self._within(self.en_changed_at, 80e-6):
            self._object("ISL97635A addressed within 80 us of EN")
        if sent:
            self.pointer = sent[0]
        status = self._status()
        if len(sent) == 2:
            self._write(sent[1])
        if not read:
            return 0
        working = self.mask & ~self.shut_down if self.ctl & 1 else 0
        registers = {0: self.brt, 1: self.ctl, 2: status, 3: self.identity}
        registers |= {7: self.dc, 8: self.config, 9: working}
        if self.pointer not in registers:
            self._object(f"ISL97635A register {self.pointer} is undefined")
        return registers.get(self.pointer, 0)

    def _status(self) -> int:
        lit = self.ctl & 1
        if lit and not self._within(self.strings_started_at, 0.006):
            self.shut_down |= self.dead_strings & self.mask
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
                    self._object("ISL97635A reserved configuration bits changed")
                self.config = value
            case 9:
                if value & 0x3F & ~self.mask:
                    self.strings_started_at = self._world.clock.now()
                self.mask = value & 0x3F
                self.shut_down &= self.mask
            case register:
                self._object(f"ISL97635A register {register} cannot be written")
        if self.ctl & 1 and self.mask:
            self.peak = max(self.peak, self.brt * self.dc)

    def _control(self, value: int) -> None:
        if value & 1 and self._within(self.en_changed_at, 0.0045):
            self._object("ISL97635A switched on within 4.5 ms of EN")
        if (value ^ self.ctl) & 1:
            self.fault, self.shut_down = False, 0
            self.strings_started_at = self._world.clock.now()
        self.ctl = value
