"""Taking each device through its chip's self-test."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress

from isl_drivers.chips.state import NO_POWER

from ..board import Board
from ..chips import catalogue
from ..chips.catalogue.device import Device
from ..errors import HardwareError, InputError, IslError, MeterError
from ..transport.clock import terminable
from ._bench import Bench, ChipTest, Disturbed, Proof, Voltmeter, watch_power


def moves(board: Board, *, voltmeter: bool, devices: Iterable[str] | None = None) -> list[str]:
    """What `selftest` will move, a sentence each. Nothing is sent."""
    return [
        f"{device.name}: {move}"
        for device in _chosen(board, devices)
        if (test := _test_of(device))
        for move in test.moves(device, voltmeter)
    ]


def selftest(
    board: Board,
    *,
    voltmeter: Voltmeter | None = None,
    devices: Iterable[str] | None = None,
    on_proof: Callable[[Proof], object] | None = None,
) -> list[Proof]:
    """Prove what the buses can prove and, with a voltmeter, the rest. Everything is put back.

    VCOM stays within the board's limits, the light is never brighter, and no EEPROM is written.
    """
    proofs: list[Proof] = []

    def tell(proof: Proof) -> None:
        proofs.append(proof)
        if on_proof:
            on_proof(proof)

    chosen = _chosen(board, devices)
    check_on(board, [device.name for device in chosen])
    with terminable(), ExitStack() as whole_test:
        for name in board:  # a test of EN moves them all
            with suppress(HardwareError):  # a missing node gets its own line
                whole_test.enter_context(board[name].claim())
        check_power = watch_power(board)
        for device in chosen:
            if not _run(Bench(board, device, voltmeter, tell, whole_test), check_power):
                check_power = watch_power(board)  # a loss is told once
    return proofs


def check_on(board: Board, names: Iterable[str]) -> None:
    """Refuse a panel that is powered off. Nothing is sent."""
    for device in _chosen(board, names):
        with suppress(HardwareError):
            if device.off() & NO_POWER:
                raise InputError("the panel is powered off.", "Run `islctl power on` first.")


def _run(bench: Bench, check_power: Callable[[], None]) -> bool:
    """True if the test ran to its end."""
    try:
        if bench.device.off() & NO_POWER:
            raise Disturbed("the panel was powered off")
        if test := _test_of(bench.device):
            test.run(bench)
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


def _chosen(board: Board, names: Iterable[str] | None) -> list[Device]:
    return [board.devices[name] for name in board.select(names)]


def _test_of(device: Device) -> ChipTest | None:
    return catalogue.load(device.SELFTEST) if device.SELFTEST else None
