"""A person as the meter, who reads an instrument and types what it shows."""

import sys
from collections.abc import Callable

from isl_drivers.errors import InputError, MeterError

from .replies import Reading, parse_reading, take_luminance


class ManualMeter:
    """Asks for each reading on standard error, and again if the answer is not a reading."""

    def flicker(self) -> Reading:
        return _ask("Flicker", parse_reading)

    def luminance(self) -> Reading:
        return _ask("Luminance", lambda line: take_luminance(lambda: line))


def _ask(what: str, parse: Callable[[str], Reading]) -> Reading:
    while True:
        print(f"{what} now: ", end="", file=sys.stderr, flush=True)
        if not (line := sys.stdin.readline()):
            raise MeterError("the input ended before the last reading.")
        try:
            return parse(line)
        except (InputError, MeterError) as error:
            print(error, file=sys.stderr)
