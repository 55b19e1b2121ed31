"""Released names and arguments. Add to these lists; never take from them."""

import inspect
from importlib import import_module

import pytest

NAMES = {
    "isl_drivers": "EL5625 ISL24201 ISL78419 ISL97635A ISL97649A BacklightSettings BitBangBus Board BusError Fault GPIOLine HardwareError I2CBus InputError IslError MeterError Mode SPIBus StoreError VerifyError __version__",
    "isl_drivers.units": "Value format_si parse_quantity parse_value",
    "isl_drivers.transport": "I2C Clock Memory Pin SystemClock Trace Transfer WordBus",
    "isl_drivers.chips": "DCP BacklightStatus FaultReport Scale StoreResult VcomOutput",
    "isl_drivers.chips.detect": "Probe detect",
    "isl_drivers.chips.el5625": "CHANNELS VCOM channel_name out_of_order",
    "isl_drivers.sim": "DCPModel EL5625Model ISL24201Model ISL97635AModel Model Panel RuleViolation SimI2C SimPin SimWordBus Simulator VirtualClock",
    "isl_drivers.board": "BoardConfig DeviceConfig Outcome read_board",
    "isl_drivers.board.check": "check_board",
    "isl_drivers.board.monitor": "Event Monitor",
    "isl_drivers.circuits.limits": "Finding",
    "isl_drivers.circuits.design": "Figure Part Sheet backlight boost ldo pump thermal timing vcom",
    "isl_drivers.calibration": "PATTERNS Calibration CommandMeter GammaCurve GammaTable Meter Reading RecordFile Reference Sample VTCurve calibrate parse_reading plot_gamma plot_sweep read_gamma_table read_vt sweep trial write_gamma_table write_pattern",
}
ARGUMENTS = {
    "ISL97649A": "bus avdd r_upper r_lower r_set vgh vcom_min vcom_max enable_pin reset_pin name clock",
    "ISL24201": "bus avdd r_upper r_lower r_set vcom_min vcom_max wp_pin name clock",
    "EL5625": "bus vref_low vref_high vcom_min vcom_max vcom_address reset_pin rd_wr_pin name clock",
    "ISL97635A": "bus r_set enable_pin defaults name clock",
    "BacklightSettings": "on mode brightness level current channels switching_frequency short_threshold",
    "I2CBus": "bus trace",
    "SPIBus": "node speed_hz trace",
    "BitBangBus": "sclk sdi ena trace",
    "GPIOLine": "line trace",
}


@pytest.mark.parametrize("name", NAMES)
def test_released_names_stay(name):
    module = import_module(name)
    assert set(NAMES[name].split()) <= set(module.__all__) <= set(vars(module))


@pytest.mark.parametrize("name", ARGUMENTS)
def test_released_arguments_stay(name):
    released = ARGUMENTS[name].split()
    present = list(inspect.signature(getattr(import_module("isl_drivers"), name)).parameters)
    assert present[: len(released)] == released
