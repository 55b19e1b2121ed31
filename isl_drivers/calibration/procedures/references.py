"""Moves a gamma buffer's references during a measurement. `analysis.pairs` works out the codes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from isl_drivers.errors import IslError

from ..analysis.pairs import Pairs
from .guards import interference


class References(Pairs):
    """The pairs of references, with the means to write them."""

    _written: Mapping[str, int] = {}

    def set(self, drives: Sequence[int]) -> None:
        self.write(self.codes(drives))

    def write(self, codes: Mapping[str, int]) -> None:
        """Write these codes to the chip, and wait for its outputs to settle."""
        self._written = self.chip.set(codes)
        self.chip.settle()

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Write the first table, inside the chip's `hold`.

        After a failure a ramp stays, unless a table is wanted: undefined outputs cannot be put
        back, and unlike them it is known to put no DC on the liquid crystal. It is never saved.
        """
        if self._is_ramp:
            with self.chip.state() as state:
                state.found |= self.first
        self.write(self.first)
        try:
            yield
        except IslError as error:
            if self._is_ramp:
                error.hint += "\nThere was no gamma table, so an even ramp was set, unsaved."
            raise

    def check_unmoved(self) -> None:
        """Raise `HardwareError` if the table is no longer the one last written here."""
        if not self._written.items() <= self.chip.get_codes().items():
            raise interference("the references", self.chip.label)
