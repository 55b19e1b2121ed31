"""The state of one measurement of a `Station`: its options, and the result that it gathers."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from isl_drivers.board import Board
from isl_drivers.board.outputs import pick_vcom
from isl_drivers.board.panel import PanelConfig
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import HardwareError, InputError, IslError
from isl_drivers.transport.clock import terminable

from ..procedures.checks import BenchError
from .options import read_settings
from .result import Listener, Result

SIM = "sim"


class Run:
    """One measurement. The modules beside this one each run a kind of measurement.

    Args:
        defaults: The station's own keywords.
        options: Those of this call.
    """

    def __init__(
        self,
        board: Board | None,
        device: str | None,
        defaults: Mapping[str, Any],
        options: Mapping[str, Any],
        listener: Listener,
    ) -> None:
        self.any_board, self.device, self.listener = board, device, listener
        self.own_options, self.options = options, {**defaults, **options}
        self.settings = read_settings(board.config.panel if board else PanelConfig(), self.options)
        self.result: Result[Any] = Result()
        self.dry_run = board is not None and board.wiring.dry_run
        self.result.fields |= {"dry_run": True} if self.dry_run else {}
        self.is_simulated = board is not None and board.wiring.simulator is not None
        self.meter_title, self.display_title = "The station's own meter", ""
        self.is_sensor = False  # whether flicker is worked out here, from samples of the light
        self.step = ""  # what the listener is told is under way
        self._failures: list[IslError] = []

    @contextmanager
    def running(self) -> Iterator[None]:
        """Enclose the measurement, and note any error in the result."""
        try:
            with terminable():
                yield
            if self._failures:  # none of them is bad input any more, as the chips have been set
                first = self._failures.pop(0)
                kind = "file" if isinstance(first, InputError) else first.kind
                raise HardwareError(str(first), kind=kind)
        except BaseException as error:
            self.note_error(error)
            raise
        finally:
            self.warn(*map(str, self._failures))

    @property
    def board(self) -> Board:
        if self.any_board is None:
            raise InputError("this needs a board.", "Name a board file with -b, or try --sim.")
        return self.any_board

    def vcom(self) -> VcomOutput:
        return pick_vcom(self.board, self.device)

    def need_meter(self) -> None:
        """Insist on a meter. On the simulator, the simulated panel is the meter and the display."""
        meter, display = self.settings.meter, self.settings.display
        if meter is None and not self.is_simulated:
            raise InputError("no meter was given.", "Add one, as in --meter iio:ads1015.")
        if meter in (None, SIM):
            self.settings = self.settings._replace(meter=SIM, display=display or SIM)

    def warn(self, *texts: str) -> None:
        """Add warnings to the result, each once."""
        for text in texts:
            if text not in self.result.warnings:
                self.result.warnings.append(text)
                self.listener.warn(text)

    def conclude(self, fields: Mapping[str, object]) -> None:
        self.result.fields |= fields

    def note_error(self, error: BaseException) -> str:
        """Put an error in the result, and return its message."""
        kind = error.kind if isinstance(error, IslError) else "interrupted"
        message = str(error) if isinstance(error, Exception) else "interrupted"
        if isinstance(error, BenchError):
            self.conclude({"checks": [check.as_json() for check in error.checks]})
        self.conclude({"error": {"kind": kind, "message": message}})
        return message

    def write(self, path: str | None, writer: Callable[[str], None]) -> None:
        """Make the file that the user asked for, if any, unless this is a dry run."""
        if path is not None:
            if not self.dry_run:
                writer(path)
            self.conclude({"path": path})

    @contextmanager
    def after_verdict(self) -> Iterator[None]:
        """Put off an error in the block until the run ends, so that the other files are written."""
        try:
            yield
        except IslError as error:
            self._failures.append(error)
