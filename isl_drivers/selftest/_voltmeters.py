"""Voltmeters for a self-test: anything that can be called with a pin, for its volts."""

import shlex

from ..board import Board
from ..calibration import CommandMeter
from ._bench import Pin, Voltmeter


def command_voltmeter(command: str, *, timeout_s: float = 30.0) -> Voltmeter:
    """A shell command, which finds the pin in $ISLCTL_DEVICE and $ISLCTL_PIN."""
    CommandMeter(command)  # refused now, before anything moves

    def measure(pin: Pin) -> str:
        device, name = map(shlex.quote, pin)
        script = f"export ISLCTL_DEVICE={device} ISLCTL_PIN={name}\n{command}"
        return CommandMeter(script, timeout_s=timeout_s)()

    return measure


def simulated_voltmeter(board: Board) -> Voltmeter:
    """It reads the models, on a circuit that is exactly as the board file says."""
    models = board.simulator

    def measure(pin: Pin) -> float:
        output = board.vcom(pin.device)
        with output.lock():  # which brings the model up to date with other processes
            code = models[pin.device].output(pin.name)
        if code is None:
            return 0.0
        return output.scale.amount(code) if output.scale.has_units else code / 100

    return measure
