"""Taking each device through its chip's self-test."""

from collections.abc import Callable, Iterable

from ..board import Board
from ..chips import catalogue
from ..chips.catalogue.device import Device
from ..chips.record import NO_POWER
from ..errors import InputError, IslError, MeterError
from ..transport.clock import terminable
from ._bench import Bench, ChipTest, Proof, Voltmeter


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
    with terminable():
        for device in chosen:
            bench = Bench(board, device, voltmeter, tell)
            try:
                _run(bench)
            except (MeterError, _PoweredOff):
                raise
            except IslError as error:
                keys = " and ".join(key for key, _, _ in device.config.nodes())
                fix = f"{' '.join(error.hint.split())} Its keys are {keys}.".strip()
                bench.judge("it can be reached", False, error.message, fix)
    return proofs


class _PoweredOff(InputError):
    pass


def _run(bench: Bench) -> None:
    if bench.device.off() & NO_POWER:
        raise _PoweredOff("the panel is powered off.", "Run `islctl power on` first.")
    if test := _test_of(bench.device):
        test.run(bench)
    else:
        bench.skip("it works", "this chip has no self-test")


def _chosen(board: Board, names: Iterable[str] | None) -> list[Device]:
    return [board.devices[name] for name in board.select(names)]


def _test_of(device: Device) -> ChipTest | None:
    return catalogue.load(device.SELFTEST) if device.SELFTEST else None
