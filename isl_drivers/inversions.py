"""LCD inversion schemes: which sub-pixels are driven with the same polarity in a frame.

The flicker patterns and the simulated panel both use this table. It is worked out from the schemes'
names, and is not from a standard.
"""

from collections.abc import Callable

# For each scheme, a function of a sub-pixel's column (3 * x + colour) and row. Its result is even
# for one polarity and odd for the other.
POLARITY: dict[str, Callable[[int, int], int]] = {
    "frame": lambda column, row: 0,
    "row": lambda column, row: row,
    "column": lambda column, row: column,
    "dot": lambda column, row: column + row,
    "2-dot": lambda column, row: column + row // 2,
    "1+2-dot": lambda column, row: column + (row + 1) // 2,
}
INVERSIONS = tuple(POLARITY)
