"""Tuning a panel: VCOM for least flicker, and gamma from measured light, a curve or a table.

Sensors, analysers, PNGs, plots, gamma and writing a workbook need the `calibration` extra.
"""

from ._curve import GammaCurve, Reference, VTCurve
from ._meters import CommandMeter, LightMeter, Meter
from ._replies import Reading, parse_reading
from ._vt_file import LIGHT_UNITS, VOLTS_UNITS, read_vt
from .analysers import CA310, CA410
from .bench import Bench, backlights_of, find_inversion
from .displays import CommandDisplay, Display
from .flicker import Calibration, Sample, calibrate, sweep, trial
from .framebuffer import FrameBuffer
from .gamma_loop import GammaCalibration, SourceDriver, calibrate_gamma
from .gamma_table import GammaTable, read_gamma_table, write_gamma_table
from .greys import Goal, GreyPoint, GreyScale, verify_gamma
from .guards import check_powered, claimed
from .iio import IIOSensor
from .patterns import PATTERNS, Picture, Size, write_pattern
from .plots import plot_gamma, plot_sweep, plot_waveform
from .procedure import GammaStep, PanelCalibration, VcomStep, calibrate_panel
from .records import RecordFile
from .report import Particulars, write_report
from .sensor import Sensor, SensorMeter
from .tables import Source, UsedColumn
from .waveform import Flicker, Waveform, analyse_flicker
from .waveform_file import read_waveform
from .window import Window

__all__ = [
    "CA310",
    "CA410",
    "LIGHT_UNITS",
    "PATTERNS",
    "VOLTS_UNITS",
    "Bench",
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
    "Meter",
    "PanelCalibration",
    "Particulars",
    "Picture",
    "Reading",
    "RecordFile",
    "Reference",
    "Sample",
    "Sensor",
    "SensorMeter",
    "Size",
    "Source",
    "SourceDriver",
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
