"""A bus for 16-bit words that is bit-banged on three GPIO lines."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack

from ..errors import HardwareError, InputError
from .clock import uninterrupted
from .gpio import LineRequest
from .gpio_lookup import GPIO_HINT, Location, locate
from .node import Node
from .protocols import Trace, trace_words
from .specs import line_spec
from .transfers import check_words


class BitBangBus(Node):
    """The EL5625's serial interface on GPIO lines, for a board with no free SPI controller.

    The lines are requested only during a write, so several buses may share the clock and the data.
    There are no delays, as a system call takes longer than any of the EL5625's set-up and hold
    times.

    Args:
        sclk: The clock line, by name ("GPIO17") or as "CHIP:OFFSET".
        sdi: The data line, named in the same way.
        ena: The chip-select line, which is active low.
        trace: Called with a `Transfer` for each word.

    Raises:
        InputError: One of them cannot be the name of a line.
    """

    _missing_hint = GPIO_HINT

    def __init__(self, *, sclk: str, sdi: str, ena: str, trace: Trace | None = None) -> None:
        self._specs = (line_spec(sclk), line_spec(sdi), line_spec(ena))
        super().__init__(ena, trace)

    def write_words(self, words: Sequence[int]) -> None:
        """Send 16-bit words in SPI mode 0, MSB first, with a chip-select pulse for each.

        Ctrl-C, SIGTERM and SIGHUP are held back until the end. The chip latches whatever it has
        received when ENA rises, so a word must not be left half sent.

        Raises:
            InputError: A word does not fit in 16 bits, or the lines are not three distinct ones.
            HardwareError: A line is missing, is in use or cannot be driven.
        """
        check_words(words)
        with self.lock(), uninterrupted(), ExitStack() as stack:
            idle = {self._ena: True, self._sclk: False, self._sdi: False}
            try:
                requests = {}
                for chip, levels in _by_chip(idle).items():
                    requests[chip] = LineRequest(chip, levels)
                    stack.callback(requests[chip].release)
                for word in words:
                    for step in self._steps(word):
                        for chip, levels in _by_chip(step).items():
                            requests[chip].set(levels)
                    trace_words(self._trace, self._name, [word])
            except HardwareError:
                self._stale = True
                raise

    def _steps(self, word: int) -> Iterator[dict[Location, bool]]:
        """The changes of level that send one word, in order."""
        # Lines set together may move in any order, so data moves only with the falling clock.
        falling = self._ena
        for bit in range(15, -1, -1):
            yield {falling: False, self._sdi: bool(word >> bit & 1)}
            yield {self._sclk: True}
            falling = self._sclk
        yield {self._sclk: False}
        yield {self._ena: True}

    def _find(self) -> str:
        self._sclk, self._sdi, self._ena = lines = [locate(spec) for spec in self._specs]
        if len(set(lines)) < len(lines):
            raise InputError(f"{', '.join(self._specs)} are not three different GPIO lines.")
        return self._sclk.chip

    def _open(self, path: str, on_close: ExitStack) -> int:
        descriptor = os.open(path, os.O_RDWR)  # used only for the flock
        on_close.callback(os.close, descriptor)
        return descriptor

    def _chip_location(self, address: int) -> tuple[str, str]:
        self._find_thread_lock()  # locates the lines, if that has not been done
        return self._ena.chip, str(self._ena.offset)


def _by_chip(levels: Mapping[Location, bool]) -> dict[str, dict[int, bool]]:
    """Group the levels by GPIO chip, and then by offset."""
    chips: dict[str, dict[int, bool]] = {}
    for (chip, offset), high in levels.items():
        chips.setdefault(chip, {})[offset] = high
    return chips
