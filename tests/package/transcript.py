"""Prints the output that depends on click: each command's help, and its errors for bad arguments.

`make test-oldest` compares this between the oldest click and the newest.
"""

import io
import os
import re
import sys
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout

import click

from islctl.core.main import run
from tests.docs.cli_reference import commands

BAD_OPTIONS = [["--nonsense"], ["-Z"], ["--jsno"], ["--tra"], ["--sim=1"], ["--board"], ["-b"]]
BAD_VALUES = ["nonsense", "", "-1"]


def lines(command):
    """The argument lists to try on one command. None of them gets as far as a chip."""
    yield from (["--help"], ["-h"], *BAD_OPTIONS)
    if isinstance(command, click.Group):
        yield from ([], ["nonsense"], ["--"], ["--", "--nonsense"])
        return
    arguments = [param for param in command.params if isinstance(param, click.Argument)]
    if any(param.required for param in command.params):
        yield []
    if all(param.nargs > 0 for param in arguments):
        valid = [str(getattr(param.type, "choices", ["1"])[0]) for param in arguments]
        yield from ([*valid, "one"], [*valid, "one", "two"])
    for parameter in command.params:
        flag = [] if parameter in arguments else [parameter.opts[-1]]
        if flag:
            yield [f"{flag[0]}=1"] if parameter.is_flag else flag
        if parameter.type.name not in ("text", "path", "boolean"):
            yield from ([*flag, value] for value in BAD_VALUES)


def show(words):
    print("$ islctl", words)
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as errors:
        status = run(words)
    text = f"{output.getvalue()}stderr: {errors.getvalue()}status: {status}"
    print(re.sub("No such option.*", "No such option", text))  # its wording varies by version


def main():
    os.environ.update(ISLCTL_STATE_DIR="state", ISLCTL_BOARD="no-board.toml", COLUMNS="80")
    sys.stdin = io.StringIO()
    show(["--version"])
    for path, command in commands():
        for words in lines(command):
            show([*path, *words])
            show(["--sim", "--dry-run", "--json", *path, *words])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        main()
