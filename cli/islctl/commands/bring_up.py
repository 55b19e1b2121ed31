"""The commands for a new board: writing its file, finding its chips, and their registers."""

import os

import click

from isl_drivers import EL5625, I2CBus, InputError
from isl_drivers.board import poke as pokes
from isl_drivers.board.template import template
from isl_drivers.chips.detect import detect as probe_bus
from isl_drivers.files import write_atomically
from isl_drivers.keys import whole_number
from isl_drivers.messages import located
from isl_drivers.transport import I2C
from isl_drivers.transport.specs import i2c_spec, spi_spec
from isl_drivers.transport.sysfs import i2c_adapters
from islctl.core import render
from islctl.core.gamma import check_order
from islctl.core.parsing import assignments, chip_names, command, option
from islctl.core.session import Reports, Session


@command
@click.argument("names", metavar="CHIP...", nargs=-1, shell_complete=chip_names)
@option(
    "-o --output PATH",
    "The file to write, or - for standard output [the file given with -b, or else board.toml].",
)
def init(session: Session, names: tuple[str, ...], output: str | None) -> None:
    """Write a commented board file for the chips named.

    Give the chips' buses with --i2c and --spi. An existing file is replaced only with --force.

    \b
    Example:
      islctl init isl97649a el5625 isl97635a --i2c 1
    """
    i2c = None if session.i2c is None else i2c_spec(session.i2c).removeprefix("/dev/i2c-")
    spi = None if session.spi is None else spi_spec(session.spi)
    text = template([*names, *([session.chip] if session.chip else [])], i2c, spi)
    path = output or session.board_file or "board.toml"
    if path != "-" and os.path.lexists(path) and not session.force:  # any may have been edited
        raise InputError(f"{path} exists.", "Name another file with -o, or give --force.")
    session.document.update(path=path, text=text)
    if path == "-" or session.dry_run:
        session.say(text.rstrip())
        return
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    write_atomically(path, text.encode())
    session.say(f"Wrote {path}. Fill in your board's values, then run `islctl check -b {path}`.")


@command
def detect(session: Session) -> None:
    """Look for the chips on one I2C bus.

    It reads only the addresses that these chips use, in ways that none of them can mistake for a
    write. It looks on the bus given with --i2c, or else on the one in the board file. An EL5625
    cannot be detected.

    \b
    Example:
      islctl detect --i2c 1
    """
    bus = _open_bus(session)
    probes = probe_bus(bus)
    session.document.update(bus=bus.name, addresses=[probe._asdict() for probe in probes])
    rows = [(f"0x{probe.address:02x}", probe.chip, probe.state, probe.note) for probe in probes]
    session.say(render.table([(bus.name, "expected", "found", ""), *rows]))


def _open_bus(session: Session) -> I2C:
    name = session.i2c
    if name is None:
        name = _board_bus(session)
    if not session.sim:
        return I2CBus(name, trace=session.on_transfer if session.trace else None)
    if session.chip is None:
        session.i2c = None  # it only picks a bus of the board, which would refuse it without --chip
    return session.board.simulator.i2c(name)


def _board_bus(session: Session) -> str:
    """The name of the board's one I2C bus."""
    try:
        devices = [session.config.devices[name] for name in session.names()]
    except InputError as error:
        adapters = "".join(f"\n  {path}  {name}" for path, name in i2c_adapters().items())
        error.hint += f"\nOr name the bus, as in `islctl detect --i2c 1`.{adapters}"
        raise
    buses: set[str] = {device.keys["i2c"] for device in devices if "i2c" in device.keys}
    if len(buses) != 1:
        raise InputError(f"the board has {len(buses)} I2C buses.", "Name one with --i2c or -d.")
    return buses.pop()


@command
def dump(session: Session) -> None:
    """Show each readable register, raw and decoded. No setting changes.

    Use it in place of i2cdump, which would program an ISL24201's EEPROM.

    \b
    Example:
      islctl dump
    """

    def read(name: str) -> dict[str, object]:
        return {"registers": [register._asdict() for register in session.board.dump(name)]}

    session.show(session.names(), read=read, render=_register_table)


def _register_table(reports: Reports) -> str:
    """A row for each register. Only a device's first row has its name and chip."""
    rows: list[tuple[str, ...]] = []
    for name, report in reports.items():
        lines = [
            (
                "" if register["address"] is None else f"0x{register['address']:02x}",
                register["name"],
                f"0x{register['value']:02x}",
                " ".join(f"{field}={value}" for field, value in register["fields"].items()),
            )
            for register in report.get("registers", ())
        ]
        reason = f"failed: {report['error']['kind']}" if "error" in report else "it cannot be read"
        for index, line in enumerate(lines or [("", "", "", reason)]):
            rows.append(("", "", *line) if index else (name, report["chip"], *line))
    return render.table(rows)


@command
@click.argument("words", metavar="FIELD=VALUE...", nargs=-1, required=True)
def poke(session: Session, words: tuple[str, ...]) -> None:
    """Write registers or fields, by the names that `dump` prints.

    Use it in place of i2cset. Each write keeps within the board's limits, is verified, and counts
    as set. It refuses the EEPROM, the ACR and reserved bits.

    \b
    Example:
      islctl -d backlight poke BRT=0x40 FSW=0
    """
    values: dict[str, int] = {}
    for field, value in assignments(words, "FIELD", "BRT=0x40").items():
        with located(field):
            values[field] = whole_number(value)
    name = session.one(session.names())
    if isinstance(chip := session.board[name], EL5625):
        check_order(session, chip, values)
    pokes.poke(session.board.devices[name], values)
    session.caution(name)
    session.show([name], read=session.report_written)
