"""Checking a bench on its own, before any panel is judged on it: `islctl measure check`."""

from contextlib import ExitStack, suppress

from isl_drivers.chips.el5625 import EL5625
from isl_drivers.errors import InputError
from isl_drivers.transport.clock import terminable

from ..analysis.channels import channels_for
from ._photometer import MOST_SCATTER, WHITE, Photometer
from ._probes import check_range, sweep_and_check
from ._reference_pairs import ReferencePairs
from .bench import Bench
from .checks import BenchCheck, BenchError
from .gamma import SourceDriver

READINGS = 25  # on a sound bench

_GREYS = (8, 24, 48, 64, 96, 192, 240)  # besides those that the checks always read
_MOST_SCATTER = MOST_SCATTER, 1e-3  # of a reading, as a part of white: at white, and at black


def check_bench(
    bench: Bench, chip: EL5625 | None = None, driver: SourceDriver | None = None
) -> tuple[BenchCheck, ...]:
    """Make every check of a bench, up to the first that fails, and return all their results.

    The link's range is checked only with a gamma buffer and its source driver. The references then
    move for a moment, and are put back.
    """
    bench.check_greys()
    try:
        with terminable(), ExitStack() as stack:
            pairs = None
            if chip and driver:
                stack.enter_context(chip.hold())
                with suppress(InputError):  # the table is unknown
                    pairs = ReferencePairs(chip, channels_for(driver.taps, driver.channels), None)
            stack.enter_context(bench.lit())
            meter = Photometer(bench)
            if pairs:
                with pairs.chip.hold():
                    check_range(meter, pairs, pairs.start(None, None))
                pairs.chip.settle()
            sweep_and_check(meter, _GREYS)
            for _ in range(2):  # enough to tell the scatter
                meter.read_ends()
            white = meter.log.white.at()
            scatters = [
                trend.scatter.margin / white for trend in (meter.log.white, meter.log.black)
            ]
            scatters[1] += meter.log.resolution() / 2
            meter.checks.require(
                "noise",
                all(scatter <= most for scatter, most in zip(scatters, _MOST_SCATTER, strict=True)),
                f"a reading may be off by {scatters[0]:.2%} of white at grey {WHITE}, "
                f"and by {scatters[1]:.3%} at grey 0",
            )
    except BenchError as error:
        return tuple(error.checks)
    return meter.checks.all()
