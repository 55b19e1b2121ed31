"""`islctl sim`: act on the simulated chips from outside, as a power cut or a fault would."""

import shutil
from contextlib import suppress

import click

from isl_drivers import InputError
from isl_drivers.board.outputs import pick_vcom
from isl_drivers.sim import FAULT_NAMES, Panel
from isl_drivers.sim.lcd import BENCH_FAULTS, bench_faults
from isl_drivers.sim.store import folder_for
from islctl.core import render
from islctl.core.parsing import Group, option, string_numbers
from islctl.core.session import Reports, Session


@click.group(cls=Group)
def sim(session: Session) -> None:
    """Act on the simulated board. These commands imply --sim.

    \b
    Example:
      islctl sim power-cycle
    """
    session.sim = True


@sim.command("power-cycle")
@option("--reboot", "Reboot the simulated host too, so that it forgets what it last wrote.")
@option("--host-only", "Reboot just the host: the chips keep their power.")
def power_cycle(session: Session, reboot: bool, host_only: bool) -> None:
    """Cut the chips' power. They lose their registers, and reload from their EEPROMs.

    \b
    Example:
      islctl sim power-cycle --reboot
    """
    if host_only:
        session.board.simulator.reboot()
        _announce(session, "The simulated host was rebooted.")
    else:
        session.board.simulator.power_cycle(reboot=reboot)
        _announce(session, "The simulated chips were power-cycled.")


@sim.command("next-panel")
@option("--seed N", "The number of the panel to fit, counting from 0 [the next one].", type=int)
def next_panel(session: Session, seed: int | None) -> None:
    """Swap in another panel, to rehearse a production line.

    The new panel has its own response to voltage and its own best VCOM, and its chips are just
    powered up, with blank EEPROMs. The same seed always gives the same panel. Run `apply` next.

    \b
    Example:
      islctl sim next-panel --seed 42
    """
    seed = session.document["seed"] = session.board.simulator.next_panel(seed)
    if session.dry_run:
        _announce(session, f"Would put simulated panel {seed} on the fixture.")
    else:
        _announce(session, f"Simulated panel {seed} is on the fixture.")


@sim.command()
@click.argument("fault", metavar="FAULT", type=click.Choice([*FAULT_NAMES, *BENCH_FAULTS, "none"]))
@click.argument("strings", nargs=-1)
def fault(session: Session, fault: str, strings: tuple[str, ...]) -> None:
    """Cause a fault, or end them all with `none`. They outlast `sim next-panel`.

    FAULT is dead-strings (with their numbers), overheated, overcurrent, no-light, supply-low,
    wp-low, reset-low or absent. For the simulated meter and display, it is dead-zone, saturation,
    noise, drift, limited-range, six-bit, scaled, dimming, slow-crystal, false-reading,
    lost-picture, room-light or probe-slip.

    supply-low spoils only an EEPROM write, and reset-low shows only on a `reset_gpio`.

    \b
    Example:
      islctl sim fault dead-strings 2,4
    """
    if bool(strings) != (fault == "dead-strings"):
        raise InputError("dead-strings takes string numbers, and no other fault does.")
    with bench_faults(session.board.simulator) as faults:
        faults[:] = [] if fault == "none" else {*faults, fault} & BENCH_FAULTS.keys()
    if fault in BENCH_FAULTS:
        _announce(session, f"bench: {fault}")
        return
    models = session.board.simulator.models
    if fault == "none":
        for name in session.names():
            with session.board[name].lock():
                models[name].end_faults()
        _announce(session, f"{', '.join(session.names())}: no faults")
        return
    able = session.matching(f"{fault} fault", lambda chip: models[chip.name].can_have(fault))
    name = session.one(able)
    mask = sum({1 << number for number in string_numbers(strings)})
    with session.board[name].lock():
        models[name].cause(fault, mask)
    _announce(session, f"{name}: {fault}")


@sim.command()
def state(session: Session) -> None:
    """Show the simulated chips' registers and EEPROM write counts.

    \b
    Example:
      islctl sim state --json
    """

    def read(name: str) -> dict[str, object]:
        with session.board[name].lock():
            model = session.board.simulator[name].state()
        # The keys that end in _at are timestamps, which only the model needs.
        return {key: value for key, value in model.items() if not key.endswith("_at")}

    def as_text(reports: Reports) -> str:
        return render.table((name, *pair) for name in reports for pair in reports[name].items())

    session.show(session.names(), read=read, render=as_text)


@sim.command()
def meter(session: Session) -> None:
    """Print one flicker reading. It stands in for a meter's command.

    \b
    Example:
      islctl -d pmic sim meter
    """
    name = pick_vcom(session.board, session.device).name
    reading = Panel.on(session.board.vcom(name), session.board.simulator[name])()
    session.document["reading"] = reading
    session.say(reading)


@sim.command()
def reset(session: Session) -> None:
    """Go back to the first simulated panel, with nothing saved.

    \b
    Example:
      islctl sim reset
    """
    folder = folder_for(session.config.path)
    if session.dry_run:
        return _announce(session, f"Would remove {folder}.")
    with suppress(FileNotFoundError):
        shutil.rmtree(folder)
    return _announce(session, "The simulated board is as new.")


def _announce(session: Session, message: str) -> None:
    session.document["message"] = message
    session.say(message)
