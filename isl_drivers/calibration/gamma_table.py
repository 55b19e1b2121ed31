"""Reading and writing gamma tables.

The code is in `formats.gamma_table`. This module keeps the import path that was released.
"""

from .formats.gamma_table import UNITS, GammaTable, read_gamma_table, write_gamma_table

__all__ = ["UNITS", "GammaTable", "read_gamma_table", "write_gamma_table"]
