"""Tuning a panel: VCOM for least flicker, and gamma from measured light, a curve or a table.

Start with `Station`, which runs each of `islctl`'s measurements. The folders, from the top down:

    station/      owns a run: opens the instruments, holds the chips and keeps the result
    reports/      records, the HTML page and plots
    procedures/   the bench, the VCOM search, the gamma loop and the whole panel
    meters/, displays/, formats/    what comes from outside
    analysis/     arithmetic, with no I/O

Sensors, analysers, PNGs, plots, gamma and writing a workbook need the `calibration` extra.
"""

from .analysis.flicker import analyse_flicker
from .displays.patterns import Picture
from .formats.gamma_table import read_gamma_table
from .formats.vt_file import read_vt
from .formats.waveform_file import read_waveform
from .meters.replies import Reading
from .reports.tables import write_gamma_table
from .station import Station
from .station.result import Listener, Result

__all__ = [
    "Listener",
    "Picture",
    "Reading",
    "Result",
    "Station",
    "analyse_flicker",
    "read_gamma_table",
    "read_vt",
    "read_waveform",
    "write_gamma_table",
]
