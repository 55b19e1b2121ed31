"""`islctl selftest`: test the wiring, and the behaviour that the datasheets leave unstated."""

import os
import platform
from collections import Counter

import click

from isl_drivers import __version__
from isl_drivers import selftest as selftests
from isl_drivers.calibration.meters.manual import ask
from isl_drivers.units import parse_quantity
from islctl.core.parsing import command, option
from islctl.core.session import Session
from islctl.options.common import yes_option


@command
@yes_option
@option(
    "--voltmeter COMMAND",
    "Check the output voltages too. Give a shell command that prints the volts at pin "
    "$ISLCTL_PIN of $ISLCTL_DEVICE, `manual` to type in each reading, or `sim`.",
)
def selftest(session: Session, voltmeter: str | None) -> None:
    """Test the wiring, and what the drivers assume of the chips.

    It lists what it will change, and asks before it starts. VCOM stays within its limits, the light
    is never brighter, no EEPROM is written, and everything is put back. Exits 3 if a test fails.
    With --json it gives all that a bug report needs. With --dry-run it only says what would change.

    \b
    Example:
      islctl selftest --yes
    """
    session.transfers = []
    board, names = session.board, session.names()
    meter = _voltmeter(session, voltmeter)
    selftests.check_on(board, names)
    moves = selftests.moves(board, voltmeter=bool(meter), devices=names)
    session.document["moves"] = moves
    click.echo("\n".join(moves or ["Nothing will move."]), err=True)
    if session.dry_run:
        return
    if moves:
        session.confirm("Go on?", "nothing was moved")
    proofs: list[dict[str, str]] = []
    session.document.update(system=_system_details(session), proofs=proofs, trace=session.transfers)
    width = max(map(len, names))

    def show(proof: selftests.Proof) -> None:
        proofs.append(proof._asdict())
        result = "FAILED" if proof.result == "failed" else proof.result.replace("-", " ")
        session.say(f"{result:10}  {proof.device:{width}}  {proof.claim}: {proof.detail}")
        if proof.fix:
            session.say(f"{'':10}  {'':{width}}  {proof.fix}")
            session.problem("selftest-failed", f"{proof.device}: {proof.claim}")

    selftests.selftest(board, voltmeter=meter, devices=names, on_proof=show)
    counts = Counter(proof["result"] for proof in proofs)
    session.say("{proved} proved, {failed} failed, {not-tested} not tested.".format_map(counts))


def _voltmeter(session: Session, given: str | None) -> selftests.Voltmeter | None:
    """The voltmeter that --voltmeter names, if it was given."""
    if given is None:
        return None
    if given == "sim":
        return selftests.simulated_voltmeter(session.board)
    return _typed_volts if given == "manual" else selftests.command_voltmeter(given)


def _typed_volts(pin: selftests.ProbePoint) -> str:
    """Ask the user to measure a pin, until the answer is a voltage."""
    question = f"Volts at {pin.name} of {pin.device}"
    return ask(question, lambda line: str(parse_quantity(line.strip(), "V")))


def _system_details(session: Session) -> dict[str, object]:
    """The versions and the board, for a bug report.

    It is safe to publish: it has no host name, and no path but those of the device nodes.
    """
    devices = {
        name: {"chip": device.chip, **{key: _as_json(value) for key, value in device.keys.items()}}
        for name, device in session.config.devices.items()
    }
    return {
        "version": __version__,
        "python": platform.python_version(),
        "kernel": os.uname().release,
        "machine": os.uname().machine,
        "simulated": session.sim,
        "devices": devices,
    }


def _as_json(value: object) -> object:
    return value if isinstance(value, int | float) else str(value)
