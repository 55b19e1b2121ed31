"""The datasheets' equations and limits, as pure functions and tables with no I/O.

Values are in SI units with no prefix, and temperatures in degrees Celsius. Each equation cites its
source. The equations do not validate their arguments; the functions of `design` do.
"""
