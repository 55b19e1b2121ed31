"""The files that users bring: gamma tables, V-T curves and oscilloscope captures."""
