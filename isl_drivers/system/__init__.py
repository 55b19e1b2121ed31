"""The Linux system around a board: installing the service, and diagnosing the set-up.

It has no public Python API. Use `islctl install`, `uninstall` and `doctor`.
"""
