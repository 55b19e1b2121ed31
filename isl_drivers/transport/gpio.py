"""Driving and reading GPIO lines, through version 2 of libgpiod's Python binding."""

import os
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import Any, Self

from ..errors import HardwareError
from .gpio_lookup import Location, explained, line_info, load_gpiod, locate
from .memory import runtime_folder
from .protocols import LineHeldAtOtherLevel, LineKeeper, Trace, trace_level
from .reservations import is_reserved, reserve
from .specs import line_spec

# The consumer labels of our requests. A line with one of the last two is always at that level, so
# another process that finds the line busy can tell its level from the label.
CONSUMER = "islctl"
HELD_HIGH, HELD_LOW = "islctl-enable", "islctl-disable"
HELD_LEVELS = {HELD_HIGH: True, HELD_LOW: False}

_KEEPER_WAIT_S = 1.0  # for a line to come free after its `LineKeeper` drops it


class LineRequest:
    """A claim on some lines of one GPIO chip, which lasts until `release`.

    Args:
        chip: The path of the chip's node.
        levels: The first level of each line, by offset. None makes the line an input.
        consumer: The label that other processes see on the lines.
    """

    def __init__(
        self, chip: str, levels: Mapping[int, bool | None], consumer: str = CONSUMER
    ) -> None:
        gpiod = load_gpiod()
        self._lines = chip, list(levels)
        self._values = (gpiod.line.Value.INACTIVE, gpiod.line.Value.ACTIVE)

        def settings(high: bool | None) -> Any:
            direction = gpiod.line.Direction
            if high is None:
                return gpiod.LineSettings(direction=direction.INPUT)
            # The level goes into the request, or the line would pulse low first.
            return gpiod.LineSettings(direction=direction.OUTPUT, output_value=self._values[high])

        config = {offset: settings(high) for offset, high in levels.items()}
        with explained(*self._lines):
            self._request = gpiod.request_lines(chip, config=config, consumer=consumer)

    def set(self, levels: Mapping[int, bool]) -> None:
        with explained(*self._lines):
            self._request.set_values({line: self._values[high] for line, high in levels.items()})

    def get(self, offset: int) -> bool:
        with explained(*self._lines):
            return bool(self._request.get_value(offset) == self._values[True])

    def fileno(self) -> int:
        return int(self._request.fd)

    def release(self) -> None:
        self._request.release()


