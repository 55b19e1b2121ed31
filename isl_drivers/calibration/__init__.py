"""Tuning a panel: VCOM for least flicker, and gamma from a curve or a table.

Pictures, gamma curves and writing a workbook need the `calibration` extra.
"""

from ._curve import GammaCurve, Reference, VTCurve
from ._meters import CommandMeter, Meter
from ._replies import Reading, parse_reading
from ._vt_file import LIGHT_UNITS, VOLTS_UNITS, read_vt
from .flicker import Calibration, Sample, calibrate, sweep, trial
from .gamma_table import GammaTable, read_gamma_table, write_gamma_table
from .patterns import PATTERNS, write_pattern
from .plots import plot_gamma, plot_sweep
from .records import RecordFile
from .tables import Source, UsedColumn

__all__ = [
    "LIGHT_UNITS",
    "PATTERNS",
    "VOLTS_UNITS",
    "Calibration",
    "CommandMeter",
    "GammaCurve",
    "GammaTable",
    "Meter",
    "Reading",
    "RecordFile",
    "Reference",
    "Sample",
    "Source",
    "UsedColumn",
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
