"""Reads the files that users bring: gamma tables, V-T curves and oscilloscope captures.

They come from datasheets, spreadsheets and instruments, and one rule reads them all. The table is
the block of rows that hold numbers. The rows just above it are its headings. A column is chosen by
an option, by its heading, or because no other could be meant. Anything else is refused, naming the
cause and the option that settles it. docs/tables.md gives the details.

    _cells              the number, the words or the unit in one cell
    _rows, workbook     a text file or a workbook as rows of cells
    _layout             which rows are the block, and which its headings
    tables              the `Table` that they make, and the choice of a column

Three readers take their columns from a `Table`:

    gamma_table         a code for each output of an EL5625, with `_gamma_values`
    vt_file             a panel's transmittance against the voltage across a pixel
    waveform_file       light against time, with `_capture_samples`, `_capture_times` and `_wav`

The words that they look for in headings are in `words.toml`. Samples in comments show one row of a
file to a line, or rows with a slash between them.
"""
