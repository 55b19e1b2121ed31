"""The `islctl` command. Its interface is the command line: nothing here is meant for import."""

import gc
from typing import NoReturn

__all__ = ["main"]


def main() -> NoReturn:
    # A command makes little garbage, and looking for it among the imports is a tenth of a run.
    gc.set_threshold(100_000)
    from .core.main import run_process

    run_process()
