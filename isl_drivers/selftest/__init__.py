"""Self-tests that check a board's wiring, and the drivers' assumptions, on real chips.

No EEPROM is written.
"""

from ._bench import ProbePoint, Proof, Voltmeter
from ._run import check_on as check_on
from ._run import moves, selftest
from ._voltmeters import command_voltmeter, simulated_voltmeter

__all__ = [
    "ProbePoint",
    "Proof",
    "Voltmeter",
    "command_voltmeter",
    "moves",
    "selftest",
    "simulated_voltmeter",
]
