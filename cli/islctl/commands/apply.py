"""`islctl apply`: write the board file's settings, or a profile's, to the chips."""

import click

from islctl.core.outcome import flag_faults, show_outcome
from islctl.core.parsing import FILE, command
from islctl.core.session import Session


@command
@click.argument("profile", metavar="[FILE]", type=FILE, required=False)
def apply(session: Session, profile: str | None) -> None:
    """Write the board file's settings, or a profile FILE's.

    A profile is a file of settings, such as `save FILE` writes. The enable lines are set first,
    then gamma, VCOM and the backlight. One failing device does not stop the others, and no EEPROM
    is written. Exits 3 if a chip then reports a fault.

    \b
    Example:
      islctl apply
    """
    outcome = session.board.apply(profile, devices=session.names(), check=False)
    flag_faults(session, show_outcome(session, outcome))
