"""Lets `python -m islctl` run the command."""

from . import main

main()
