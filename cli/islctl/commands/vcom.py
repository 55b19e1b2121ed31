"""`islctl vcom`."""

import click

from isl_drivers.chips import StoreResult
from isl_drivers.chips.calibrator import Calibrator, storable
from isl_drivers.transport.clock import uninterrupted
from islctl.core import render
from islctl.core.parsing import Group, ValueCommand, pass_session
from islctl.core.session import Session


@click.group(
    cls=Group, lazy={"tune": "vcom_tune", "sweep": "vcom_calibrate", "calibrate": "vcom_calibrate"}
)
def vcom() -> None:
    """Read, set, store and calibrate VCOM.

    \b
    Example:
      islctl -d pmic vcom set 3.9V
    """


@vcom.command()
@pass_session
def get(session: Session) -> None:
    """Show the live code, and the stored one where it can be read.

    \b
    Example:
      islctl vcom get
    """
    names = _outputs(session)
    reports, errors = session.board.reports(names, eeprom=not session.dry_run)
    for report in reports.values():
        report.pop("channels", None)
    session.show(names, errors, reports.__getitem__)


@vcom.command("set", cls=ValueCommand)
@click.argument("value")
@pass_session
def set_(session: Session, value: str) -> None:
    """Set VCOM until the next power cycle. No EEPROM is written.

    VALUE is a code (140, 0x8c), a voltage (3.9V) or a step (+5, -20mV).

    \b
    Example:
      islctl -d pmic vcom set +20mV
    """
    name = pick_output(session)
    code, cut_short = session.board.vcom(name).move(value)
    if cut_short:
        session.warn("the step stopped at the end of the range.")
    session.caution(name)
    show_code(session, name, code)


@vcom.command(cls=ValueCommand)
@click.argument("value", required=False)
@click.option("-y", "--yes", is_flag=True, help="Do not ask first.")
@pass_session
def store(session: Session, value: str | None, yes: bool) -> None:
    """Write VALUE, or the live code, to the EEPROM.

    An EEPROM lasts about 1,000 writes. None is spent where it can be read and already holds the
    code. A value with a sign is a step, and is refused unless it fits the range whole.

    \b
    Example:
      islctl -d pmic vcom store 3.9V --yes
    """
    name = session.one(
        session.matching("VCOM EEPROM", lambda each: isinstance(each.vcom, Calibrator))
    )
    chip = storable(session.board.vcom(name))
    code = chip.code_to_store(value)
    if not (yes or session.dry_run):
        spelled = render.vcom(chip.scale.reading(code))
        session.confirm(f"Write {spelled} to the EEPROM of {chip.label}? It spends a write cycle.")
    with uninterrupted():  # a store that Ctrl-C cannot stop is reported too
        show_store(session, name, chip.store(code))


def pick_output(session: Session) -> str:
    """A gamma buffer competes with calibrators only if the board file makes use of its VCOM."""
    config, names = session.config, _outputs(session)
    used = [
        name
        for name in names
        if isinstance(session.board[name], Calibrator)
        or any(
            "vcom" in key for key in (*config.devices[name].keys, *config.settings.get(name, ()))
        )
    ]
    return session.one(used or names)


def show_code(session: Session, name: str, code: int, **extra: object) -> None:
    output = session.board.vcom(name)
    report = {**output.scale.reading(code), **extra}
    if not output.READABLE:
        report["last_written"] = True
    session.show([name], read=lambda _: report)


def show_store(session: Session, name: str, result: StoreResult) -> None:
    stored = {"stored_code": result.code} if result.verified else {}
    show_code(
        session, name, result.code, **stored, written=result.written, verified=result.verified
    )
    if session.dry_run:
        return
    if not result.written:
        session.say("The EEPROM already held this code, so it was not written.")
    elif result.verified:
        session.say("Stored and verified.")
    else:
        session.say("Written. This EEPROM cannot be read: confirm it with a power cycle.")
    setting = session.board.boot_plan().fields[name].get("vcom", result.code)
    if setting != result.code:
        session.warn(
            f"at boot, `restore` will set {name} to {setting}, from the board file or the saved "
            "settings. Remove that setting, or run `islctl save`."
        )


def _outputs(session: Session) -> list[str]:
    return session.matching("VCOM output", lambda device: device.vcom)
