"""`islctl vcom`: get, set and store. Its other subcommands load the calibration package."""

import click

from isl_drivers.board.outputs import pick_vcom, vcom_devices
from isl_drivers.chips.calibrator import Calibrator, storable
from isl_drivers.transport.clock import uninterrupted
from islctl.core import render
from islctl.core.parsing import Group, ValueCommand, option
from islctl.core.results import show_vcom
from islctl.core.session import Session
from islctl.options.common import yes_option

_MODULES = {"tune": "by_eye", "sweep": "calibrate", "calibrate": "calibrate"}


@click.group(cls=Group, lazy=_MODULES)
def vcom(session: Session) -> None:
    """Read, set, store and calibrate VCOM.

    VCOM is the voltage on the panel's common electrode. If it is too high or too low, the panel
    flickers. The chip sets it from a whole number, called the code.

    \b
    Example:
      islctl -d pmic vcom set 3.9V
    """


@vcom.command()
def get(session: Session) -> None:
    """Show the present VCOM, and the EEPROM's if it can be read.

    \b
    Example:
      islctl vcom get
    """
    names = vcom_devices(session.board, session.device)
    reports, errors = session.board.reports(names, eeprom=not session.dry_run, origins=False)
    for report in reports.values():
        report.pop("channels", None)
    session.show(names, errors, reports.__getitem__)


@vcom.command("set", cls=ValueCommand)
@click.argument("value")
def set_(session: Session, value: str) -> None:
    """Set VCOM until the next apply or reboot. No EEPROM is written.

    VALUE is a code (140, 0x8c), a voltage (3.9V), a step (+5, -20mV), or eeprom for the stored
    code. A negative voltage is written @-1.5V.

    \b
    Example:
      islctl -d pmic vcom set +20mV
    """
    output = pick_vcom(session.board, session.device)
    code, cut_short = output.move(value)
    if cut_short:
        session.warn("the step stopped at the end of the range.")
    session.caution(output.name)
    show_vcom(session, output, code)


@vcom.command(cls=ValueCommand)
@click.argument("value", required=False)
@yes_option
@option(
    "--rewrite", "Write the EEPROM even if it already holds this code, to renew its data retention."
)
def store(session: Session, value: str | None, rewrite: bool) -> None:
    """Write VALUE, or the present VCOM, to the EEPROM.

    Every boot then runs on it, whatever the board file or an earlier `save` gave.

    An EEPROM lasts about 1,000 writes. The write is skipped if the EEPROM can be read and already
    holds the code. A VALUE with a sign is a step from the present code. A step is refused if it
    would pass a limit, or if it could be mistaken for a voltage that is in range.

    \b
    Example:
      islctl -d pmic vcom store 3.9V --yes
    """
    names = session.matching("VCOM EEPROM", lambda device: isinstance(device.vcom, Calibrator))
    chip = storable(session.board.vcom(session.one(names)))
    code = chip.code_to_store(value)
    spelled = render.vcom(chip.scale.reading(code))
    session.confirm(f"Write {spelled} to the EEPROM of {chip.label}? It spends a write cycle.")
    with uninterrupted():  # Ctrl-C waits for the result to be printed, not just for the store
        show_vcom(session, chip, code, chip.store(code, rewrite=rewrite))
