"""Reporting a VCOM output, for the commands that set or store one."""

from isl_drivers.board.outputs import vcom_report
from isl_drivers.chips.calibrator import StoreResult
from isl_drivers.chips.vcom import VcomOutput

from . import render
from .session import Session


def show_vcom(
    session: Session, output: VcomOutput, code: int, stored: StoreResult | None = None
) -> None:
    """Report a VCOM output that was just set, and perhaps stored."""
    session.document["devices"] = {output.name: vcom_report(output, code, stored)}
    say_vcom(session, stored)


def say_vcom(session: Session, stored: StoreResult | None) -> None:
    """Print the VCOM report that the session's document holds, and how any store went."""
    session.say(render.devices(session.document["devices"]))
    if stored is None or session.dry_run:
        return
    if not stored.written:
        session.say("The EEPROM already held this code, so it was not written.")
    elif stored.verified:
        session.say("Stored and verified.")
    else:
        session.say("Written. This EEPROM cannot be read: confirm it with a power cycle.")
