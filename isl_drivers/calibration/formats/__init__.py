"""Reads the files that users bring: gamma tables, V-T curves and oscilloscope captures.

They come from datasheets, spreadsheets and instruments, and one rule reads them all. The table is
the block of rows that hold numbers. The rows just above it are its headings. A column is chosen by
an option, by its heading, or because no other could be meant. Anything else is refused, naming the
cause and the option that settles it. docs/tables.md gives the details.

    _cells              the number, the words or the unit in one cell
    _rows, workbook     a text file or a workbook as rows of cells
    _layout             where the block starts, and its headings
    _block              the checks that no row of it is lost or misplaced
    tables              the `Table` that they make, and the choice of a column
    sheets              the way through those, from a file and its options to a `Table`

Three readers take their columns from a `Table`:

    gamma_table         a code for each output of an EL5625, with `_gamma_banks` and `_gamma_cells`
    vt_file             a panel's transmittance against the voltage across a pixel
    waveform_file       light against time, with `_capture_samples`, `_capture_times` and `_wav`

Every file goes through the same six steps, and none goes back to an earlier one. For this file:

    Panel 7, 25 C
    Pin;Symbol;Value (V);;
    ;;Min;Typ;Max
    12;V1;12,5;12,6;12,7
    13;V2;11,7;11,8;11,9
    14;AVDD;;13,5;

1. The separator is the one that gives the most numbers: `;`. (`_rows`)
2. The first row of the commonest kind, `12;V1;...`, is taken as typical of the block. (`_layout`)
3. The headings are the nearest text over that row, and any rows that it needs, joined downwards:
   `Pin`, `Symbol`, `Value (V) Min` and so on. The first row is left as a remark. (`_layout`)
4. The cells show the decimal mark, and each column gets a unit from its heading. (`tables`)
5. The reader lists the columns that could play each role, and narrows the list by `prefer`, from
   the surest sign to the least. Exactly one must be left: `Symbol`, and then `Typ`.
6. Each row is read, or left out with a reason that the user is told (`AVDD`), or refused.

A remark never chooses a column. It can give a capture its rate or its unit, and it can stop a
reading that it makes doubtful, as "peak to peak" does over a column of plain volts.

`says(text, "light")` looks for the words that `words.toml` lists under `light`. Samples in
comments show one row of a file to a line, or rows with a slash between them.
"""
