"""The `islctl` command. Its interface is the command line: nothing here is meant for import."""

from ._main import main

__all__ = ["main"]
