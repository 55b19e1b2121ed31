"""The click classes, options and parameter types that islctl's commands are built from.

Every command and group accepts the top-level command's options, such as --board and --json, so
they may come before or after a command's name. Their values go to the `Session`.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import Any

import click

from isl_drivers import InputError
from isl_drivers.chips.catalogue import ENTRIES
from isl_drivers.messages import unknown
from isl_drivers.units import parse_quantity

from .session import Session

Decorator = Callable[[Any], Any]

# A path that the shell completes. It is not checked here: the library explains failures better.
FILE = click.Path(readable=False)


def option(usage: str, text: str, **details: Any) -> Decorator:
    """Declare an option as its help shows it, such as "-o --output PATH".

    A last word that starts with a capital names the value. The shell completes a FILE, a PATH or a
    DIR. With neither that word nor a `type`, the option is a flag. The other words go to
    `click.option`, so one with no hyphen renames the parameter, as in "--from from_ VOLTS".
    """
    words = usage.split()
    if words[-1] in ("FILE", "PATH", "DIR"):
        details["type"] = FILE
    if words[-1][0].isupper():
        details["metavar"] = words.pop()
    elif "type" not in details:
        details["is_flag"] = True
    return click.option(*words, help=text, **details)


def session_option(usage: str, text: str, **details: Any) -> Decorator:
    """Declare an option whose value goes to the `Session`, and not to the command's function."""
    return option(usage, text, expose_value=False, callback=_store_in_session, **details)


def _store_in_session(context: click.Context, parameter: click.Parameter, value: object) -> None:
    if value is not None and value is not False:  # a command must not undo what its group stored
        setattr(context.ensure_object(Session), str(parameter.name), value)


def joined(*decorators: Decorator) -> Decorator:
    """Join decorators into one, which adds their options in this order."""

    def add(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return add


def given(options: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """Return the options that the user gave: among those named, or else among all."""
    return {name: options[name] for name in names or options if options[name] is not None}


def chip_names(_: click.Context, __: click.Parameter, start: str) -> list[str]:
    """Shell completions for a chip's name."""
    return [name.lower() for name in ENTRIES if name.startswith(start.upper())]


class Command(click.Command):
    """A command that accepts -h and the shared options. Its function is given the `session`."""

    def invoke(self, ctx: click.Context) -> Any:
        ctx.params["session"] = ctx.ensure_object(Session)
        return super().invoke(ctx)

    def get_help_option_names(self, ctx: click.Context) -> list[str]:
        return ["-h", "--help"]

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        inherited = ctx.find_root().command.params if ctx.parent else []
        shared = [param for param in inherited if param.callback is _store_in_session]
        return [*super().get_params(ctx), *shared]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the options in the help. The shared ones are in full only in `islctl --help`."""
        options = [param for param in super().get_params(ctx) if isinstance(param, click.Option)]
        records = [record for each in options if (record := each.get_help_record(ctx))]
        if ctx.parent:
            records.append(("-b, -d, --sim ...", "The shared options: see `islctl --help`."))
        with formatter.section("Options"):
            formatter.write_dl(records)


def command(function: Callable[..., None]) -> click.Command:
    """Decorator that makes a `Command` of a function."""
    return click.command(cls=Command)(function)


class ValueCommand(Command):
    """A command whose argument may be negative, as in `vcom set -5`.

    Click would take that for an option. So the hyphen is replaced by a Unicode minus sign, which
    the library reads in the same way.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, [re.sub("^-(?=[0-9.,])", "−", arg) for arg in args])


class Group(Command, click.Group):
    """A group that can import a subcommand only when it is needed, to keep the start-up short.

    Args:
        lazy: For a subcommand's name, the module of `islctl.commands` that defines it. Its function
            is named for the words after `islctl`, such as `vcom_tune`.
    """

    command_class = Command

    def __init__(self, *args: Any, lazy: Mapping[str, str] | None = None, **details: Any) -> None:
        super().__init__(*args, **details)
        self._lazy = lazy or {}

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args and self.no_args_is_help and not ctx.resilient_parsing:
            # Click 8.1 would print the help and succeed.
            raise InputError("no command was given.", f"\n{ctx.get_help()}")
        return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*self.commands, *self._lazy]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in self._lazy:
            module = import_module(f"islctl.commands.{self._lazy[cmd_name]}")
            function = f"{self.name}_{cmd_name}".removeprefix("islctl_").replace("-", "_")
            loaded: click.Command = getattr(module, function)
            return loaded
        if cmd_name not in self.commands and not ctx.resilient_parsing:
            raise unknown("command", cmd_name, self.list_commands(ctx))
        return self.commands.get(cmd_name)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_options(ctx, formatter)
        self.format_commands(ctx, formatter)


class AnyCase(click.Choice):  # type: ignore[type-arg]  # not generic in click 8.1
    """A choice that may be typed in any letter case.

    Click has `case_sensitive=False`, but then each version prints the choices differently.
    """

    def __init__(self, choices: Iterable[str]) -> None:
        self._values = {choice.casefold(): choice for choice in choices}
        super().__init__([str(choice) for choice in self._values.values()])

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return self._values.get(str(value).casefold()) or super().convert(value, param, ctx)

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[Any]:
        offers = super().shell_complete(ctx, param, "")
        return [item for item in offers if item.value.casefold().startswith(incomplete.casefold())]


class Quantity(click.ParamType):  # type: ignore[type-arg]  # not generic in click 8.1
    """A number with an optional SI prefix and unit, such as 300ms or 7.5k.

    Args:
        unit: The unit that the result is in, such as "s".
        name: What the help calls the value.
        least: If given, the value must be from this to 1e6.
    """

    def __init__(self, unit: str, name: str, *, least: float | None = None) -> None:
        self.name = name
        self._unit = unit
        self._least = least

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            amount = parse_quantity(value, self._unit)
        except InputError as error:
            self.fail(f"{error.message} {error.hint}", param, ctx)
        if self._least is not None and not self._least <= amount <= 1e6:
            self.fail(f"{value} is not from {self._least:g} to 1e6 {self._unit}.", param, ctx)
        return amount


DURATION = Quantity("s", "time", least=0)


def string_numbers(words: tuple[str, ...]) -> list[int]:
    """The numbers of the LED strings that arguments such as `0-3,5` or `all` name.

    Raises:
        InputError: A word is not a number or a rising range within 0 to 5.
    """
    numbers: list[int] = []
    for word in " ".join(words).lower().replace("all", "0-5").replace(",", " ").split():
        match = re.fullmatch("([0-5])(?:-([0-5]))?", word)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else None
        if not span:
            raise InputError(f"{word!r} names no LED string.", "Write them like 0,1,2 or 0-4.")
        numbers += span
    return numbers


def assignments(words: Iterable[str], what: str, example: str) -> dict[str, str]:
    """The values in arguments such as `A=12.1V`, by their names in upper case.

    Args:
        what: What the help calls such a name, as in "CHANNEL".
    """
    values: dict[str, str] = {}
    for word in words:
        if word.count("=") != 1:
            raise InputError(f"{word!r} is not {what}=VALUE.", f"Write it like {example}.")
        name, value = (part.strip() for part in word.split("="))
        if name.upper() in values:
            raise InputError(f"{name} is given twice.", "Remove one.")
        values[name.upper()] = value
    return values
