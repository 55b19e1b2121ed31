"""The released name of `formats.gamma_table`."""

from .formats.gamma_table import UNITS, GammaTable, read_gamma_table, write_gamma_table

__all__ = ["UNITS", "GammaTable", "read_gamma_table", "write_gamma_table"]
