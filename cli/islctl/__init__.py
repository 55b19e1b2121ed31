"""The `islctl` command. Its interface is the command line: nothing here is meant for import."""

import gc
from typing import NoReturn

__all__ = ["main"]


def main() -> NoReturn:
    # Imports make no garbage, and scanning them for some, now and at exit, is a tenth of a run.
    gc.disable()
    from ._main import run_process

    gc.freeze()
    gc.enable()
    run_process()
