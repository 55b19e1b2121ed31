"""Running a user's shell command for a meter or a display."""

import os
import signal
import stat
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO

from isl_drivers.errors import InputError
from isl_drivers.files import SIZE_LIMIT


def check_command(command: str, role: str) -> None:
    """Raise `InputError` if a command is blank or has a NUL. `role` is "meter" or "display"."""
    if not command.strip() or "\0" in command:
        raise InputError(f"the {role} command is empty, or is not text.")


def run_shell(
    command: str, variables: Mapping[str, str], timeout_s: float
) -> tuple[int | None, bytes]:
    """Run a command with /bin/sh, with `variables` added to its environment.

    On a timeout or an interrupt, the command's whole process group is killed.

    Returns:
        Its exit status, or None if it timed out; and its output, up to a byte over `SIZE_LIMIT`.
    """
    # A file, because a pipe would stay open for as long as any daemon that the command starts.
    with tempfile.TemporaryFile() as output, _standard_error() as errors:
        child = subprocess.Popen(
            ["/bin/sh", "-c", command],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
            env={**os.environ, **variables},
            process_group=0,
        )
        try:
            status = child.wait(timeout_s)
        except subprocess.TimeoutExpired:
            return None, b""
        finally:
            if child.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGKILL)
                child.wait()
        output.seek(0)
        return status, output.read(SIZE_LIMIT + 1)


@contextmanager
def _standard_error() -> Iterator[IO[bytes] | None]:
    """Give a command's standard error: None for our own, or a file that is passed on afterwards.

    The file stands in for a pipe, whose reader may leave and so kill the command with SIGPIPE.
    """
    is_pipe = False
    with suppress(OSError):
        is_pipe = stat.S_ISFIFO(os.fstat(2).st_mode)
    if not is_pipe:
        yield None
        return
    with tempfile.TemporaryFile() as errors:
        try:
            yield errors
        finally:
            errors.seek(0)
            with suppress(OSError), open(2, "wb", closefd=False) as pipe:
                pipe.write(errors.read(SIZE_LIMIT))
