"""Arithmetic on readings and samples: flicker, curves, fits and targets. It does no I/O."""
