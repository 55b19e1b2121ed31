"""`islctl sim`."""

import shutil
from contextlib import suppress
from typing import Any

import click

from isl_drivers import InputError
from isl_drivers.board._simulated import simulated_panel, simulator_folder
from isl_drivers.sim._buses import public_state

from . import _render
from ._backlight import string_numbers
from ._options import Group, pass_session
from ._session import Session
from ._vcom import pick_output

# The attribute of a model that each fault sets, and its value while the fault lasts.
_FAULTS: dict[str, tuple[str, Any]] = {
    "dead-strings": ("dead_strings", 1),
    "overheated": ("overheated", True),
    "overcurrent": ("overcurrent", True),
    "supply-low": ("supply_low", True),
    "wp-low": ("wp_stuck_low", True),
    "reset-low": ("reset", False),
    "absent": ("absent", True),
}


@click.group(cls=Group)
@pass_session
def sim(session: Session) -> None:
    """Act on the simulated board. These commands imply --sim.

    \b
    Example:
      islctl sim power-cycle
    """
    session.sim = True


@sim.command("power-cycle")
@click.option("--reboot", is_flag=True, help="The host forgets what it last wrote, too.")
@pass_session
def power_cycle(session: Session, reboot: bool) -> None:
    """Cut the chips' power. Registers are lost, and EEPROMs recalled.

    \b
    Example:
      islctl sim power-cycle --reboot
    """
    session.board.simulator.power_cycle(reboot=reboot)
    _done(session, "The simulated chips were power-cycled.")


@sim.command()
@click.argument("fault", metavar="FAULT", type=click.Choice([*_FAULTS, "none"]))
@click.argument("strings", nargs=-1)
@pass_session
def fault(session: Session, fault: str, strings: tuple[str, ...]) -> None:
    """Cause a fault, or end them all with `none`.

    FAULT is dead-strings (with their numbers), overheated, overcurrent, supply-low, wp-low,
    reset-low or absent.

    \b
    Example:
      islctl sim fault dead-strings 2,4
    """
    if bool(strings) != (fault == "dead-strings"):
        raise InputError("dead-strings takes string numbers, and no other fault does.")
    models = session.board.simulator.models
    if fault == "none":
        names = session.names()
        changes = {key: type(value)(not value) for key, value in _FAULTS.values()}
    else:
        key, value = _FAULTS[fault]
        changes = {key: sum({1 << each for each in string_numbers(strings)}) or value}
        fitting = session.matching(f"{fault} fault", lambda chip: _has(models[chip.name], key))
        names = [session.one(fitting)]
    for name in names:
        with session.board[name].lock():
            vars(models[name]).update({k: v for k, v in changes.items() if _has(models[name], k)})
    _done(session, f"{', '.join(names)}: {'no faults' if fault == 'none' else fault}")


@sim.command()
@pass_session
def state(session: Session) -> None:
    """Show the models' registers and their EEPROM write counts.

    \b
    Example:
      islctl sim state --json
    """

    def read(name: str) -> dict[str, Any]:
        with session.board[name].lock():
            model = public_state(session.board.simulator[name])
        return {key: value for key, value in model.items() if not key.endswith("_at")}

    def render(reports: dict[str, dict[str, Any]]) -> str:
        return _render.table((name, *pair) for name in reports for pair in reports[name].items())

    session.show(session.names(), read=read, render=render)


@sim.command()
@pass_session
def meter(session: Session) -> None:
    """Print one flicker reading. It stands in for a meter's command.

    \b
    Example:
      islctl -d pmic sim meter
    """
    session.document["reading"] = reading = simulated_panel(session.board, pick_output(session))()
    session.say(reading)


@sim.command()
@pass_session
def reset(session: Session) -> None:
    """Start again with new chips, and no saved settings.

    \b
    Example:
      islctl sim reset
    """
    folder = simulator_folder(session.config.path)
    if session.dry_run:
        return _done(session, f"Would remove {folder}.")
    with suppress(FileNotFoundError):
        shutil.rmtree(folder)
    return _done(session, "The simulated board is as new.")


def _has(model: object, key: str) -> bool:
    # The EL5625's RESET is an input, and so not a fault that it can have.
    return hasattr(model, key) and not (key == "reset" and hasattr(model, "rd_wr"))


def _done(session: Session, message: str) -> None:
    session.document["message"] = message
    session.say(message)
