"""`islctl power`: switch the whole panel off and on."""

import click

from islctl.core.outcome import show_outcome
from islctl.core.parsing import Group
from islctl.core.session import Session
from islctl.options.wait import wait_option


@click.group(cls=Group)
def power(session: Session) -> None:
    """Switch the whole panel off and on, in a safe order.

    \b
    Example:
      islctl power off
    """


@power.command()
@click.option(
    "--until-resume",
    is_flag=True,
    help="Let the next `restore` switch the panel on again. Use it before a suspend.",
)
def off(session: Session, until_resume: bool) -> None:
    """Switch the backlight off, then lower the enable lines.

    The panel stays off until `power on` or `apply`. Settings that you change while it is off take
    effect at `power on`.

    \b
    Example:
      islctl power off
    """
    session.refuse_one_device("`power` switches the whole board, not one device.")
    outcome = session.board.power_off(until_resume=until_resume, check=False)
    session.warn(*outcome.warnings)
    session.show(outcome.devices, outcome.errors, lambda _: {"powered_off": True})


@power.command()
@wait_option
def on(session: Session, wait: float) -> None:
    """Bring back the supplies, gamma, VCOM and then the light.

    \b
    Example:
      islctl power on
    """
    session.refuse_one_device("`power` switches the whole board, not one device.")
    show_outcome(session, session.board.power_on(wait_s=wait, check=False))
