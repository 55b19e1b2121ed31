"""`islctl save`: write the chips' present settings to a file."""

import click

from islctl.core.parsing import FILE, command
from islctl.core.session import Session


@command
@click.argument("profile", metavar="[FILE]", type=FILE, required=False)
def save(session: Session, profile: str | None) -> None:
    """Keep the present settings for `restore`.

    With a FILE, they go into that profile instead, for `apply`.

    \b
    Example:
      islctl save
    """
    outcome = session.board.save(profile, devices=session.names(), check=False)
    path = session.document["path"] = profile or session.board.saved_path
    saved = [name for name in outcome.devices if name not in outcome.errors]
    verb = "Would save" if session.dry_run else "Saved"
    message = f"{verb} {', '.join(saved) or 'nothing'} in {path}."
    session.warn(*outcome.warnings)
    # One line of text stands for all the devices, and nothing more is read from them.
    session.show(
        outcome.devices, outcome.errors, lambda _: {}, lambda _: message, wrote=bool(saved)
    )
