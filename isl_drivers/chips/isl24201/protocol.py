"""The I2C protocol of the ISL24201.

Datasheet: ISL24201, "Programmable VCOM Calibrator with EEPROM", FN7586.

The DAC register sets VCOM, and is loaded from the EEPROM at power-up. Table 2 lists the operations,
and none reads the EEPROM. It also has the chip drop writes while the WP pin is low. (The text says
that it ignores the bus then. Either way, a write fails its read-back.)

The frames are inferred, as Figures 13 and 14 were not available. The text gives a 6-bit address,
100111xx, and a PROGRAM bit. So a code's lowest bit, D0, is taken to end the 7-bit address, and the
data byte to be D7 to D1 and then PROGRAM. A read gives D7 to D0. If so, there is no register
pointer: any byte sent to the chip is data, and an even one programs the EEPROM.

The driver plays these sequences, with WP high:

    set      READ_DAC, write_dac(code)
    store    READ_DAC; if that is the code, a set of code + 1 (or - 1, at the top of the limits), to
             prove that WP is high; a set of the code; program(code), WRITE_TIME_S of silence,
             READ_DAC
"""

from ..steps import Expect, Read, Register, Steps, Wait, Write

ADDRESS = 0x4E  # "ISL24201 Programming"

DAC_EVEN = Register("DAC", ADDRESS, None)
DAC_ODD = Register("DAC", ADDRESS | 1, None, (("D", 0xFF),))

# The PROGRAM bit (Table 2).
WRITE_DAC = 1
PROGRAM_EEPROM = 0

# Electrical Specifications.
BUS_FREE = Wait(200e-6)  # tBUF: the least time from a STOP to the next START
WRITE_TIME_S = 0.1  # tW: the longest that an EEPROM write takes

# Inferred: either address can be read. The odd one is the 7-bit ISL45041's, a sibling.
READ_DAC: Steps = (BUS_FREE, Read(DAC_ODD))
READ_AT_EVEN_ADDRESS: Steps = (BUS_FREE, Read(DAC_EVEN))  # for `islctl selftest`


def write_dac(code: int) -> Steps:
    """Set the live code, and read it back. It is safe to repeat."""
    return (BUS_FREE, _frame(code, WRITE_DAC), BUS_FREE, Expect(DAC_ODD, code))


def program(code: int) -> Steps:
    """Start copying the DAC register, which must hold `code`, to the EEPROM.

    It spends a write cycle, so it is never repeated. AVDD must be 10.8 V or more, and both supplies
    must stay up for WRITE_TIME_S, or the EEPROM may be corrupted.
    """
    return (BUS_FREE, _frame(code, PROGRAM_EEPROM))


def _frame(code: int, program_bit: int) -> Write:
    return Write(DAC_ODD if code & 1 else DAC_EVEN, code & 0xFE | program_bit)
