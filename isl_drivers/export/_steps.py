"""Putting the scripts of a board's chips together, in the order of a restore."""

from collections.abc import Collection

from ..board import Board, BoardConfig, BootPlan, in_order
from ..chips.catalogue import load
from ..chips.catalogue.device import Stage
from ..chips.script import Op, Script, Step
from ..chips.state import timestamp
from ..errors import InputError
from ..sim import Simulator
from ..transport import Transfer


def boot_steps(config: BoardConfig, plan: BootPlan, names: Collection[str]) -> list[Step]:
    """The steps that give the named devices their part of `plan`, up to the first `Op.END`.

    After that come the steps for a failure, with an `Op.END` after each device's.

    Raises:
        InputError: A device cannot be exported, or there is nothing to set.
    """
    steps: list[Step] = []
    trace: list[tuple[float, Transfer]] = []
    simulator: Simulator = Simulator(trace=lambda each: trace.append((simulator.clock.now(), each)))
    with Board.open(config, simulate=simulator) as board:
        scripts: list[Script] = []
        for device in in_order(each for each in board.devices.values() if each.name in names):
            plan.request(device, timestamp())
            scripts.append(load(device.SCRIPT)(device, steps, trace))
        picture = [script for script in scripts if script.device.STAGE < Stage.LIGHT]
        lights = [script for script in scripts if script not in picture]

        for script in scripts:
            script.record(script.device.drive_enable)
        for script in scripts:
            script.prepare()
        for stage in filter(None, (picture, lights)):
            for script in stage:
                script.write()
            for script in stage:
                if script.device.vcom:
                    script.record(script.device.vcom.settle)
            for script in scripts:
                script.confirm()
        if not steps:
            raise InputError("there is nothing to export.", "Give the board file some settings.")

        steps.append(Step(Op.END, comment="done; any steps below run only after a failure"))
        for script in reversed(scripts):
            script.abandon()
            if steps[-1].op != Op.END:
                steps.append(Step(Op.END))
    return steps
