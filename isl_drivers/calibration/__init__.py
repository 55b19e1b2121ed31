"""Tuning a panel: VCOM for least flicker, and gamma from a curve or a table.

Pictures, workbooks and gamma curves need the `calibration` extra.
"""

from ._curve import GammaCurve, Reference, VTCurve
from ._meters import CommandMeter, Meter, Reading, parse_reading
from ._vt_file import read_vt
from .flicker import Calibration, Sample, calibrate, sweep, trial
from .gamma_table import GammaTable, read_gamma_table, write_gamma_table
from .patterns import PATTERNS, write_pattern
from .plots import plot_gamma, plot_sweep
from .records import RecordFile

__all__ = [
    "PATTERNS",
    "Calibration",
    "CommandMeter",
    "GammaCurve",
    "GammaTable",
    "Meter",
    "Reading",
    "RecordFile",
    "Reference",
    "Sample",
    "VTCurve",
    "calibrate",
    "parse_reading",
    "plot_gamma",
    "plot_sweep",
    "read_gamma_table",
    "read_vt",
    "sweep",
    "trial",
    "write_gamma_table",
    "write_pattern",
]
