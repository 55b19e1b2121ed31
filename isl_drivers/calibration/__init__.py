"""Tuning a panel: VCOM for least flicker, and gamma from measured light, a curve or a table.

Start with `Station`, which runs each of `islctl`'s measurements. The folders, from the top down:

    station/      owns a run: opens the instruments, claims the chips and keeps the result
    reports/      records, the HTML page and plots
    procedures/   the bench, the VCOM search, the gamma loop and the whole panel
    meters/, displays/, formats/    what comes from outside
    analysis/     arithmetic, with no I/O

Sensors, analysers, PNGs, plots, gamma and writing a workbook need the `calibration` extra.
"""

from .analysis.curve import GammaCurve, Reference, VTCurve
from .analysis.flicker import Flicker, Waveform, analyse_flicker
from .displays.command import CommandDisplay
from .displays.framebuffer import FrameBuffer
from .displays.patterns import PATTERNS, Picture, Size, write_pattern
from .displays.protocols import Display
from .displays.window import Window
from .formats.gamma_table import GammaTable, read_gamma_table, write_gamma_table
from .formats.tables import Source, UsedColumn
from .formats.vt_file import LIGHT_UNITS, VOLTS_UNITS, read_vt
from .formats.waveform_file import read_waveform
from .meters.analysers import CA310, CA410
from .meters.command import CommandMeter
from .meters.iio import IIOSensor
from .meters.protocols import LightMeter, Meter
from .meters.replies import Reading, parse_reading
from .meters.sensor import Sensor, SensorMeter
from .procedures.bench import Bench, backlights_of
from .procedures.bench_check import check_bench
from .procedures.checks import BenchCheck, BenchError
from .procedures.gamma import GammaCalibration, SourceDriver, calibrate_gamma
from .procedures.greys import Goal, GreyPoint, GreyScale, verify_gamma
from .procedures.guards import check_powered, claimed
from .procedures.inversion import find_inversion
from .procedures.panel import GammaStep, PanelCalibration, VcomStep, calibrate_panel
from .procedures.vcom import Calibration, Sample, calibrate, sweep, trial
from .reports.plots import plot_gamma, plot_sweep, plot_waveform
from .reports.records import RecordFile
from .reports.report import Particulars, write_report
from .station import Station
from .station.result import Listener, Result

__all__ = [
    "CA310",
    "CA410",
    "LIGHT_UNITS",
    "PATTERNS",
    "VOLTS_UNITS",
    "Bench",
    "BenchCheck",
    "BenchError",
    "Calibration",
    "CommandDisplay",
    "CommandMeter",
    "Display",
    "Flicker",
    "FrameBuffer",
    "GammaCalibration",
    "GammaCurve",
    "GammaStep",
    "GammaTable",
    "Goal",
    "GreyPoint",
    "GreyScale",
    "IIOSensor",
    "LightMeter",
    "Listener",
    "Meter",
    "PanelCalibration",
    "Particulars",
    "Picture",
    "Reading",
    "RecordFile",
    "Reference",
    "Result",
    "Sample",
    "Sensor",
    "SensorMeter",
    "Size",
    "Source",
    "SourceDriver",
    "Station",
    "UsedColumn",
    "VTCurve",
    "VcomStep",
    "Waveform",
    "Window",
    "analyse_flicker",
    "backlights_of",
    "calibrate",
    "calibrate_gamma",
    "calibrate_panel",
    "check_bench",
    "check_powered",
    "claimed",
    "find_inversion",
    "parse_reading",
    "plot_gamma",
    "plot_sweep",
    "plot_waveform",
    "read_gamma_table",
    "read_vt",
    "read_waveform",
    "sweep",
    "trial",
    "verify_gamma",
    "write_gamma_table",
    "write_pattern",
    "write_report",
]
