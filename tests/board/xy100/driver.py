"""The driver of the XY100."""

from isl_drivers.chips.chip import Chip
from isl_drivers.chips.state import ChipState, Layout
from isl_drivers.chips.steps import Steps, play
from isl_drivers.transport import I2C

from . import protocol


class XY100(Chip):
    """A panel heater with one setting."""

    CHIP = "XY100"
    ADDRESS = protocol.ADDRESS
    LAYOUT = Layout({"heat": range(256)})
    _bus: I2C

    def __init__(self, bus: I2C, *, name: str = "") -> None:
        super().__init__(bus, name, None)

    def get_heat(self) -> int:
        """Read the heat, from 0 to 255."""
        with self.lock():
            return self._play(protocol.READ_HEAT)

    def _check(self, state: ChipState) -> None:
        if state.held.get("heat") and not self.get_heat():
            state.note_power_loss()

    def _write(self, state: ChipState) -> None:
        self._play(protocol.write_heat(state.pending["heat"]))
        state.mark_written(state.pending)

    def _play(self, steps: Steps) -> int:
        return self._retry(lambda: play(steps, self._bus, self.clock))
