"""Models of the VCOM and gamma chips."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from ..transport import I2C
from ._model import NEVER, Model, Nack


class DCPModel(Model):
    """An ISL97649A or ISL78419. Pins: `en` and `reset`."""

    ADDRESSES = (0x28,)
    PINS: ClassVar = {"enable_gpio": "en", "reset_gpio": "reset"}
    PULLED_LOW = ("en",)
    FAULTS = ("supply-low", "reset-low")

    def __init__(self, *, ivr: int = 128) -> None:
        super().__init__()
        self.wr = self.ivr = ivr
        self.acr = 0x00
        self.eeprom_writes = 0
        self.write_time_s = 0.025
        self.supply_low = False  # VGH: EEPROM writes are acknowledged but do not stick
        self.en = True
        self.reset = True  # the output's level, which is low under the supply threshold
        self.pointer = 0
        self.written_at = NEVER

    @property
    def vcom(self) -> int:
        return self.wr

    def output(self, pin: str) -> int | None:
        return self.wr if self.en else None

    def power_cycle(self) -> None:
        self.wr, self.acr, self.pointer = self.ivr, 0x00, 0

    def read_from(self, bus: I2C) -> None:
        self.acr, self.wr = bus.read_register(0x28, 2), bus.read_register(0x28, 0)
        self.ivr = -1 if self.acr else self.wr  # reading it would take a write, so: no code at all

    def exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        if self._within(self.written_at, 0.025):
            self._object("DCP addressed within 25 ms of an EEPROM write")
        if self._within(self.written_at, self.write_time_s):
            raise Nack
        if sent:
            if sent[0] not in (0, 2):
                self._object(f"DCP register {sent[0]} is reserved")
                raise Nack
            self.pointer = sent[0]
        if read:
            return self.acr if self.pointer else self.wr if self.acr else self.ivr
        if len(sent) == 2:
            self._write(sent[1])
        return 0

    def _write(self, value: int) -> None:
        if self.pointer:
            if value not in (0x00, 0x80):
                self._object(f"DCP ACR value 0x{value:02x} is reserved")
            self.acr = value & 0x80
            return
        self.wr = value
        if not self.acr:
            self.eeprom_writes += 1
            self.written_at = self._world.clock.now()
            if self.en and not self.supply_low:
                self.ivr = value

    def bus_error(self) -> None:
        self.wr = 128


class ISL24201Model(Model):
    """Pin: `wp`. The frame format is inferred, here as in the driver."""

    ADDRESSES = (0x4E, 0x4F)
    PINS: ClassVar = {"wp_gpio": "wp"}
    PULLED_LOW = ("wp",)
    FAULTS = ("supply-low", "wp-low")

    def __init__(self, *, eeprom: int = 128) -> None:
        super().__init__()
        self.dac = self.eeprom = eeprom
        self.eeprom_writes = 0
        self.supply_low = False  # AVDD: EEPROM writes are acknowledged but do not stick
        self.wp = True
        self.wp_stuck_low = False
        self.written_at = self.stopped_at = NEVER

    @property
    def vcom(self) -> int:
        return self.dac

    def output(self, pin: str) -> int:
        return self.dac

    def power_cycle(self) -> None:
        self.dac = self.eeprom

    def read_from(self, bus: I2C) -> None:
        bus.clock.sleep(200e-6)
        self.dac = bus.read_byte(0x4F)

    def exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        stopped_at, self.stopped_at = self.stopped_at, self._world.clock.now()
        if self._within(self.written_at, 0.1):
            self._object("ISL24201 addressed within 100 ms of an EEPROM write")
            raise Nack
        if self._within(stopped_at, 200e-6):
            self._object("ISL24201 addressed within 200 us of a STOP")
        if sent and self.wp and not self.wp_stuck_low:
            self._write(sent[0] & 0xFE | address & 1, program=not sent[0] & 1)
        if len(sent) + read > 1:
            self._object("ISL24201 has no register pointer, and took the register for data")
        return self.dac

    def _write(self, code: int, *, program: bool) -> None:
        if not program:
            self.dac = code
            return
        self.eeprom_writes += 1
        self.written_at = self._world.clock.now()
        if not self.supply_low:
            self.eeprom = self.dac
        if code != self.dac:
            self._object("ISL24201 program frame differs from the DAC register")


class EL5625Model(Model):
    """Pins: `reset` and `rd_wr`. `codes` holds A to R and then VCOM; None is undefined."""

    PINS: ClassVar = {"reset_gpio": "reset", "rd_wr_gpio": "rd_wr"}

    def __init__(self, *, vcom_address: int = 18) -> None:
        super().__init__()
        self.codes: list[int | None] = [None] * 19
        self.words = 0
        self.updates = 0
        self.reset = True
        self.rd_wr = False
        self.written_at = NEVER
        self._addresses = [*range(18), vcom_address]

    @classmethod
    def on_board(cls, keys: Mapping[str, Any]) -> Self:
        return cls(vcom_address=keys.get("vcom_address", 18))

    @property
    def vcom(self) -> int | None:
        return self.codes[-1]

    def output(self, pin: str) -> int | None:
        return self.vcom if pin == "OUTCOM" else self.codes[ord(pin[-1]) - ord("A")]

    def power_cycle(self) -> None:
        self.codes = [None] * 19

    def drive(self, pin: str, high: bool) -> None:
        super().drive(pin, high)
        if not self.reset:
            self.power_cycle()

    def receive(self, words: Sequence[int]) -> None:
        self.updates += 1
        for word in words:
            self._latch(word)

    def _latch(self, word: int) -> None:
        self.words += 1
        if self.rd_wr or not self.reset:
            self._object("EL5625 written with RD_WRBAR high or RESET low")
        elif word >> 11 not in self._addresses:
            self._object(f"EL5625 address {word >> 11} is undefined")
        elif not self.absent:
            self.codes[self._addresses.index(word >> 11)] = word & 0x7FF
            self.written_at = self._world.clock.now()
