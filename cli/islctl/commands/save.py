"""`islctl save`: keep the settings that have been set, or write a profile."""

import click

from islctl.core import render
from islctl.core.outcome import show_keys
from islctl.core.parsing import FILE, command
from islctl.core.session import Session


@command
@click.argument("profile", metavar="[FILE]", type=FILE, required=False)
def save(session: Session, profile: str | None) -> None:
    """Keep what has been set, for every boot.

    Other saved settings stay as they are. One that was set to the board file's value follows the
    board file again. With a FILE, all the present settings go into that profile instead.

    \b
    Example:
      islctl save
    """
    outcome = session.board.save(profile, devices=session.names(), check=False, force=session.force)
    path = session.document["path"] = profile or session.board.saved_path
    saved = ", ".join(outcome.keys) if profile else render.settings(outcome.keys)
    text = f"{'Would save' if session.dry_run else 'Saved'} {saved or 'nothing'} in {path}."
    if not (saved or outcome.errors):
        text = "There is nothing to save, as nothing has been set since the last apply or save."
    show_keys(session, outcome, "saved", text)
