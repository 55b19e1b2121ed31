"""Prints docs/cli.md from the commands' own help. `make docs` runs it."""

import inspect

import click

from islctl.core.main import islctl

HEAD = """\
# Command line

<!-- Generated from the commands' help by `make docs`. -->

See also [how values are spelled](board-file.md#values) and [JSON and exit status](json.md).
"""


def commands(group=islctl, path=()):
    """Each command that the help lists, with the words that lead to it after `islctl`."""
    yield path, group
    for name in group.list_commands(None) if isinstance(group, click.Group) else ():
        yield from commands(group.get_command(None, name), (*path, name))


def help_parts(command):
    """The paragraphs of a command's help, and its example."""
    text, example = inspect.cleandoc(command.help).split("\b\nExample:")
    return text.strip(), example.strip()


def value_name(parameter):
    """What stands for a parameter's value in the reference, such as FILE or bash/zsh/fish."""
    if isinstance(parameter.type, click.Choice) and not parameter.metavar:
        return "/".join(parameter.type.choices)
    if isinstance(parameter, click.Option):
        return (
            "" if parameter.is_flag else parameter.metavar or parameter.type.name.split()[0].upper()
        )
    return parameter.metavar or parameter.name.upper() + "..." * (parameter.nargs < 0)


def section(path, command):
    """One command's Markdown: its usage, help, example and table of options."""
    words = ["islctl", *path]
    for argument in (param for param in command.params if isinstance(param, click.Argument)):
        name = value_name(argument).replace("[", "").replace("]", "")
        words.append(name if argument.required else f"[{name}]")
    text, example = help_parts(command)
    heading = f"{'#' * max(len(path) + 1, 2)} `{' '.join(words)}`"
    lines = [heading, "", text, "", f"    {example}", ""]
    if options := [param for param in command.params if isinstance(param, click.Option)]:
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
