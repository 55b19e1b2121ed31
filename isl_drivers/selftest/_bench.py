"""What each chip's self-test is given: the device, a voltmeter, and a way to report results.

A check is a claim, an action and a verdict:

    with bench.check("the ACR reads back") as judge:
        need(is_readable, "acr_reads_back is false")  # or else it ends here, as not tested
        found = bench.play(*protocol.READ_ACR)
        judge(found == 0x80, f"it reads {found}", "Check the chip key.")

The chip is held meanwhile, so what a check sets through its driver is put back however it ends.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ..board import Board
from ..board.power import power_watch
from ..calibration.meters.replies import parse_reading
from ..chips.device import Device
from ..chips.state import Fields
from ..chips.steps import Step, play
from ..errors import BusError, HardwareError, InputError, IslError, MeterError


class Proof(NamedTuple):
    """The result of one check in a self-test.

    Attributes:
        device: The device's name.
        claim: What was checked, as a statement, such as "every data bit reads back".
        result: "proved", "failed" or "not-tested".
        detail: What was seen, or why it was not tested.
        fix: For a failure, what to check, or the key or constant to change.
    """

    device: str
    claim: str
    result: str
    detail: str = ""
    fix: str = ""


class ProbePoint(NamedTuple):
    """A chip's pin, for a voltmeter to measure against ground.

    Attributes:
        device: The device's name.
        name: The pin's name in the datasheet, such as "VOUT".
    """

    device: str
    name: str


# Measures a pin. It returns volts, as a number or as text such as "3.9 V" or "3900 mV".
Voltmeter = Callable[[ProbePoint], float | str]


class Disturbed(HardwareError):
    """A power loss or another program interfered, so a result says nothing about the device."""


class _NotTested(Exception):
    """A check cannot be made, for the reason in the message."""


def need(condition: object, reason: str) -> None:
    """Inside `Bench.check`, end the check as not tested unless `condition` is true."""
    if not condition:
        raise _NotTested(reason)


@dataclass
class Bench:
    """One device under test, with the means to measure it and to report on it.

    Attributes:
        on_proof: Called with each result.
        cleanup: Is closed once every device has been tested, for changes that must last until then.
    """

    board: Board
    device: Device
    voltmeter: Voltmeter | None
    on_proof: Callable[[Proof], object]
    cleanup: ExitStack

    @property
    def keys(self) -> Mapping[str, Any]:
        """The device's keys in the board file."""
        return self.device.config.keys

    @contextmanager
    def check(self, claim: str) -> Iterator[Callable[..., bool]]:
        """Yield `judge` for this claim. If a `need` is not met, it is skipped instead."""
        try:
            yield partial(self.judge, claim)
        except _NotTested as reason:
            self.skip(claim, str(reason))

    def judge(self, claim: str, holds: object, detail: str, fix: str = "") -> bool:
        """Report a claim as proved if `holds` is true, else as failed. Returns whether it held."""
        result = "proved" if holds else "failed"
        self.on_proof(Proof(self.device.name, claim, result, detail, "" if holds else fix))
        return bool(holds)

    def skip(self, claim: str, reason: str) -> None:
        """Report a claim as not tested."""
        self.on_proof(Proof(self.device.name, claim, "not-tested", reason))

    def play(self, *steps: Step) -> int:
        """Play steps of the chip's protocol, past its driver. Returns the last byte read."""
        with self.device.driver.lock():
            return play(steps, self.device.bus, self.device.driver.clock)

    def answers(self, *steps: Step) -> bool:
        """Whether the chip acknowledges these reads, in any of three attempts."""
        for _ in range(3):
            try:
                self.play(*steps)
                return True
            except BusError as error:
                if error.kind != "no-answer":
                    raise
        return False

    def need_voltmeter(self, *keys: str) -> None:
        """`need` a voltmeter, and these keys in the board file."""
        missing = [key for key in keys if key not in self.keys]
        if self.voltmeter is None:
            missing.append("a voltmeter")
        need(not missing, f"needs {', '.join(missing)}")

    def volts(self, pin: str) -> float:
        """Measure one of the device's pins, once its outputs have settled.

        Raises:
            Disturbed: The panel lost power, or another program set the device, meanwhile.
            MeterError: The voltmeter failed, or did not answer in volts.
        """
        assert self.voltmeter
        if self.device.vcom:
            self.device.vcom.settle()
        check_power, wanted = watch_power(self.board), wanted_settings(self.device)
        answer = self.voltmeter(ProbePoint(self.device.name, pin))
        check_power()
        if wanted_settings(self.device) != wanted:
            raise Disturbed("another program set it during a reading")
        with suppress(InputError):
            reading = parse_reading(answer)
            if reading.unit in ("", "V"):
                return reading.value
        raise MeterError(
            f"the voltmeter's answer, {str(answer).strip()[:80]!r}, is not in volts.",
            "It must be one reading, such as 3.9, 3.9 V or 3900 mV.",
        )


def need_set(devices: Iterable[Device]) -> None:
    """`need` these to be as they were set, so that `Board.briefly_off` leaves them unchanged."""
    for device in devices:
        need(_comes_back(device), f"needs {device.name} to be set first: run `islctl apply`")


def watch_power(board: Board) -> Callable[[], None]:
    """Return a function that raises `Disturbed` if the panel has lost power since this call.

    A faulty chip, such as one whose ACR always reads 0, can show a power loss at every check. If
    two checks in a row show one now, the function never raises.
    """
    watch = power_watch(board)
    is_unreliable = _reports_loss(watch) and _reports_loss(power_watch(board))

    def check() -> None:
        if not is_unreliable and _reports_loss(watch):
            raise Disturbed("the panel lost power meanwhile")

    return check


def _reports_loss(watch: Callable[[], None]) -> bool:
    with suppress(HardwareError):
        watch()
        return False
    return True


def wanted_settings(device: Device) -> Fields:
    with device.driver.state() as state:
        return state.wanted


def _comes_back(device: Device) -> bool:
    """Whether switching the device's power off and on would leave its outputs as they are."""
    with suppress(IslError):
        device.driver.check_ready()  # a chip that is shut down raises, and would come back awake
        device.driver.check_power_loss()
        wanted = wanted_settings(device)
        return bool(wanted) and not device.differing(wanted)
    return False


def bits_named(mask: int) -> str:
    """The data bits in a mask, as text such as "D0, D3"."""
    return ", ".join(f"D{bit}" for bit in range(mask.bit_length()) if mask >> bit & 1)
