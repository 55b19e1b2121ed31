"""Running a user's shell command for a meter or a display."""

import os
import signal
from collections.abc import Mapping
from contextlib import suppress
from typing import IO

from isl_drivers.errors import InputError


def check_command(command: str, role: str) -> None:
    if not command.strip() or "\0" in command:
        raise InputError(f"the {role} command is empty, or is not text.")


def run_shell(
    command: str, variables: Mapping[str, str], output: IO[bytes], timeout_s: float
) -> int | None:
    """The exit status, or None if it hung. All that it started is then killed.

    `output` is a file, as a pipe would stay open for as long as any daemon that it starts.
    """
    import subprocess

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
