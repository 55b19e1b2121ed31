"""The `islctl` command. Its interface is the command line: nothing here is meant for import."""

from typing import NoReturn

from .core import start_up


def main() -> NoReturn:
    """Run the command in `sys.argv`, and exit with its status."""
    start_up.collect_garbage_rarely()
    from .core.main import run_process  # only now, as the imports are what gain from that

    start_up.run_and_exit(run_process)
