"""Tables as people and instruments keep them, read in four steps that every reader shares.

1. Cells: `_text` and `_workbook` turn a file into rows of text.
2. The table: `_layout` finds its headings and its body, down or across, and `_rivals`
   whether there is only one.
3. Columns: `_headings` gives each a name and a unit, and the reader says which it needs.
4. Values: `_numbers` reads them.

Nothing here knows a chip or a panel. A reader describes its tables with a `TableKind`.
"""

from ._cells import Row, StoredNumber, UnsavedFormula
from ._files import read_table
from ._headings import PEAK_TO_PEAK, VOLTAGE, Heading, Vocabulary
from ._kind import Limits, TableKind
from ._numbers import (
    DECIMAL_MARKS,
    count_numbers,
    decimal_mark,
    is_number,
    read_number,
    split_number,
)
from ._source import Source, UsedColumn
from ._table import Column, ColumnChoice, Table
from ._units import Quantity, Unit, unit_named

__all__ = [
    "DECIMAL_MARKS",
    "PEAK_TO_PEAK",
    "VOLTAGE",
    "Column",
    "ColumnChoice",
    "Heading",
    "Limits",
    "Quantity",
    "Row",
    "Source",
    "StoredNumber",
    "Table",
    "TableKind",
    "Unit",
    "UnsavedFormula",
    "UsedColumn",
    "Vocabulary",
    "count_numbers",
    "decimal_mark",
    "is_number",
    "read_number",
    "read_table",
    "split_number",
    "unit_named",
]
