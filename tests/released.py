"""The stable interface, as lines of text.

usage: python -m tests.released >>tests/released.txt   adds what is new, for a release
"""

import inspect
from enum import Enum
from importlib import import_module
from pathlib import Path

import click

from isl_drivers.chips.chip import Chip
from islctl.core.main import islctl

FROZEN = Path(__file__).with_suffix(".txt")
MODULES = """
    isl_drivers isl_drivers.errors isl_drivers.units isl_drivers.transport isl_drivers.sim
    isl_drivers.chips isl_drivers.chips.dcp isl_drivers.chips.detect isl_drivers.chips.el5625
    isl_drivers.chips.isl24201 isl_drivers.chips.isl97635a isl_drivers.board isl_drivers.board.check
    isl_drivers.board.monitor isl_drivers.circuits.limits isl_drivers.circuits.design
    isl_drivers.calibration isl_drivers.calibration.gamma_table isl_drivers.selftest
    isl_drivers.sim.lcd isl_drivers.export
"""
# What docs/python.md says is free to change: of a driver, and of any class.
FREE = {"state", "check_power_loss", "sync", "switch", "LAYOUT"}
ALWAYS_FREE = {"boot_plan", "claim_folder"}
EQUATIONS = "vcom boost divider ldo timing pump backlight gamma"


def signature(path, function):
    """A line for each argument, so that adding an optional one changes no line."""
    required = []
    for index, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name == "self" or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        place = "keyword" if each.kind is each.KEYWORD_ONLY else index
        if each.default is each.empty:
            required.append(f"{each.name}@{place}")
        else:
            yield f"{path}({each.name}@{place}={each.default!r})"
    yield f"{path}({', '.join(required)})"


def members(path, kind):
    for base in kind.__mro__[1:-1]:
        if issubclass(base, BaseException | tuple):
            yield f"{path} is a {base.__name__}"
    if issubclass(kind, Enum):
        yield from (f"{path}.{each.name} = {each.value}" for each in kind)
        return
    if issubclass(kind, tuple):
        yield from (f"{path}[{index}] is {name}" for index, name in enumerate(kind._fields))
    private_constructor = kind.__name__ == "Board" or getattr(kind, "_is_protocol", False)
    if not private_constructor:
        yield from signature(path, kind)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("isl_drivers")]
    for name in sorted({name for base in ours for name in vars(base) if name[0] != "_"}):
        member = getattr(kind, name)
        if path.endswith("Simulator") and name == "bench":
            continue
        if name in ALWAYS_FREE or (name in FREE and issubclass(kind, Chip)):
            continue
        if inspect.isroutine(member) and not inspect.ismethoddescriptor(member):
            yield from signature(f"{path}.{name}", member)
        elif name not in getattr(kind, "_fields", ()):
            yield f"{path}.{name}"


def python_lines():
    described = set()
    for module in map(import_module, MODULES.split()):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            if id(value) not in described:
                described.add(id(value))
                if inspect.isfunction(value):
                    yield from signature(path, value)
                elif isinstance(value, type):
                    yield from members(path, value)
    for name in EQUATIONS.split():
        module = import_module(f"isl_drivers.circuits.{name}")
        for name, function in inspect.getmembers(module, inspect.isfunction):
            yield from signature(f"{module.__name__}.{name}", function)


def command_lines(command=islctl, path="islctl"):
    parameters = command.get_params(click.Context(command))
    arguments = [each for each in parameters if isinstance(each, click.Argument)]
    yield f"{path}, needing {sum(each.required for each in parameters)} of its parameters"
    for each in parameters:
        if each in arguments:
            names = [f"argument {arguments.index(each)}{'...' * (each.nargs < 0)}"]
        else:
            names = [name + ("" if each.is_flag else " VALUE") for name in each.opts]
        choices = [str(choice).lower() for choice in getattr(each.type, "choices", ())]
        if path == "islctl" or each.expose_value:
            yield from (f"{path} {name}" for name in names)
            yield from (f"{path} {names[0]} = {choice}" for choice in choices)
    for name in command.list_commands(None) if isinstance(command, click.Group) else ():
        yield from command_lines(command.get_command(None, name), f"{path} {name}")


def lines():
    return [*python_lines(), *command_lines()]


if __name__ == "__main__":
    known = set(FROZEN.read_text().splitlines())
    print(*(line for line in lines() if line not in known), sep="\n")
