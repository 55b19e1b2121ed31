"""The mathematics of calibration: flicker figures, V-T curves, gamma targets and fits.

This is calibration's bottom layer. It imports none of the other folders, and reads no file or
meter.
"""
