"""Framed 16-bit words on three GPIO lines."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack

from ..errors import HardwareError, InputError
from .clock import uninterrupted
from .gpio import Request
from .gpio_lookup import GPIO_HINT, Location, locate
from .node import Node
from .protocols import Trace, trace_words
from .specs import line_spec
from .transfers import check_words


class BitBangBus(Node):
    """Clock, data and select on GPIO lines, which are requested only for each update.

    A system call takes longer than any of the EL5625's set-up and hold times, so there are no
    delays. Several buses may share the clock and data lines.
    """

    _missing_hint = GPIO_HINT
    _sclk: Location
    _sdi: Location
    _ena: Location

    def __init__(self, *, sclk: str, sdi: str, ena: str, trace: Trace | None = None) -> None:
        self._specs = (line_spec(sclk), line_spec(sdi), line_spec(ena))
        self._trace = trace
        super().__init__(ena)

    def write_words(self, words: Sequence[int]) -> None:
        check_words(words)
        # The rising select latches whatever has been shifted in, so no word is left half sent.
        with self.lock(), uninterrupted(), ExitStack() as stack:
            try:
                requests = self._request(stack)
                for word in words:
                    for step in self._steps(word):
                        for chip, levels in _by_chip(step).items():
                            requests[chip].set(levels)
                    trace_words(self._trace, self._name, [word])
            except HardwareError:
                self._suspect = True
                raise

    def _request(self, stack: ExitStack) -> dict[str, Request]:
        requests = {}
        idle = {self._ena: True, self._sclk: False, self._sdi: False}
        for chip, levels in _by_chip(idle).items():
            requests[chip] = Request(chip, levels)
            stack.callback(requests[chip].release)
        return requests

    def _steps(self, word: int) -> Iterator[dict[Location, bool]]:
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

    def _open(self, path: str) -> int:
        return os.open(path, os.O_RDWR)  # only for the lock

    def _close(self, descriptor: int) -> None:
        os.close(descriptor)

    def _memory_place(self, address: int) -> tuple[str, str]:
        self._find_gate()  # which finds the lines
        return self._ena.chip, str(self._ena.offset)


def _by_chip(levels: Mapping[Location, bool]) -> dict[str, dict[int, bool]]:
    chips: dict[str, dict[int, bool]] = {}
    for (chip, offset), high in levels.items():
        chips.setdefault(chip, {})[offset] = high
    return chips
