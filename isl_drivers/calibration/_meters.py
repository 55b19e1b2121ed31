"""Flicker meters: anything that can be called for one reading."""

import os
import re
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from ..errors import InputError, MeterError
from ..files import decode

_NUMBER = r"([-+]?)\s*((?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]+)?)"
_BARE = _NUMBER + "()"
_WITH_UNIT = r"(?<![\w.,])" + _NUMBER + r"\s*(%|db\b)"
_OVERLOAD = 1e30  # SCPI instruments print 9.9E37 for an overload, and 9.91E37 for no result
_LONGEST_OUTPUT = 4096


class Reading(NamedTuple):
    value: float
    unit: str = ""  # "%", "dB", or empty if the meter does not say

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}".strip()


Meter = Callable[[], Reading | float | str]


def parse_reading(raw: object) -> Reading:
    """A bare number, or text with one number in percent or dB: `-31.2 dB`, `4,7%`, `+1.2E+00`."""
    text = str(raw).strip()[:_LONGEST_OUTPUT]
    plain = text.lower().replace("−", "-").replace("–", "-")
    bare = re.fullmatch(_BARE, plain)
    found = [bare.groups()] if bare else re.findall(_WITH_UNIT, plain)
    if len(found) == 1:
        sign, number, unit = found[0]
        value = raw.value if isinstance(raw, Reading) else float(sign + number.replace(",", "."))
        if abs(value) < _OVERLOAD and not (unit == "%" and value < 0):
            return Reading(value, unit.replace("db", "dB"))
    raise InputError(
        f"{text[:80]!r} is not one flicker reading.",
        "A reading is one number, in percent or dB: 4.7%, -31.2 dB or 4.7.",
    )


def take_reading(meter: Meter) -> Reading:
    try:
        return parse_reading(meter())
    except InputError as error:
        raise MeterError(f"the meter's answer: {error.message}", error.hint) from None


class CommandMeter:
    """A shell command that prints one reading. If it hangs, all that it started is killed."""

    def __init__(self, command: str, *, timeout_s: float = 30.0) -> None:
        if not command.strip() or "\0" in command:
            raise InputError("the meter command is empty, or is not text.")
        self._command = command
        self._timeout_s = timeout_s

    def __call__(self) -> str:
        import subprocess
        import tempfile

        hint = "Run the command by hand, and check that it prints one reading."
        # A file, as a pipe would stay open for as long as any daemon that the command starts.
        with tempfile.TemporaryFile() as output:
            child = subprocess.Popen(
                ["/bin/sh", "-c", self._command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                process_group=0,
            )
            try:
                status = child.wait(self._timeout_s)
            except subprocess.TimeoutExpired:
                raise MeterError(f"the meter took more than {self._timeout_s:g} s.", hint) from None
            finally:
                if child.returncode is None:
                    with suppress(ProcessLookupError):
                        os.killpg(child.pid, signal.SIGKILL)
                    child.wait()
            if status:
                raise MeterError(f"the meter command ended with status {status}.", hint)
            output.seek(0)
            return decode(output.read(_LONGEST_OUTPUT))
