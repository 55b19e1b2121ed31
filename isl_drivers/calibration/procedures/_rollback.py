"""Putting back what a measurement has changed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from isl_drivers.errors import IslError
from isl_drivers.transport.clock import uninterrupted


@contextmanager
def rolled_back(
    go_back: Callable[[], object], failure: str, *, always: bool = False
) -> Iterator[None]:
    """Call `go_back` if the block fails, with Ctrl-C held back until it has finished.

    Args:
        failure: What to add to the error's hint if `go_back` fails after the block has failed.
        always: Call `go_back` when the block succeeds, too.
    """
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
