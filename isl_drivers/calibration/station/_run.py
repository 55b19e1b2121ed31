"""The state of one measurement of a `Station`: its options, the board's parts, and its result."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from isl_drivers.board import Board
from isl_drivers.board.outputs import pick_vcom
from isl_drivers.board.panel import PanelConfig
from isl_drivers.chips.el5625 import EL5625
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import InputError, IslError
from isl_drivers.messages import located

from ..analysis.pairs import SourceDriver
from ..checks import BenchError
from ..procedures.bench import Bench
from ..procedures.guards import buffers_of
from ..procedures.inversion import AUTO, find_inversion
from ..procedures.references import References
from ..procedures.vcom import near_present
from ..reports.report import Particulars
from .keywords import read_settings, volts
from .result import Listener, Result

SIM = "sim"


@dataclass
class Run:
    """One measurement. `_verdict` and `_measure` have the kinds of measurement.

    Args:
        defaults: The station's own keywords.
        own_options: Those of this call.

    Attributes:
        options: Both together, as they were given.
        settings: Those that mean the same to every measurement, once they are checked.
        about: What a report will say of the panel and the instruments.
    """

    any_board: Board | None
    device: str | None
    defaults: Mapping[str, Any]
    own_options: Mapping[str, Any]
    listener: Listener
    result: Result[Any]
    step: str = ""  # what the listener is told is under way

    def __post_init__(self) -> None:
        board, self.options = self.any_board, {**self.defaults, **self.own_options}
        self.settings = read_settings(board.config.panel if board else PanelConfig(), self.options)
        self.dry_run = board is not None and board.wiring.dry_run
        self.conclude({"dry_run": True} if self.dry_run else {})
        self.about = Particulars(self.settings.serial, self.settings.model, self.settings.station)
        self.about.is_simulated = board is not None and board.wiring.simulator is not None

    @property
    def board(self) -> Board:
        if self.any_board is None:
            raise InputError("this needs a board.", "Name a board file with -b, or try --sim.")
        return self.any_board

    def need_meter(self, hint: str = "Add one, as in --meter iio:ads1015.") -> None:
        """Insist on a meter. On the simulator, the simulated panel is the meter and the display."""
        if self.settings.meter is None and not self.about.is_simulated:
            raise InputError("no meter was given.", hint)
        with located("--dark"):
            volts(self.settings.dark)  # only a capture's may be as large as an ADC's code
        if self.settings.meter in (None, SIM):
            self.settings = self.settings._replace(meter=SIM, display=self.settings.display or SIM)

    def vcom(self) -> VcomOutput:
        return pick_vcom(self.board, self.device)

    def vcom_range(self, output: VcomOutput) -> range:
        """The codes that are safe to try. It warns if those are not all that the output allows."""
        scale, keys = output.scale, self.board.config.devices[output.name].keys
        allowed = range(scale.lowest, scale.highest + 1)
        codes = allowed if {"vcom_min", "vcom_max"} <= set(keys) else near_present(output)
        if codes != allowed:
            span = f"code {codes[0]} to {codes[-1]}"
            if scale.has_units:
                low, high = sorted(map(scale.amount, (codes[0], codes[-1])))
                span = f"{low:.2f} V to {high:.2f} V"
            hint = "vcom_min and vcom_max set the panel's own range."
            self.warn(f"VCOM is searched only from {span}, near its present value. {hint}")
        return codes

    def source_driver(self, other_hint: str = "") -> SourceDriver:
        """The source driver's taps and wiring, with nothing that would change a table."""
        taps = self.settings.taps
        if taps is None and self.settings.display == SIM:
            from ._simulated import TAPS

            taps = TAPS  # the simulated panel's datasheet
        if taps is None:
            raise InputError(
                "gamma needs the source driver's taps, which its datasheet lists.",
                "Give them as in --taps 0,32,64,128,192,224,255, or as `taps` under [panel]."
                + other_hint,
            )
        if len(taps) < 3 or (min(taps), max(taps)) != (0, 255):
            hint = "Give each as the 8-bit grey that shows it."
            raise InputError("the taps must be 0, 255 and at least one grey between.", hint)
        return SourceDriver(sorted(taps), self.settings.channels)

    def any_gamma_buffer(self) -> EL5625 | None:
        """The gamma buffer that is named, or else the only one, for a run that can do without."""
        buffers = buffers_of(self.any_board) if self.any_board else []
        chosen = [chip for chip in buffers if chip.name == self.device] or buffers
        return chosen[0] if len(chosen) == 1 else None

    def any_references(self, chip: EL5625 | None) -> References | None:
        """Its references as they are, if their table and their taps are known."""
        with suppress(InputError):
            return References(chip, self.source_driver(), chip.get_codes()) if chip else None
        return None

    def flicker_pattern(self, bench: Bench) -> str | None:
        """Return the panel's inversion, after finding it if need be. None with no display."""
        if bench.display is None:
            return None
        if (kind := self.settings.pattern) == AUTO:
            self.step, output = "inversion", self.vcom()
            kind = find_inversion(bench, output, self.vcom_range(output))
            self.listener.note(f"The panel has {kind} inversion.")
        self.conclude({"pattern": kind})
        return kind

    def warn(self, *texts: str) -> None:
        """Add warnings to the result, each once."""
        for text in texts:
            if text not in self.result.warnings:
                self.result.warnings.append(text)
                self.listener.warn(text)

    def conclude(self, fields: Mapping[str, object]) -> None:
        self.result.fields |= fields

    def write(self, path: str | None, writer: Callable[[str], None]) -> None:
        """Make the file that the user asked for, if any, unless this is a dry run."""
        if path is not None:
            if not self.dry_run:
                writer(path)
            self.conclude({"path": path})


def note_error(result: Result[Any], error: BaseException) -> str:
    """Put an error in the result, and return its message."""
    kind = error.kind if isinstance(error, IslError) else "interrupted"
    message = str(error) if isinstance(error, Exception) else "interrupted"
    if isinstance(error, BenchError):
        result.fields["checks"] = [check.as_json() for check in error.checks]
    result.fields["error"] = {"kind": kind, "message": message}
    return message
