"""`islctl apply`: write the board file's and the saved settings, or a profile's, to the chips."""

import click

from islctl.core.outcome import flag_faults, show_outcome
from islctl.core.parsing import FILE, command
from islctl.core.session import Session


@command
@click.argument("profile", metavar="[FILE]", type=FILE, required=False)
@click.option("--defaults", is_flag=True, help="Show the board file alone. Nothing saved is lost.")
def apply(session: Session, profile: str | None, defaults: bool) -> None:
    """Write the board file's settings, with the saved ones on top.

    Whatever was set and not saved is dropped. The enable lines are set first, then gamma, VCOM and
    the backlight. One failing device does not stop the others, and no EEPROM is written. Exits 3 if
    a chip then reports a fault.

    With a profile FILE, such as `save FILE` writes, it sets that file's values and no others.

    \b
    Example:
      islctl apply
    """
    outcome = session.board.apply(profile, defaults=defaults, devices=session.names(), check=False)
    flag_faults(session, show_outcome(session, outcome))
