"""The man pages that the Debian package installs."""

import click

from islctl._man_pages import escape, write_pages
from islctl.core.main import islctl
from tests.docs.cli_reference import commands


def test_every_command_has_a_page_with_its_options_and_its_example(tmp_path):
    write_pages(click.Context(islctl, info_name="islctl"), tmp_path)
    pages = {page.stem: page.read_text() for page in tmp_path.glob("*.1")}
    for path, command in commands():
        text = pages.pop("-".join(["islctl", *path])).replace("\\-", "-")
        options = [param for param in command.params if isinstance(param, click.Option)]
        assert [option.opts for option in options if option.opts[-1] not in text] == []
        assert ".SH EXAMPLE\n.EX\n" in text and "\b" not in text
    assert pages == {}  # hidden commands have none


def test_help_is_never_taken_for_roff():
    assert escape(".csv or \\n\n'x' -b") == "\\&.csv or \\en\n\\(aqx\\(aq \\-b"
