"""Ready-made voltmeters for a self-test. Any function from a `Pin` to volts will also do."""

import shlex

from ..board import Board
from ..calibration import CommandMeter
from ._bench import Pin, Voltmeter


def command_voltmeter(command: str, *, timeout_s: float = 30.0) -> Voltmeter:
    """A voltmeter that runs a shell command, which prints one reading in volts.

    The command finds the pin to measure in $ISLCTL_DEVICE and $ISLCTL_PIN.

    Args:
        timeout_s: Seconds to allow for each reading.

    Raises:
        InputError: The command is empty.
    """
    CommandMeter(command)  # to refuse a bad command now, before any output changes

    def measure(pin: Pin) -> str:
        device, name = map(shlex.quote, pin)
        script = f"export ISLCTL_DEVICE={device} ISLCTL_PIN={name}\n{command}"
        return CommandMeter(script, timeout_s=timeout_s)()

    return measure


def simulated_voltmeter(board: Board) -> Voltmeter:
    """A voltmeter on a simulated board, whose circuit is exactly as the board file says.

    Where the file gives too little to work out volts, a code is 10 mV.

    Raises:
        InputError: The board is not simulated.
    """
    models = board.simulator

    def measure(pin: Pin) -> float:
        output = board.vcom(pin.device)
        with output.lock():  # which brings the model up to date with other processes
            code = models[pin.device].output(pin.name)
        if code is None:
            return 0.0
        return output.scale.amount(code) if output.scale.has_units else code / 100

    return measure
