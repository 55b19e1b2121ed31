"""The serial protocol of the EL5625.

Datasheet: EL5625, "Programmable 18-Channel Gamma with 1-Channel VCOM with Reference". The copy that
this was written from has no document number.

Each output takes one 16-bit word, MSB first, on the rising edges of SCLK. ENA is low for each word
and rises after it ("Serial Interface"). That is SPI mode 0, with one chip select pulse a word, at
5 MHz or less (Table 2).

A set is one `word` for each output that is given, in that order, with RESET high and RD_WRBAR low
(Pin Descriptions). There is no store, as no lasting memory is described. Its read-back is
undocumented, so it is never read. Its outputs after a reset are undocumented too, so they count as
unknown.
"""

CHANNELS = tuple("ABCDEFGHIJKLMNOPQR")  # at addresses 0 to 17 ("Serial Interface")
VCOM = "VCOM"
OUTPUTS = (*CHANNELS, VCOM)

# Table 1: bits 15 to 11 are the address, and bits 10 to 0 the code.
DATA_BITS = 11
TOP_CODE = 2047

VCOM_ADDRESS = 18  # inferred, as none is given: the one after R
SPARE_ADDRESSES = range(18, 32)  # those that VCOM could have

RESET_PULSE_S = 0.001  # inferred: no width is given


def word(output: str, code: int, vcom_address: int = VCOM_ADDRESS) -> int:
    """The word that sets one of `OUTPUTS` to a code. The driver has checked its range."""
    address = vcom_address if output == VCOM else CHANNELS.index(output)
    return address << DATA_BITS | code
