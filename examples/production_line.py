"""Calibrate each panel whose serial number is typed or scanned, until the input ends.

usage: python production_line.py BOARD_FILE [METER DISPLAY]

With no meter it is a rehearsal, in which each new serial number is another simulated panel.
"""

import sys
import zlib

from isl_drivers import Board, HardwareError
from isl_drivers.calibration import Station

board_file, *instruments = sys.argv[1:]
meter, display = instruments or ("sim", "sim")

with Board.open(board_file, simulate=not instruments) as board:
    station = Station(board, meter=meter, display=display)  # the limits are under [panel]
    for serial in filter(None, map(str.strip, sys.stdin)):
        name = serial.replace("/", "-")
        # The EEPROM keeps only VCOM. The gamma table goes to a file, for the product to load.
        files = {"record": "panels.jsonl", "report": f"{name}.html", "output": f"{name}.csv"}
        if not instruments:  # seeded by its serial number, so that a retest gets the same glass
            board.simulator.next_panel(zlib.crc32(serial.encode()))
        try:
            board.apply(defaults=True)  # powers the panel, with the board file's settings alone
            print(serial, station.calibrate("pmic", store=True, serial=serial, **files))
        except HardwareError as error:  # a fault of the bench or the board, and not a verdict
            print(serial, "ERROR:", error)
        finally:
            board.power_off()  # so that the panel can be unplugged
