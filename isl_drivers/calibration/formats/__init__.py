"""Reads the files that users bring: gamma tables, V-T curves and oscilloscope captures.

These come from datasheets, spreadsheets and instruments, so they have no fixed layout. The readers
work the layout out, report what they used, and refuse a file that could be read in two ways.
docs/tables.md lists the rules.

Every reader starts with `tables`, which turns the file's bytes into a `Table` of text
cells under headings. The rest depends on what the table is for:

`gamma_table.read_gamma_table` gives a code for each output of an EL5625.
    1. `_gamma_layout` recognises the table, and finds the column that names the channels.
    2. `_gamma_columns` chooses the columns with the values to load, and their units.
    3. `_gamma_channels` maps each row's label, such as `V1` or `OUTA`, to an output.
    4. `_gamma_values` parses each cell as a code or a voltage, and the driver checks its range.

`vt_file.read_vt` gives a `VTCurve`, a panel's transmittance against the voltage across a pixel.
    1. `_vt_columns` recognises the table, and chooses the voltage and light columns.
    2. `vt_file` converts them to volts of amplitude and to linear light.
    3. `_vt_runs` checks that repeated sweeps are the same curve.

`waveform_file.read_waveform` gives a `Waveform`, light against time.
    1. `_capture_layout` finds the samples in the first lines, and chooses the time and the light.
    2. `_capture_settings` reads what the instrument says of them, such as their rate.
    3. `_capture_times` finds the unit of the times, or the rate if they are missing or rounded.
    4. `_capture_samples` reads all the rows in blocks, and `waveform_file` averages them down.
    A WAV file goes through `_wav` instead.

`spreadsheets` goes the other way, and writes rows as CSV, TSV or xlsx.
"""
