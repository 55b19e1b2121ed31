"""Simulated VCOM and gamma chips. `Model` documents the constants and methods that they share."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from ._model import NEVER, Model, Nack


class DCPModel(Model):
    """The digitally controlled potentiometer (DCP) that sets VCOM in an ISL97649A or ISL78419.

    Attributes:
        wr: The wiper register, which is the live code.
        ivr: The initial value register: the EEPROM's code, which `wr` takes at power-up.
        acr: The access control register. At 0x00, register 0 is the EEPROM; at 0x80, the wiper.
        eeprom_writes: The number of EEPROM write cycles spent.
        write_time_s: Seconds for which the chip does not answer after an EEPROM write.
        supply_low: VGH is too low, so EEPROM writes are acknowledged but do not stick.
        en: The level of the EN input.
        reset: The level of the RESET output, which is low while the supply is under its threshold.
        acr_other_bits: What the ACR's lower seven bits read as. The datasheets do not say.
        acr_readable: If False, a read of the ACR is refused, which counts as an I2C error.
        seven_bit: Act as another maker's 7-bit part at this address, which drops bit 7 of a code.
    """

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
        self.supply_low = False
        self.en = True
        self.reset = True
        self.acr_other_bits = 0
        self.acr_readable = True
        self.seven_bit = False
        self.pointer = 0  # the register last addressed: 0, or 2 for the ACR
        self.written_at = NEVER  # the time of the last EEPROM write

    @classmethod
    def on_board(cls, keys: Mapping[str, Any]) -> Self:
        model = super().on_board(keys)
        model.acr_readable = keys.get("acr_reads_back", True)
        return model

    @property
    def vcom(self) -> int:
        """The live VCOM code."""
        return self.wr

    def output(self, pin: str) -> int | None:
        """The live VCOM code, or None while EN is low."""
        return self.wr if self.en else None

    def power_cycle(self) -> None:
        """Load the wiper from the EEPROM, and select the EEPROM."""
        self.wr, self.acr, self.pointer = self.ivr, 0x00, 0

    def take(self, registers: Mapping[str, int], stored: int | None) -> None:
        """Only one of WR and IVR can be read without a write. An unknown one is taken to match."""
        self.acr = 0x80 if "WR" in registers else 0x00
        self.wr = registers["WR" if self.acr else "IVR"]
        self.ivr = stored if self.acr and stored is not None else self.wr

    def exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        if self._within(self.written_at, 0.025):
            self._violation("DCP addressed within 25 ms of an EEPROM write")
        if self._within(self.written_at, self.write_time_s):
            raise Nack
        if sent:
            if sent[0] not in (0, 2):
                self._violation(f"DCP register {sent[0]} is reserved")
                raise Nack
            self.pointer = sent[0]
        if read:
            return self._read()
        if len(sent) == 2:
            self._write(sent[1])
        return 0

    def _read(self) -> int:
        if not self.pointer:
            return self.wr if self.acr else self.ivr
        if not self.acr_readable:
            self.bus_error()
            raise Nack
        return self.acr | self.acr_other_bits

    def _write(self, value: int) -> None:
        if self.pointer:
            if value not in (0x00, 0x80):
                self._violation(f"DCP ACR value 0x{value:02x} is reserved")
            self.acr = value & 0x80
            return
        self.wr = value & 0x7F if self.seven_bit else value
        if not self.acr:
            self.eeprom_writes += 1
            self.written_at = self._simulator.clock.now()
            if self.en and not self.supply_low:
                self.ivr = self.wr

    def bus_error(self) -> None:
        """Move the wiper to mid-scale, as any I2C error can on a real chip."""
        self.wr = 64 if self.seven_bit else 128


class ISL24201Model(Model):
    """An ISL24201 VCOM calibrator. Its frame format is inferred, here as in the driver.

    A write is one byte. The code's lowest bit is in the I2C address (0x4E or 0x4F), and its other
    seven are the byte's top bits. The byte's lowest bit is 1 to set the DAC, or 0 to copy the DAC
    to the EEPROM. In that case the code is not used, but it must equal the DAC's.

    Attributes:
        dac: The live code.
        eeprom: The stored code, which `dac` takes at power-up.
        eeprom_writes: The number of EEPROM write cycles spent.
        supply_low: AVDD is too low, so EEPROM writes are acknowledged but do not stick.
        wp: The level driven on the WP pin. Writes are ignored while it is low.
        wp_stuck_low: WP is low, whatever is driven.
        isl45041: Act as an ISL45041, which answers at both addresses but keeps only the top seven
            bits of a code. The last bit of a read is then taken to be 0.
    """

    ADDRESSES = (0x4E, 0x4F)
    PINS: ClassVar = {"wp_gpio": "wp"}
    PULLED_LOW = ("wp",)
    FAULTS = ("supply-low", "wp-low")

    def __init__(self, *, eeprom: int = 128) -> None:
        super().__init__()
        self.dac = self.eeprom = eeprom
        self.eeprom_writes = 0
        self.supply_low = False
        self.wp = True
        self.wp_stuck_low = False
        self.isl45041 = False
        self.written_at = self.stopped_at = NEVER

    @property
    def vcom(self) -> int:
        """The live VCOM code."""
        return self.dac

    def output(self, pin: str) -> int:
        """The live VCOM code."""
        return self.dac

    def power_cycle(self) -> None:
        """Load the DAC from the EEPROM."""
        self.dac = self.eeprom

    def take(self, registers: Mapping[str, int], stored: int | None) -> None:
        self.dac = registers["DAC"]

    def exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        stopped_at, self.stopped_at = self.stopped_at, self._simulator.clock.now()
        if self._within(self.written_at, 0.1):
            self._violation("ISL24201 addressed within 100 ms of an EEPROM write")
            raise Nack
        if self._within(stopped_at, 200e-6):
            self._violation("ISL24201 addressed within 200 us of a STOP")
        if sent and self.wp and not self.wp_stuck_low:
            lowest_bit = 0 if self.isl45041 else address & 1
            self._write(sent[0] & 0xFE | lowest_bit, program=not sent[0] & 1)
        if len(sent) + read > 1:
            self._violation("ISL24201 has no register pointer, and took the register for data")
        return self.dac

    def _write(self, code: int, *, program: bool) -> None:
        if not program:
            self.dac = code
            return
        self.eeprom_writes += 1
        self.written_at = self._simulator.clock.now()
        if not self.supply_low:
            self.eeprom = self.dac
        if code != self.dac:
            self._violation("ISL24201 program frame differs from the DAC register")


class EL5625Model(Model):
    """An EL5625 gamma buffer, with 18 reference outputs and VCOM.

    Args:
        vcom_address: The address, in a word's top five bits, that selects the VCOM output.

    Attributes:
        codes: The codes of channels A to R, and then of VCOM. None means undefined.
            An output takes its new code only 4 ms after the word (tD): see `output`.
        words: The number of words received.
        updates: The number of updates received, each of one or more words.
        reset: The level of the RESET input. Low makes every code undefined.
        rd_wr: The level of the RD_WRBAR input, which must be low for a write.
    """

    PINS: ClassVar = {"reset_gpio": "reset", "rd_wr_gpio": "rd_wr"}

    def __init__(self, *, vcom_address: int = 18) -> None:
        super().__init__()
        self.codes: list[int | None] = [None] * 19
        self.words = self.updates = 0
        self.reset = True
        self.rd_wr = False
        self.written_at = NEVER
        self.codes_before: list[int | None] = [None] * 19  # at the pins, when a word last came
        self._addresses = [*range(18), vcom_address]

    @classmethod
    def on_board(cls, keys: Mapping[str, Any]) -> Self:
        return cls(vcom_address=keys.get("vcom_address", 18))

    @property
    def vcom(self) -> int | None:
        """The VCOM code, or None while it is undefined."""
        return self.codes[-1]

    def output(self, pin: str) -> int | None:
        """The code at one of the pins OUTA to OUTR, or OUTCOM. None while it is undefined.

        Until 4 ms after the last update, that is still the code from before it.
        """
        return self._at_pins()[-1 if pin.endswith("COM") else ord(pin[-1]) - ord("A")]

    def _at_pins(self) -> list[int | None]:
        return self.codes_before if self._within(self.written_at, 4e-3) else self.codes

    def power_cycle(self) -> None:
        """Make every code undefined."""
        self.codes, self.codes_before = [None] * 19, [None] * 19

    def drive(self, pin: str, high: bool) -> None:
        super().drive(pin, high)
        if not self.reset:
            self.power_cycle()

    def receive(self, words: Sequence[int]) -> None:
        self.updates += 1
        self.codes_before = self._at_pins().copy()
        for word in words:
            self.words += 1
            if self.rd_wr or not self.reset:
                self._violation("EL5625 written with RD_WRBAR high or RESET low")
            elif word >> 11 not in self._addresses:
                self._violation(f"EL5625 address {word >> 11} is undefined")
            elif not self.absent:
                self.codes[self._addresses.index(word >> 11)] = word & 0x7FF
                self.written_at = self._simulator.clock.now()
