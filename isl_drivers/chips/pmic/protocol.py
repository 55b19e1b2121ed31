"""The I2C protocol of the VCOM potentiometer in the ISL97649A and the ISL78419.

Datasheets, which agree on all of this and share their table numbers:
    ISL97649AR5566, "TFT-LCD Supply + DCP + VCOM Amplifier + Gate Pulse Modulator + RESET", FN8774.
    ISL78419, "Integrated Automotive TFT-LCD Power Supply Regulator", FN8292.

The wiper register (WR) sets VCOM. The initial value register (IVR) is one byte of EEPROM, which is
copied to WR at power-up. Both are at address 0, and the access control register (ACR) selects one.
The ACR powers up selecting IVR, so every write to WR selects it first, and WR is left selected.

The driver plays these sequences:

    set      READ_ACR, write_wr(code)
    store    READ_ACR, READ_IVR, SELECT_WR, write_wr(code) as a trial run; then, unless IVR held the
             code already: SELECT_IVR, write_ivr(code), WRITE_TIME_S of silence, POLL_IVR until it
             answers, SELECT_WR; and last READ_WR

A set that finds a power-up in READ_ACR goes on as a store does, with READ_IVR and SELECT_WR. On
first use since boot, those two take the place of READ_ACR. If READ_IVR gives any code but the one
that the driver last saw or stored, POLL_IVR must give it again.

A read is the register's address, a repeated START and one byte. The datasheets ask the master to
acknowledge that byte, but Linux ends every read with a NACK, as I2C specifies.
"""

from ..steps import Expect, Read, Register, Steps, Write

ADDRESS = 0x28  # Table 7

# Table 6. Address 1 is reserved.
WR = Register("WR", ADDRESS, 0)
IVR = Register("IVR", ADDRESS, 0)
ACR = Register("ACR", ADDRESS, 2)

# "Register Description: Access Control". Only these two values may be written to the ACR.
ACR_IVR = 0x00  # its value at power-up
ACR_WR = 0x80
ACR_MASK = 0x80  # the only bit that is significant

CODE_AFTER_ERROR = 128  # "Initial VCOM Setting": where any I2C error can leave WR

# The chip ignores the bus while it writes IVR. That typically takes tWp (Serial Interface
# Specifications). No limits are given, so the other three figures are this project's choice.
WRITE_TIME_S = 0.025
POLL_INTERVAL_S = 0.005
WRITE_DEADLINE_S = 0.5  # for the polls
QUICKEST_WRITE_S = 0.01  # a `write_wr` that took longer may hide an IVR write, so READ_ACR follows

SELECT_WR: Steps = (Write(ACR, ACR_WR),)
SELECT_IVR: Steps = (Write(ACR, ACR_IVR),)
READ_ACR: Steps = (Read(ACR),)  # inferred: neither datasheet says that the ACR can be read
READ_WR: Steps = (Read(WR),)  # only while WR is selected
POLL_IVR: Steps = (Read(IVR),)  # only while IVR is selected
READ_IVR: Steps = (*SELECT_IVR, *POLL_IVR)  # it does not move WR


def selects_wr(acr: int) -> bool:
    """Whether a value that was read from the ACR selects WR."""
    return acr & ACR_MASK == ACR_WR


def write_wr(code: int) -> Steps:
    """Move the wiper, and read it back ("Register Description: IVR and WR").

    It is safe to repeat. But a power loss between its two writes sends the code to IVR.
    """
    return (*SELECT_WR, Write(WR, code), Expect(WR, code))


def write_ivr(code: int) -> Steps:
    """Start an EEPROM write, which moves the wiper too. IVR must be selected.

    It spends one of typically 1,000 write cycles, so it is never repeated. VGH must be above 12 V,
    a figure that is given for an AVDD of 8 V.
    """
    return (Write(IVR, code),)
