"""The tricks that shorten a run of islctl, most of which is Python starting and stopping.

Each gives its worth: the extra instructions that `islctl --sim -b BOARD -d pmic vcom set 140` takes
without it, on a board with all five chips, Python 3.11 and click 8.5. To count them, run the
command under `valgrind --tool=cachegrind`.

This module is imported before click and the library, so it must import neither.
"""

import atexit
import gc
import os
import sys
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NoReturn


def collect_garbage_rarely() -> None:
    """Keep the garbage collector from running during the imports, which leave little. Worth 5%."""
    gc.set_threshold(100_000)


def collect_garbage_as_usual() -> None:
    """Go back to Python 3.11's threshold, for a command that runs for a long time."""
    gc.set_threshold(700)


def run_and_exit(run: Callable[[], int]) -> NoReturn:
    """Exit with the status that `run` returns, without Python's teardown of modules. Worth 12%.

    Exit handlers that `run` registers are still called. If it raises, or the output cannot be
    flushed, Python exits in its usual way and reports the error.
    """
    status: int | None = None

    @atexit.register  # before `run`, as the first handler to be registered is the last to be called
    def skip_teardown() -> None:
        with suppress(OSError):  # a full disk
            sys.stdout.flush()
            sys.stderr.flush()
            if status is not None:
                os._exit(status)

    status = run()
    sys.exit(status)


def spelled_out(arguments: Sequence[str], flags: Container[str]) -> list[str]:
    """The arguments, with -b and -d replaced by --board and --device. Worth 3%.

    Click first tries a short option as a long one, and imports difflib to suggest a spelling.

    Args:
        flags: Options that take no value. After any other option, -b or -d could be that
            option's value, so it is left alone.
    """
    long = {"-b": "--board", "-d": "--device"}
    spelled = list(arguments)
    for index, (previous, argument) in enumerate(pairwise(["", *arguments])):
        if argument == "--":
            break
        if previous in flags or not previous.startswith("-"):
            spelled[index] = long.get(argument, argument)
    return spelled
