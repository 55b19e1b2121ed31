"""Joining several options into one decorator, and delivering their values as one object."""

from collections.abc import Callable, Iterable
from functools import wraps

import click

from islctl.core.parsing import AnyCase

Callback = Callable[..., None]
Decorator = Callable[[Callback], Callback]


def options(*decorators: Decorator) -> Decorator:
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
        def call(*session: object, **values: object) -> None:
            taken = {name: values.pop(name, None) for name in kind.__annotations__}
            given = {name: value for name, value in taken.items() if value is not None}
            command(*session, **values, **{argument: given})

        return call

    return wrap


def choice(name: str, words: Iterable[str], text: str) -> Decorator:
    """Make an option that takes one of `words`, in any letter case."""
    return click.option(name, type=AnyCase(words), help=text)
