"""What every chip's self-test works with."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from isl_drivers.calibration.procedures.guards import power_watch
from isl_drivers.chips.state import Fields

from ..board import Board
from ..calibration import parse_reading
from ..chips.catalogue.device import Device, ResetDetection
from ..chips.chip import see_through
from ..errors import HardwareError, InputError, IslError, MeterError
from ..transport.clock import uninterrupted


class Proof(NamedTuple):
    device: str
    claim: str
    result: str  # "proved", "failed" or "not-tested"
    detail: str = ""  # what was seen, or why it was not tested
    fix: str = ""  # for a failure: the key or the constant to change


class Pin(NamedTuple):
    """Where a voltmeter's probe goes. Its other lead is on ground."""

    device: str
    name: str


Voltmeter = Callable[[Pin], float | str]


class Disturbed(HardwareError):
    """What was seen proves nothing about the device."""


class Bench:
    """One device under test."""

    def __init__(
        self,
        board: Board,
        device: Device,
        voltmeter: Voltmeter | None,
        tell: Callable[[Proof], object],
        whole_test: ExitStack,
    ) -> None:
        """`whole_test` ends once every device has been tested."""
        self.whole_test = whole_test
        self.board, self.device, self.keys = board, device, device.config.keys
        self.has_voltmeter = voltmeter is not None
        self._voltmeter, self._tell = voltmeter, tell

    def judge(self, claim: str, holds: object, detail: str, fix: str) -> bool:
        result = "proved" if holds else "failed"
        self._tell(Proof(self.device.name, claim, result, detail, "" if holds else fix))
        return bool(holds)

    def skip(self, claim: str, reason: str) -> None:
        self._tell(Proof(self.device.name, claim, "not-tested", reason))

    def can_measure(self, claim: str, *keys: str) -> bool:
        """Whether there is a voltmeter, and the board file has these keys. If not, says so."""
        needs = [key for key in keys if key not in self.keys]
        needs += [] if self.has_voltmeter else ["a voltmeter"]
        if needs:
            self.skip(claim, f"needs {', '.join(needs)}")
        return not needs

    def can_switch_off(self, claim: str, devices: Iterable[Device]) -> bool:
        """Whether these would come back from `briefly_off` as they are. If not, says so."""
        for device in devices:
            if not _comes_back(device):
                self.skip(claim, f"needs {device.name} to be set first: run `islctl apply`")
                return False
        return True

    def volts(self, pin: str) -> float:
        assert self._voltmeter
        if self.device.vcom:
            self.device.vcom.settle()
        with self._undisturbed():
            answer = self._voltmeter(Pin(self.device.name, pin))
        try:
            reading = parse_reading(answer)
        except InputError:
            reading = None
        if reading is None or reading.unit not in ("", "V"):
            raise MeterError(
                f"the voltmeter's answer, {str(answer).strip()[:80]!r}, is not in volts.",
                "It must be one reading, such as 3.9, 3.9 V or 3900 mV.",
            )
        return reading.value

    @contextmanager
    def _undisturbed(self) -> Iterator[None]:
        check_power, wanted = watch_power(self.board), _wanted(self.device)
        yield
        check_power()
        if _wanted(self.device) != wanted:
            raise Disturbed("another program set it during a reading")


class ChipTest(NamedTuple):
    moves: Callable[[Device, bool], list[str]]  # for a device, with a voltmeter or without
    run: Callable[[Bench], None]


def watch_power(board: Board) -> Callable[[], None]:
    """A check that fails once the panel has lost power.

    A chip that shows a loss at every look, such as one whose ACR reads 0, makes it worthless.
    """
    watch = power_watch(board)
    is_worthless = _shows_a_loss(watch) and _shows_a_loss(power_watch(board))

    def check() -> None:
        if not is_worthless and _shows_a_loss(watch):
            raise Disturbed("the panel lost power meanwhile")

    return check


def _shows_a_loss(watch: Callable[[], None]) -> bool:
    with suppress(HardwareError):
        watch()
        return False
    return True


@contextmanager
def afterwards(put_back: Callable[[], object]) -> Iterator[None]:
    """However the block ends, put things back. A second Ctrl-C waits for that."""
    try:
        yield
    finally:
        with uninterrupted():
            see_through(put_back)


def _wanted(device: Device) -> Fields:
    with device.driver.state() as state:
        return state.wanted


def _comes_back(device: Device) -> bool:
    with suppress(IslError):
        device.check_ready()  # one that is shut down would be woken
        is_unknown = device.RESET_DETECTION == ResetDetection.NONE and not _wanted(device)
        return not is_unknown and device.is_as_wanted()
    return False


def bits_named(mask: int) -> str:
    return ", ".join(f"D{bit}" for bit in range(mask.bit_length()) if mask >> bit & 1)
