"""Finds the table in a text file or workbook, however a person or an instrument laid it out.

This package is shared by the gamma, V-T and waveform readers, and knows nothing of chips or panels.
A reader describes its tables with a `TableKind`, and calls `read_table` (in `_read`), which goes:

1. Bytes to rows of text. `_workbook` reads the sheets of an xlsx file. For a text file,
   `_code_pages` decodes it and `_text` finds the delimiter. Either way the result is a `Grid` of
   `Row`s (`_cells`).
2. Rows to a `Table`. `_layout` separates the title, the header and the body, and transposes a table
   that runs across the page. `_ambiguous` refuses rows that may be two tables.

The reader then works on that `Table` (`_table`):

3. It chooses its columns. `_headings` finds the words and the unit in each heading, and `_units`
   lists the units.
4. It reads their values. `_numbers` parses a cell, with either decimal mark.
5. It reports which columns it used and what it left out, as a `Source` (`_source`).

A capture may be too long to hold. `_stream` takes steps 1 and 2 on its first lines only, and hands
on the rest in blocks, whose numbers `_bulk` parses many lines at a time.

Terms used here:

- The *header* is the row or rows that name the columns. A *heading* is the name of one column.
- The *title* is all the text above the header. An instrument's list of settings there is a
  *preamble*. A *caption* is a row with a single cell, within the body or below it.
- The *margin* is the first column that a row of data fills.
- A table runs *down* if each entry is a row, and *across* if each entry is a column.
"""

from ._bulk import parse_columns
from ._cells import Row, UnsavedFormula
from ._headings import PEAK_TO_PEAK, VOLTAGE, Heading, Vocabulary
from ._kind import TableKind
from ._numbers import (
    DECIMAL_MARKS,
    count_numbers,
    is_number,
    number_columns,
    read_number,
    split_number,
)
from ._read import check_option, read_table
from ._source import Source, UsedColumn, name_ranges
from ._stream import Block, TableStream, join_chunks
from ._table import Column, ColumnChoice, Table
from ._units import VOLT, Quantity, Unit, is_unit, unit_named

__all__ = [
    "DECIMAL_MARKS",
    "PEAK_TO_PEAK",
    "VOLT",
    "VOLTAGE",
    "Block",
    "Column",
    "ColumnChoice",
    "Heading",
    "Quantity",
    "Row",
    "Source",
    "Table",
    "TableKind",
    "TableStream",
    "Unit",
    "UnsavedFormula",
    "UsedColumn",
    "Vocabulary",
    "check_option",
    "count_numbers",
    "is_number",
    "is_unit",
    "join_chunks",
    "name_ranges",
    "number_columns",
    "parse_columns",
    "read_number",
    "read_table",
    "split_number",
    "unit_named",
]
