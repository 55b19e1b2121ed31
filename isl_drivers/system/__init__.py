"""Setting up Linux for a board: installing the systemd service, and diagnosing the set-up.

This package has no public Python API. Use `islctl install`, `uninstall` and `doctor`.
"""
