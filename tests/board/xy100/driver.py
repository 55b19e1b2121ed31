"""The driver of the XY100."""

from isl_drivers.chips.chip import Chip
from isl_drivers.chips.state import ChipState, Fields, Layout
from isl_drivers.chips.steps import Read, Steps, play
from isl_drivers.transport import I2C

from . import protocol

_REGISTERS = {"heat": protocol.HEAT, "fan": protocol.FAN}  # by the setting's name


class XY100(Chip):
    """A panel heater with a fan. `chips.state` explains what is held, wanted and pending."""

    CHIP = "XY100"
    ADDRESS = protocol.ADDRESS  # which names its state file
    LAYOUT = Layout(dict.fromkeys(_REGISTERS, range(256)))
    _bus: I2C

    def __init__(self, bus: I2C, *, name: str = "") -> None:
        super().__init__(bus, name, clock=None)

    def settings(self) -> Fields:
        """Read the heat and the fan's speed, each from 0 to 255."""
        with self.state() as state:
            live = {name: self._play((Read(each),)) for name, each in _REGISTERS.items()}
            # Every read looks for a power loss: a value that was written has gone back.
            for name, held in state.held.items():
                if held != live[name] == protocol.POWER_UP[_REGISTERS[name]]:
                    state.note_power_loss()
            return live

    def _check(self, state: ChipState) -> None:
        self.settings()

    def _write(self, state: ChipState) -> None:
        self.settings()  # first, as a write would erase the signs of a power loss
        for name, value in state.pending.items():  # which may be only some of the settings
            self._play(protocol.write(_REGISTERS[name], value))
            state.mark_written({name: value})

    def _play(self, steps: Steps) -> int:
        return self._retry(lambda: play(steps, self._bus, self.clock))
