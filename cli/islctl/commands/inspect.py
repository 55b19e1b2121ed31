"""`islctl selftest` and `dump`."""

import os
import platform
import sys
from collections import Counter
from typing import Any

import click

import isl_drivers
from isl_drivers import InputError, MeterError
from isl_drivers import selftest as bench
from isl_drivers.units import parse_quantity
from islctl.core import render
from islctl.core.parsing import Command, pass_session
from islctl.core.session import Reports, Session


@click.command(cls=Command)
@click.option("-y", "--yes", is_flag=True, help="Do not ask first.")
@click.option(
    "--voltmeter",
    metavar="COMMAND",
    help="A shell command that prints the volts at $ISLCTL_PIN of $ISLCTL_DEVICE; or `manual` to "
    "type them; or `sim`.",
)
@pass_session
def selftest(session: Session, yes: bool, voltmeter: str | None) -> None:
    """Prove the wiring, and what the drivers infer.

    It says what it will move, and asks. VCOM stays within its limits, the light is never brighter,
    no EEPROM is written, and everything is put back. Exits 3 if a line fails. With --json it gives
    all that a bug report needs. With --dry-run it only says what would move.

    \b
    Example:
      islctl selftest --yes
    """
    trace = session.keep_trace()
    board, names = session.board, session.names()
    meter = _voltmeter(session, voltmeter)
    bench.check_on(board, names)
    moves = session.document["moves"] = bench.moves(board, voltmeter=bool(meter), devices=names)
    click.echo("\n".join(moves or ["Nothing will move."]), err=True)
    if session.dry_run:
        return
    if moves and not yes:
        session.confirm("Go on?", "nothing was moved")
    proofs: list[dict[str, str]] = []
    session.document.update(system=_system(session), proofs=proofs, trace=trace)
    width = max(map(len, names))

    def show(proof: bench.Proof) -> None:
        proofs.append(proof._asdict())
        result = (
            proof.result.upper() if proof.result == "failed" else proof.result.replace("-", " ")
        )
        session.say(f"{result:10}  {proof.device:{width}}  {proof.claim}: {proof.detail}")
        if proof.fix:
            session.say(f"{'':10}  {'':{width}}  {proof.fix}")
            session.problem("selftest-failed", f"{proof.device}: {proof.claim}")

    results = Counter(
        each.result for each in bench.selftest(board, voltmeter=meter, devices=names, on_proof=show)
    )
    counts = (f"{results[each]} {each}" for each in ("proved", "failed", "not-tested"))
    session.say(", ".join(counts).replace("-", " ") + ".")


@click.command(cls=Command)
@pass_session
def dump(session: Session) -> None:
    """Show each readable register, raw and by its bits. Nothing moves.

    Use it in place of i2cdump, which would program an ISL24201's EEPROM.

    \b
    Example:
      islctl dump
    """

    def read(name: str) -> dict[str, Any]:
        return {"registers": [each._asdict() for each in session.board.dump(name)]}

    session.show(session.names(), read=read, render=_registers)


def _registers(reports: Reports) -> str:
    rows: list[tuple[str, ...]] = []
    for name, report in reports.items():
        lines = [
            (
                "" if each["address"] is None else f"0x{each['address']:02x}",
                each["name"],
                f"0x{each['value']:02x}",
                " ".join(f"{field}={value}" for field, value in each["fields"].items()),
            )
            for each in report.get("registers", ())
        ]
        nothing = f"failed: {report['error']['kind']}" if "error" in report else "it cannot be read"
        for index, line in enumerate(lines or [("", "", "", nothing)]):
            rows.append((*(("", "") if index else (name, report["chip"])), *line))
    return render.table(rows)


def _voltmeter(session: Session, given: str | None) -> bench.Voltmeter | None:
    if given is None:
        return None
    if given == "sim":
        return bench.simulated_voltmeter(session.board)
    return _typed_volts if given == "manual" else bench.command_voltmeter(given)


def _typed_volts(pin: bench.Pin) -> str:
    while True:
        click.echo(f"Volts at {pin.name} of {pin.device}: ", nl=False, err=True)
        if not (line := sys.stdin.readline()):
            raise MeterError("the input ended before the last reading.")
        try:
            return str(parse_quantity(line.strip(), "V"))
        except InputError as error:
            click.echo(error, err=True)


def _system(session: Session) -> dict[str, object]:
    """For a bug report. It has no host name, and no path but those of the nodes."""
    devices = session.config.devices
    return {
        "version": isl_drivers.__version__,
        "python": platform.python_version(),
        "kernel": os.uname().release,
        "machine": os.uname().machine,
        "simulated": session.sim,
        "devices": {
            name: {"chip": each.chip, **{key: _plain(value) for key, value in each.keys.items()}}
            for name, each in devices.items()
        },
    }


def _plain(value: object) -> object:
    return value if isinstance(value, int | float) else str(value)
