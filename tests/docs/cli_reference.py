"""Prints docs/cli.md from the commands' own help. `make docs` runs it."""

import inspect

import click

from islctl.core.main import islctl
from islctl.core.parsing import _SHARED

HEAD = """\
# Command line

<!-- Generated from the commands' help by `make docs`. -->

See also [how values are spelled](board-file.md#values) and [JSON and exit status](json.md).
"""


def commands(group=islctl, path=()):
    yield path, group
    for name in group.list_commands(None) if isinstance(group, click.Group) else ():
        if not (command := group.get_command(None, name)).hidden:
            yield from commands(command, (*path, name))


def help_parts(command):
    """The paragraphs of a command's help, and its example."""
    text, example = inspect.cleandoc(command.help).split("\b\nExample:")
    return text.strip(), example.strip()


def value_name(parameter):
    if isinstance(parameter.type, click.Choice) and not parameter.metavar:
        return "/".join(parameter.type.choices)
    if isinstance(parameter, click.Option):
        return (
            "" if parameter.is_flag else parameter.metavar or parameter.type.name.split()[0].upper()
        )
    return parameter.metavar or parameter.name.upper() + "..." * (parameter.nargs < 0)


def section(path, command):
    words = ["islctl", *path]
    for argument in (each for each in command.params if isinstance(each, click.Argument)):
        name = value_name(argument).strip("[]")
        words.append(name if argument.required else f"[{name}]")
    text, example = help_parts(command)
    lines = [
        f"{'#' * max(len(path) + 1, 2)} `{' '.join(words)}`",
        "",
        text,
        "",
        f"    {example}",
        "",
    ]
    options = [each for each in command.params if isinstance(each, click.Option)] + (
        [] if path else _SHARED
    )
    if options:
        lines += ["| Option | Meaning [default] |", "|---|---|"]
        for option in options:
            spelled = f"{', '.join(option.opts)} {value_name(option)}".strip()
            lines.append(f"| `{spelled}` | {option.help}{' Required.' * option.required} |")
        lines.append("")
    return "\n".join(lines)


def reference():
    return "\n".join([HEAD, *(section(path, command) for path, command in commands())])


if __name__ == "__main__":
    print(reference(), end="")
