"""Commands for getting started."""

import os

import click
from click.shell_completion import get_completion_class

from isl_drivers import I2CBus, InputError
from isl_drivers.board.template import template
from isl_drivers.chips.detect import detect as probe_bus
from isl_drivers.files import write_atomically
from isl_drivers.transport import I2C
from isl_drivers.transport.specs import i2c_spec, spi_spec
from isl_drivers.transport.sysfs import i2c_adapters
from islctl.core import render
from islctl.core.parsing import FILE, Command, chip_names, pass_session
from islctl.core.session import Session


@click.command(cls=Command)
@click.argument("names", metavar="CHIP...", nargs=-1, shell_complete=chip_names)
@click.option("-o", "--output", type=FILE, help="Where to write [-b, then board.toml]; - prints.")
@pass_session
def init(session: Session, names: tuple[str, ...], output: str | None) -> None:
    """Write a commented board file for the chips named.

    --i2c and --spi give their buses. An existing file is never overwritten.

    \b
    Example:
      islctl init isl97649a el5625 isl97635a --i2c 1
    """
    i2c = None if session.i2c is None else i2c_spec(session.i2c).removeprefix("/dev/i2c-")
    spi = None if session.spi is None else spi_spec(session.spi)
    text = template([*names, *([session.chip] if session.chip else [])], i2c, spi)
    path = output or session.board_file or "board.toml"
    if path != "-" and os.path.lexists(path):
        raise InputError(f"{path} exists.", "Move it away, or name another file with -o.")
    session.document.update(path=path, text=text)
    if path == "-" or session.dry_run:
        session.say(text.rstrip())
        return
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    write_atomically(path, text.encode())
    session.say(f"Wrote {path}. Fill in your board's values, then run `islctl check -b {path}`.")


@click.command(cls=Command)
@pass_session
def detect(session: Session) -> None:
    """Look for the chips on one I2C bus.

    Only their addresses are read, in ways that none of them takes for a write. The bus is --i2c,
    or that of the board's devices. An EL5625 cannot be detected.

    \b
    Example:
      islctl detect --i2c 1
    """
    bus = _bus(session)
    probes = probe_bus(bus)
    session.document.update(bus=bus.name, addresses=[probe._asdict() for probe in probes])
    rows = [(f"0x{probe.address:02x}", *probe[1:]) for probe in probes]
    session.say(render.table([(bus.name, "expected", "found", ""), *rows]))


@click.command(cls=Command)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print a shell's completion script.

    \b
    Example:
      eval "$(islctl completion bash)"
    """
    if completer := get_completion_class(shell):
        script = completer(context.find_root().command, {}, "islctl", "_ISLCTL_COMPLETE").source()
        context.obj.document["script"] = script
        context.obj.say(script)


def _bus(session: Session) -> I2C:
    wanted = session.i2c
    if wanted is not None and not session.sim:
        return I2CBus(wanted, trace=session.on_transfer if session.trace else None)
    if session.chip is None:
        session.i2c = None  # it picks a bus of the simulated board
    try:
        devices = [session.config.devices[name] for name in session.names()]
    except InputError as error:
        adapters = "".join(f"\n  {path}  {name}" for path, name in i2c_adapters().items())
        error.hint += f"\nOr name the bus, as in `islctl detect --i2c 1`.{adapters}"
        raise
    buses = [wanted] if wanted else sorted({each.keys.get("i2c", "") for each in devices} - {""})
    if len(buses) != 1:
        raise InputError(f"the board has {len(buses)} I2C buses.", "Name one with --i2c or -d.")
    if session.sim:
        return session.board.simulator.i2c(buses[0])
    session.i2c = buses[0]
    return _bus(session)
