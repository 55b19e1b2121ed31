"""A made-up chip, the XY100 panel heater. Copy this folder into `chips` to start a real one."""
