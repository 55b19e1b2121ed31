"""Writes a man page for each command of islctl, from its help, into the folder given.

The Debian build runs it. The click-man package cannot be used instead, as it sees neither the
commands that are loaded on demand nor the shared options.
"""

import inspect
import os
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from isl_drivers import __version__

from .core.main import islctl

MANUAL = "/usr/share/doc/isl-drivers/README.md"


class Roff(click.HelpFormatter):
    """A help formatter that writes roff, the markup of man pages, so a page matches --help."""

    def write_usage(self, prog: str, args: str = "", prefix: str | None = None) -> None:
        self.write(f".SH SYNOPSIS\n.B {escape(prog)}\n{escape(args)}\n.SH DESCRIPTION\n")

    def write_heading(self, heading: str) -> None:
        self.write(f".SH {heading.upper()}\n")

    def write_paragraph(self) -> None:
        """Write no blank line: roff itself puts space before a heading or a paragraph."""

    def write_text(self, text: str) -> None:
        for paragraph in text.split("\n\n"):
            if paragraph.startswith("\b\nExample:\n"):
                example = inspect.cleandoc(paragraph.removeprefix("\b\nExample:"))
                self.write(f".SH EXAMPLE\n.EX\n{escape(example)}\n.EE\n")
            elif paragraph.startswith("\b\n"):  # click's mark for lines that must stay as they are
                self.write(f".PP\n.nf\n{escape(paragraph[2:])}\n.fi\n")
            else:
                self.write(f".PP\n{escape(paragraph)}\n")

    def write_dl(self, rows: Iterable[tuple[str, str]], *_: int, **__: int) -> None:
        for term, meaning in rows:
            self.write(f".TP\n\\fB{escape(term)}\\fR\n{escape(meaning)}\n")


def escape(text: str) -> str:
    """Escape text so that roff prints it unchanged, and a command can be pasted from the page."""
    special = {"\\": "\\e", "-": "\\-", "'": "\\(aq", "`": "\\(ga", "^": "\\(ha", "~": "\\(ti"}
    lines = text.translate(str.maketrans(special)).splitlines()
    return "\n".join(f"\\&{line}" if line.startswith(".") else line for line in lines)


def children(context: click.Context) -> Iterator[click.Context]:
    """A context for each of a group's listed subcommands."""
    group = context.command
    if not isinstance(group, click.Group):
        return
    for name in group.list_commands(context):
        if command := group.get_command(context, name):
            yield click.Context(command, parent=context, info_name=name)


def title(context: click.Context) -> str:
    return context.command_path.replace(" ", "-")


def page(context: click.Context) -> str:
    """One command's man page. $SOURCE_DATE_EPOCH sets its date, for reproducible builds."""
    built = time.gmtime(int(os.environ.get("SOURCE_DATE_EPOCH", time.time())))
    date = time.strftime("%Y-%m-%d", built)
    summary = context.command.get_short_help_str(limit=200).removesuffix(".")
    roff = Roff(width=200)
    roff.write(f'.TH {title(context).upper()} 1 {date} "isl-drivers {__version__}"\n.nh\n.ad l\n')
    roff.write(f".SH NAME\n{escape(title(context))} \\- {escape(summary)}\n")
    context.command.format_help(context, roff)
    roff.write_heading("See also")
    for related in filter(None, (context.parent, *children(context))):
        roff.write(f".BR {escape(title(related))} (1),\n")
    roff.write(f"and the manual, which starts at\n.IR \\%{escape(MANUAL)} .\n")
    return roff.getvalue()


def write_pages(context: click.Context, folder: Path) -> None:
    """Write the pages of a command and of all the commands under it."""
    (folder / f"{title(context)}.1").write_text(page(context), encoding="utf-8")
    for child in children(context):
        write_pages(child, folder)


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir(parents=True, exist_ok=True)
    write_pages(click.Context(islctl, info_name="islctl"), target)
