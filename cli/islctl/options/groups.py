"""Making groups of options, and delivering their values as one object."""

from collections.abc import Callable, Iterable
from functools import wraps

import click

from islctl.core.parsing import AnyCase

Callback = Callable[..., None]
Decorator = Callable[[Callback], Callback]


def joined(*decorators: Decorator) -> Decorator:
    """Join decorators into one, which adds their options in this order."""

    def add(command: Callback) -> Callback:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return add


def gathered(argument: str, kind: type) -> Decorator:
    """Deliver the options that the TypedDict `kind` lists as one `argument` of that type.

    It holds only those that were given.
    """

    def wrap(command: Callback) -> Callback:
        @wraps(command)
        def call(**values: object) -> None:
            taken = {name: values.pop(name, None) for name in kind.__annotations__}
            given = {name: value for name, value in taken.items() if value is not None}
            command(**values, **{argument: given})

        return call

    return wrap


def choice(name: str, words: Iterable[str], text: str) -> Decorator:
    """Make an option that takes one of `words`, in any letter case."""
    return click.option(name, type=AnyCase(words), help=text)


def column(name: str, text: str) -> Decorator:
    """Make an option that picks a column of a table."""
    return click.option(name, metavar="COLUMN", help=f"{text}, by heading or number (from 1).")


place_options = joined(
    click.option(
        "--sheet", metavar="NAME", help="The sheet to read, if the workbook has several tables."
    ),
    click.option(
        "--rows",
        metavar="FIRST-LAST",
        help="The rows of the file that hold the table, such as 14-23.",
    ),
)
