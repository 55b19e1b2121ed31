"""Putting back what a measurement has changed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from isl_drivers.errors import IslError
from isl_drivers.transport.clock import uninterrupted


@contextmanager
def rolled_back(
    go_back: Callable[[], object], failure: str, *, always: bool = False
) -> Iterator[None]:
    """Go back if the block fails, or `always`. A second Ctrl-C waits for that."""
    try:
        yield
    except BaseException as cause:
        try:
            with uninterrupted():
                go_back()
        except IslError as error:
            error.hint += f"\n{failure}, after: {cause!r}"
            raise
        raise
    if always:
        with uninterrupted():
            go_back()