class GPIOLine:
    """One GPIO line. It is requested on first use, and freed by `release` or a `with` block.

    Its methods raise `HardwareError` if the line is missing, is in use or fails, and `InputError`
    if several lines have its name.

    Args:
        line: The line's name ("GPIO17"), or "CHIP:OFFSET". CHIP is a label ("pinctrl-bcm2711"), a
            node's name ("gpiochip0") or a path.
        trace: Called with a `Transfer` each time that the line is driven.

    Raises:
        InputError: `line` cannot be the name of a line.
    """

    def __init__(self, line: str, *, trace: Trace | None = None) -> None:
        self.name = line_spec(line)
        self._trace = trace
        self._location: Location | None = None
        self._request: LineRequest | None = None
        self._held_level: bool | None = None  # the level, while it is held as an enable line
        self._announcement = ExitStack()
        self.keeper: LineKeeper | None = None

    def set(self, high: bool) -> None:
        """Drive the line high or low until `release`."""
        if self._request and self._held_level is None:
            self._request.set({self._locate().offset: high})
        else:
            self.release()
            self._request = self._new_request(high)
        trace_level(self._trace, self.name, high)

    def get(self) -> bool:
        """Return True if the line is high. Unless this object drives it, it is made an input."""
        request = self._request or self._new_request(None)
        try:
            return request.get(self._locate().offset)
        finally:
            if request is not self._request:
                request.release()

    def hold(self) -> bool:
        """Keep an enable line high, unless another islctl process already does.

        Returns True if the line may have just risen, so that the chip needs time to start.
        """
        return self._hold(True)

    def hold_low(self) -> None:
        """Keep an enable line low, unless another islctl process already does."""
        self._hold(False)

    def release(self) -> None:
        """Free the line. A Raspberry Pi's kernel keeps driving it; others may let it float."""
        request, self._request, self._held_level = self._request, None, None
        self._announcement.close()
        if request:
            request.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def drop(self) -> bool:
        """Free the line. Returns True if it was held high and is now no longer driven."""
        held = self._held_level
        self.release()
        if not held:
            return False
        try:
            chip, offset = self._locate()
            # The kernel reads a line's direction only on a request. This one changes nothing.
            with (
                explained(chip, [offset]),
                load_gpiod().request_lines(chip, config={offset: None}, consumer=CONSUMER),
            ):
                return bool(line_info(self._locate()).direction.name != "OUTPUT")
        except HardwareError as error:
            return error.kind != "line-busy"  # if it is busy, another process drives it

    def _hold(self, high: bool) -> bool:
        """Hold the line at a level. Returns False if this or another process already did."""
        if self._held_level == high:
            try:
                self.get()  # checks that the GPIO chip is still there
                return False
            except HardwareError as error:
                if error.kind != "missing-node":  # releasing it could let the level fall
                    raise
                self._location = None  # its chip may be back under another number
        self.release()
        was_kept = self.keeper and self.keeper.discard(self.name, not high)
        deadline = time.monotonic() + (_KEEPER_WAIT_S if was_kept else 0)
        ours, opposite = (HELD_HIGH, HELD_LOW) if high else (HELD_LOW, HELD_HIGH)
        while self._request is None:
            try:
                self._request = self._new_request(high, ours)
            except HardwareError as error:
                holder = self._holder(error)
                if holder == ours:
                    return False
                if time.monotonic() < deadline:
                    time.sleep(0.002)
                elif holder == opposite:
                    raise _held_other_way(self.name, high) from error
                else:
                    raise
        self._held_level = high
        with suppress(HardwareError):  # then only users with access to the line can tell
            self._announcement.enter_context(reserve(_announcement_path(self.name, high)))
        if self.keeper:
            self.keeper.keep(self.name, high, self._request.fileno())
        trace_level(self._trace, self.name, high)
        return True

    def _holder(self, error: HardwareError) -> str | None:
        """The consumer label of whatever holds the line, after `error` in requesting it."""
        if error.kind == "permission":
            return {True: HELD_HIGH, False: HELD_LOW, None: None}[announced_level(self.name)]
        return line_info(self._locate()).consumer if error.kind == "line-busy" else None

    def _locate(self) -> Location:
        self._location = self._location or locate(self.name)
        return self._location

    def _new_request(self, high: bool | None, consumer: str = CONSUMER) -> LineRequest:
        chip, offset = self._locate()
        try:
            return LineRequest(chip, {offset: high}, consumer)
        except HardwareError as error:
            if error.kind != "line-busy":
                self._location = None
            raise


def announced_level(line: str) -> bool | None:
    """The level at which an islctl process holds an enable line, or None if none says that it does.

    The holder keeps a file locked to say so. A user who may use only the I2C bus can see that,
    though not the line.
    """
    levels = (high for high in (True, False) if is_reserved(_announcement_path(line, high)))
    return next(levels, None)


def _announcement_path(line: str, high: bool) -> str:
    name = line.lower().encode().hex()[-200:]  # a line's name may be a path
    return os.path.join(runtime_folder(), f"line-{name}-{high:d}.hold")


def _held_other_way(line: str, high: bool) -> LineHeldAtOtherLevel:
    return LineHeldAtOtherLevel(
        f"another islctl or script keeps GPIO line {line} {'low' if high else 'high'}.",
        "Stop it. If it is the service, run `sudo islctl install` to bring it up to date.",
    )
