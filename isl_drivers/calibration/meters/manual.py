"""A person as the meter, who reads an instrument and types what it shows."""

import sys
from collections.abc import Callable
from typing import TypeVar

from isl_drivers.errors import InputError, MeterError

from .replies import Reading, parse_reading, take_luminance

_Answer = TypeVar("_Answer")


class ManualMeter:
    """Asks for each reading on standard error, and again if the answer is not a reading."""

    def flicker(self) -> Reading:
        return ask("Flicker now", parse_reading)

    def luminance(self) -> Reading:
        return ask("Luminance now", lambda line: take_luminance(lambda: line))


def ask(question: str, parse: Callable[[str], _Answer]) -> _Answer:
    """Ask for a reading on standard error, until `parse` accepts the line that is typed.

    Raises:
        MeterError: The input ended.
    """
    while True:
        print(f"{question}: ", end="", file=sys.stderr, flush=True)
        if not (line := sys.stdin.readline()):
            raise MeterError("the input ended before the last reading.")
        try:
            return parse(line)
        except (InputError, MeterError) as error:
            print(error, file=sys.stderr)
