"""A driver for each chip. A driver is given its bus and pins, and sends nothing until it is called.

`pmic`, `isl24201`, `el5625` and `isl97635a` each have:

    protocol.py   the datasheet: addresses, registers, waits and sequences, with no state or I/O
    driver.py     the class that users call
    entry.py      its keys and settings in a board file, and its status

The rest is what they share. Read `steps` first, which plays a protocol's sequences; then `state`,
which is what each chip should hold; then `chip`, the drivers' base class.
"""
