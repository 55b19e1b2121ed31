"""GPIO lines through gpiod version 2."""

import errno
import time
from collections.abc import Mapping
from typing import Any, Self

from ..errors import HardwareError
from .gpio_lookup import (
    GPIOD_ERRORS,
    Location,
    line_error,
    line_info,
    load_gpiod,
    locate,
)
from .protocols import HeldOtherWay, LineKeeper, Trace, trace_level
from .specs import line_spec

CONSUMER = "islctl"
# Each of these is only ever on a line at that level, so other processes can rely on it.
HOLDER, LOW_HOLDER = "islctl-enable", "islctl-disable"

_KEEPER_WAIT_S = 1.0


class Request:
    """Requested lines of one chip. A level of None makes a line an input."""

    def __init__(
        self, chip: str, levels: Mapping[int, bool | None], consumer: str = CONSUMER
    ) -> None:
        gpiod = load_gpiod()
        self._chip = chip
        self._values = (gpiod.line.Value.INACTIVE, gpiod.line.Value.ACTIVE)
        direction = gpiod.line.Direction
        config = {
            # The level goes into the request, or the line would pulse low first.
            offset: gpiod.LineSettings(direction=direction.INPUT)
            if high is None
            else gpiod.LineSettings(direction=direction.OUTPUT, output_value=self._values[high])
            for offset, high in levels.items()
        }
        self._offsets = list(levels)
        try:
            self._request: Any = gpiod.request_lines(chip, config=config, consumer=consumer)
        except GPIOD_ERRORS as error:
            raise self._explain(error) from error

    def set(self, levels: Mapping[int, bool]) -> None:
        try:
            self._request.set_values({line: self._values[high] for line, high in levels.items()})
        except GPIOD_ERRORS as error:
            raise self._explain(error) from error

    def get(self, offset: int) -> bool:
        try:
            return bool(self._request.get_value(offset) == self._values[True])
        except GPIOD_ERRORS as error:
            raise self._explain(error) from error

    def fileno(self) -> int:
        return int(self._request.fd)

    def release(self) -> None:
        self._request.release()

    def _explain(self, error: Exception) -> OSError:
        lines = [Location(self._chip, offset) for offset in self._offsets]
        if isinstance(error, OSError) and error.errno == errno.EBUSY:
            return _busy(lines)
        return line_error(self._chip, self._offsets, error)


class GPIOLine:
    """One line, by name ("GPIO17") or as "CHIP:OFFSET". It is requested only when it is used."""

    def __init__(self, line: str, *, trace: Trace | None = None) -> None:
        self.name = line_spec(line)
        self._trace = trace
        self._location: Location | None = None
        self._request: Request | None = None
        self._holding: bool | None = None  # the level, while it is held as an enable line
        self.keeper: LineKeeper | None = None

    def set(self, high: bool) -> None:
        """Drive the line until `release`."""
        if self._request and self._holding is None:
            self._request.set({self._locate().offset: high})
        else:
            self.release()
            self._request = self._claim(high)
        trace_level(self._trace, self.name, high)

    def get(self) -> bool:
        """Read the line. Unless it is being driven, it is an input just for the moment."""
        request = self._request or self._claim(None)
        try:
            return request.get(self._locate().offset)
        finally:
            if request is not self._request:
                request.release()

    def hold(self) -> bool:
        """Keep an enable line high, unless another islctl does. True if it may have just risen."""
        return self._hold(True)

    def hold_low(self) -> None:
        """Keep an enable line low, unless another islctl does."""
        self._hold(False)

    def release(self) -> None:
        """Give the line back. Raspberry Pi kernels keep driving it; others may let go."""
        request, self._request, self._holding = self._request, None, None
        if request:
            request.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def drop(self) -> bool:
        """Release the line, and say whether that left an enable line undriven."""
        held = self._holding
        self.release()
        if not held:
            return False
        try:
            chip, offset = self._locate()
            # Only a request makes the kernel ask the hardware. This one changes nothing.
            with load_gpiod().request_lines(chip, config={offset: None}, consumer=CONSUMER):
                return bool(line_info(self._locate()).direction.name != "OUTPUT")
        except GPIOD_ERRORS as error:
            return getattr(error, "errno", None) != errno.EBUSY

    def _hold(self, high: bool) -> bool:
        if self._holding == high:
            try:
                self.get()
                return False
            except HardwareError as error:
                if error.kind != "missing-node":  # letting go would drop the line
                    raise
                self._location = None  # its chip may be back under another number
        self.release()
        ending = self.keeper and self.keeper.let_go(self.name, not high)
        deadline = time.monotonic() + (_KEEPER_WAIT_S if ending else 0)
        ours, opposite = (HOLDER, LOW_HOLDER) if high else (LOW_HOLDER, HOLDER)
        while self._request is None:
            try:
                self._request = self._claim(high, ours)
            except HardwareError as error:
                holder = line_info(self._locate()).consumer if error.kind == "line-busy" else None
                if holder == ours:
                    return False
                if time.monotonic() >= deadline:
                    if holder == opposite:
                        raise _held_other_way(self.name, high) from error
                    raise
                time.sleep(0.002)
        self._holding = high
        if self.keeper:
            self.keeper.keep(self.name, high, self._request.fileno())
        trace_level(self._trace, self.name, high)
        return True

    def _locate(self) -> Location:
        self._location = self._location or locate(self.name)
        return self._location

    def _claim(self, high: bool | None, consumer: str = CONSUMER) -> Request:
        chip, offset = self._locate()
        try:
            return Request(chip, {offset: high}, consumer)
        except HardwareError as error:
            if error.kind != "line-busy":
                self._location = None
            raise


def _held_other_way(line: str, high: bool) -> HeldOtherWay:
    return HeldOtherWay(
        f"another islctl or script keeps GPIO line {line} {'low' if high else 'high'}.",
        "Stop it. If it is the service, run `sudo islctl install` to bring it up to date.",
    )


def _busy(lines: list[Location]) -> HardwareError:
    infos = [line_info(line) for line in lines]
    info = next((each for each in infos if each.used), infos[0])
    return HardwareError(
        f"GPIO line {info.name or info.offset} of {lines[0].chip} is in use by "
        f"{info.consumer or 'the kernel'!r}.",
        "Stop that user of the line. If it already keeps the line at the right level, "
        "leave the line out of the board file.",
        kind="line-busy",
    )
