"""Running each device's self-test in turn.

A chip's entry names the module with its test, as `SELFTEST`. That has two functions:
`moves(device, voltmeter)` lists what the test will change, and `run(bench)` makes its checks.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pkgutil import resolve_name

from ..board import Board
from ..chips.chip import Chip
from ..chips.state import NO_POWER
from ..errors import BusError, HardwareError, InputError, IslError, MeterError, VerifyError
from ..transport.clock import terminable
from ._bench import Bench, Disturbed, Proof, Voltmeter, watch_power


def moves(board: Board, *, voltmeter: bool, devices: Iterable[str] | None = None) -> list[str]:
    """Describe what `selftest` will change while it runs, in a sentence each. Nothing is sent.

    Args:
        voltmeter: Whether it will have a voltmeter, with which it changes more.
        devices: The names of the devices to test. None means all of them.
    """
    sentences = []
    for name in board.select(devices):
        device = board.devices[name]
        if device.SELFTEST:
            changes = resolve_name(device.SELFTEST).moves(device, voltmeter)
            sentences += [f"{name}: {change}" for change in changes]
    return sentences


def selftest(
    board: Board,
    *,
    voltmeter: Voltmeter | None = None,
    devices: Iterable[str] | None = None,
    on_proof: Callable[[Proof], object] | None = None,
) -> list[Proof]:
    """Test a board's devices, and return the result of each check. Everything is put back.

    VCOM stays within the board's limits, the light is never brighter than it was, and no EEPROM is
    written. A device that fails or cannot be reached gives a failed `Proof`, and not an exception.
    If another program sets a device meanwhile, that setting is the one that it ends with.

    Args:
        voltmeter: Given a pin, which has a `device` and a `name` such as "VOUT", returns its
            voltage. Without one, only what the buses can show is tested.
        devices: The names of the devices to test. None means all of them.
        on_proof: Called with each result as it comes.

    Raises:
        InputError: The panel is powered off, or another measurement is using a device.
        MeterError: The voltmeter failed, or did not answer in volts.
    """
    proofs: list[Proof] = []

    def report(proof: Proof) -> None:
        proofs.append(proof)
        if on_proof:
            on_proof(proof)

    names = board.select(devices)
    check_on(board, names)
    with terminable(), ExitStack() as cleanup:
        check_power = watch_power(board)  # raises if the power has failed since this line
        # Each chip is held as for a measurement, so that what the tests set is never kept.
        for device in board.devices.values():  # all, as a test of a PMIC's EN line affects them all
            with suppress(HardwareError):  # a missing bus is reported by its device's test
                cleanup.enter_context(_quietly_held(device.driver))
        for name in names:
            bench = Bench(board, board.devices[name], voltmeter, report, cleanup)
            if not _test_device(bench, check_power):
                check_power = watch_power(board)  # so that one power loss is reported once
    return proofs


def check_on(board: Board, names: Iterable[str]) -> None:
    """Raise `InputError` if any of these devices is powered off. Nothing is sent."""
    for name in board.select(names):
        with suppress(HardwareError):
            if board.devices[name].driver.off_reasons() & NO_POWER:
                raise InputError("the panel is powered off.", "Run `islctl power on` first.")


def _test_device(bench: Bench, check_power: Callable[[], None]) -> bool:
    """Run one device's test, reporting an error as a failure. True if it ran to its end."""
    try:
        if bench.device.driver.off_reasons() & NO_POWER:
            raise Disturbed("the panel was powered off")
        if bench.device.SELFTEST:
            with _quietly_held(bench.device.driver):  # so it is back before the next one's test
                resolve_name(bench.device.SELFTEST).run(bench)
            check_power()
        else:
            bench.skip("it works", "this chip has no self-test")
        return True
    except MeterError:
        raise
    except Disturbed as error:
        fix = "Mend any failure above, check the supply, stop other programs, and `apply` again."
        bench.judge("nothing disturbs the test", False, error.message, fix)
    except IslError as error:
        keys = " and ".join(key for key, _, _ in bench.device.config.nodes())
        fix = f"{' '.join(error.hint.split())} In the board file, check {keys}.".strip()
        bench.judge("it can be reached", False, error.message, fix)
    return False


@contextmanager
def _quietly_held(chip: Chip) -> Iterator[None]:
    """`Chip.hold`, going back as far as a faulty chip allows. Its test reports the fault."""
    stack = ExitStack()
    stack.enter_context(chip.hold())
    try:
        yield
    finally:
        with suppress(VerifyError, BusError):
            stack.close()
