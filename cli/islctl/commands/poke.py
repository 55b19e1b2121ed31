"""`islctl poke`: write registers or fields by name."""

import click

from isl_drivers import EL5625, InputError
from isl_drivers.board import poke as pokes
from isl_drivers.keys import whole_number
from isl_drivers.messages import located
from islctl.core.gamma import check_order
from islctl.core.parsing import command
from islctl.core.session import Session


@command
@click.argument("assignments", metavar="FIELD=VALUE...", nargs=-1, required=True)
def poke(session: Session, assignments: tuple[str, ...]) -> None:
    """Write registers or fields, by the names that `dump` prints.

    Use it in place of i2cset. Each write keeps within the board's limits, is verified, and counts
    as set. It refuses the EEPROM, the ACR and reserved bits.

    \b
    Example:
      islctl -d backlight poke BRT=0x40 FSW=0
    """
    values: dict[str, int] = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"{assignment!r} is not FIELD=VALUE.", "Write it like BRT=0x40.")
        if name.upper() in values:
            raise InputError(f"{name} is given twice.", "Remove one.")
        with located(name):
            values[name.upper()] = whole_number(value)
    name = session.one(session.names())
    if isinstance(chip := session.board[name], EL5625):
        check_order(session, chip, values)
    pokes.poke(session.board.devices[name], values)
    session.caution(name)
    session.show([name], read=session.report_written)
