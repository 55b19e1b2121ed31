"""Running a user's shell command for a meter or a display."""

import os
import signal
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from typing import IO

from isl_drivers.errors import InputError


def check_command(command: str, role: str) -> None:
    """Raise `InputError` if a command is blank or has a NUL. `role` is "meter" or "display"."""
    if not command.strip() or "\0" in command:
        raise InputError(f"the {role} command is empty, or is not text.")


def run_shell(
    command: str, variables: Mapping[str, str], output: IO[bytes], timeout_s: float
) -> int | None:
    """Run a command with /bin/sh, and return its exit status, or None if it timed out.

    On a timeout or an interrupt, the command's whole process group is killed.

    Args:
        variables: Added to the command's environment.
        output: Receives its standard output. This is a file, because a pipe would stay open for as
            long as any daemon that the command starts.
    """
    child = subprocess.Popen(
        ["/bin/sh", "-c", command],
        stdin=subprocess.DEVNULL,
        stdout=output,
        env={**os.environ, **variables},
        process_group=0,
    )
    try:
        return child.wait(timeout_s)
    except subprocess.TimeoutExpired:
        return None
    finally:
        if child.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
            child.wait()
