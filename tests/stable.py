"""What is stable in Python. A test holds the package to this, and the manual's reference shows it."""

EQUATIONS = ["vcom", "boost", "divider", "ldo", "timing", "pump", "backlight", "gamma"]

NAMES = {
    "isl_drivers": """Board ISL97649A ISL78419 ISL24201 EL5625 ISL97635A BacklightSettings Fault Mode
        I2CBus SPIBus BitBangBus GPIOLine
        IslError InputError HardwareError BusError VerifyError StoreError MeterError""",
    "isl_drivers.board": "read_board",
    "isl_drivers.board.check": "check_board",
    "isl_drivers.board.monitor": "Monitor",
    "isl_drivers.calibration": """Station Result Listener Reading Picture analyse_flicker
        read_gamma_table write_gamma_table read_vt read_waveform""",
    "isl_drivers.chips.detect": "detect",
    "isl_drivers.circuits": " ".join(["design", *EQUATIONS]),
    "isl_drivers.export": "export",
    "isl_drivers.selftest": "selftest simulated_voltmeter",
    "isl_drivers.sim": "Simulator RuleViolation DCPModel ISL24201Model EL5625Model ISL97635AModel",
}

_VCOM = "lock settle get_code get_volts set set_code set_volts"
_PMIC = f"{_VCOM} store get_stored_code enable disable in_reset"

# Of these classes, only the members that are listed.
MEMBERS = {
    "Board": """open close __getitem__ get vcom apply restore save forget power_off power_on report reports
        dump saved_path simulator""",
    "ISL97649A": _PMIC,
    "ISL78419": _PMIC,
    "ISL24201": f"{_VCOM} store",
    "EL5625": f"{_VCOM} get_codes reset vcom",
    "ISL97635A": """lock identify configure settings status on off toggle enable disable set_mode
        set_brightness set_level set_current set_channels set_switching_frequency set_short_threshold
        faults clear_faults retry_channels watch_faults""",
    "I2CBus": "lock close read_byte write_byte read_register write_register",
    "SPIBus": "lock close write_words",
    "BitBangBus": "lock close write_words",
    "GPIOLine": "get set release",
    "Monitor": "poll restore",
    "Station": "calibrate calibrate_vcom calibrate_gamma verify_gamma sweep_vcom check measure_flicker measure_luminance",
    "Simulator": """i2c spi __getitem__ clock violations transfers nack_errno power_cycle reboot
        next_panel at_transfer fail_in lose_in brownout_in cancel_events""",
    "DCPModel": "wr ivr acr vcom eeprom_writes write_time_s supply_low en reset absent",
    "ISL24201Model": "dac eeprom vcom eeprom_writes supply_low wp wp_stuck_low absent",
    "EL5625Model": "codes vcom words updates reset rd_wr absent",
    "ISL97635AModel": """brt ctl dc config mask identity fault en peak light dead_strings overheated
        overcurrent no_light absent""",
}
