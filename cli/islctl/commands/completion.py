"""`islctl completion`: print the script that gives a shell tab completion."""

import click
from click.shell_completion import get_completion_class

from islctl.core.parsing import command
from islctl.core.session import Session


@command
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(session: Session, shell: str) -> None:
    """Print a shell's completion script.

    \b
    Example:
      eval "$(islctl completion bash)"
    """
    if completer := get_completion_class(shell):
        islctl = click.get_current_context().find_root().command
        script = completer(islctl, {}, "islctl", "_ISLCTL_COMPLETE").source()
        session.document["script"] = script
        session.say(script)
