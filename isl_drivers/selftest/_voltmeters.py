"""Ready-made voltmeters. Any function from a `ProbePoint` to volts will also do."""

import shlex

from ..board import Board
from ..calibration.meters.command import CommandMeter
from ..chips.vcom import Amplifier, VcomOutput
from ._bench import ProbePoint, Voltmeter

PANEL_PIN = "VCOM"  # the panel's VCOM input


def vcom_pin(output: VcomOutput, own_pin: str) -> str:
    """Where to measure VCOM: at the chip's own pin or, if an amplifier follows, at the panel."""
    return own_pin if output.amplifier == Amplifier() else PANEL_PIN


def or_amplifier(pin: str) -> str:
    """What to add to the fix for a wrong voltage, if it was measured after an amplifier."""
    return " Or change vcom_gain or vcom_offset." if pin == PANEL_PIN else ""


def command_voltmeter(command: str, *, timeout_s: float = 30.0) -> Voltmeter:
    """A voltmeter that runs a shell command, which prints one reading in volts.

    The command finds the pin to measure in $ISLCTL_DEVICE and $ISLCTL_PIN.

    Args:
        timeout_s: Seconds to allow for each reading.

    Raises:
        InputError: The command is empty.
    """
    CommandMeter(command)  # to refuse a bad command now, before any output changes

    def measure(pin: ProbePoint) -> str:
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

    def measure(pin: ProbePoint) -> float:
        output = board.vcom(pin.device)
        with output.lock():  # which brings the model up to date with other processes
            code = models[pin.device].output(pin.name)
        if code is None:
            return 0.0
        amplifier = output.amplifier
        at_chip = code / 100
        if output.scale.has_units:  # which is in the panel's volts
            at_chip = amplifier.to_chip(output.scale.amount(code))
        return amplifier.to_panel(at_chip) if pin.name == PANEL_PIN else at_chip

    return measure
