"""Command classes that take the shared options anywhere, and parameter types."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from itertools import pairwise
from typing import Any

import click

from isl_drivers import InputError, IslError
from isl_drivers.board import read_board
from isl_drivers.chips.catalogue import ENTRIES
from isl_drivers.messages import unknown
from isl_drivers.units import parse_quantity

from .session import Session, default_board

UDEV_HELPER = "uses-gpio-chip"  # a command that only udev rules call

pass_session = click.make_pass_decorator(Session)


class _File(click.ParamType):  # type: ignore[type-arg]  # not generic in click 8.1
    """A path that the shell completes. The library reads it, and explains what fails."""

    name = "path"

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[Any]:
        return click.Path().shell_complete(ctx, param, incomplete)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value


FILE = _File()


def printing(*names: str, text: Callable[[click.Context], str], help: str) -> click.Option:
    """A flag like click's own --help and --version, whose translation costs every start 1 ms."""

    def show(context: click.Context, _: click.Parameter, asked: bool) -> None:
        if asked and not context.resilient_parsing:
            click.echo(text(context))
            context.exit()

    return click.Option(
        names, is_flag=True, is_eager=True, expose_value=False, callback=show, help=help
    )


_HELP = printing("-h", "--help", text=click.Context.get_help, help="Show this message and exit.")


def _keep(context: click.Context, parameter: click.Parameter, value: object) -> None:
    if value is not None and value is not False:
        setattr(context.ensure_object(Session), str(parameter.name), value)


def _device_names(context: click.Context, _: click.Parameter, start: str) -> list[str]:
    session = context.ensure_object(Session)
    with suppress(IslError):
        board = read_board(session.board_file or default_board(session.sim))
        return [name for name in board.devices if name.startswith(start)]
    return []


def chip_names(_: click.Context, __: click.Parameter, start: str) -> list[str]:
    return [name.lower() for name in ENTRIES if name.startswith(start.upper())]


def _shared(*names: str, **details: Any) -> click.Option:
    return click.Option(names, expose_value=False, callback=_keep, **details)


_SHARED = [
    _shared(
        *("-b", "--board", "board_file"),
        type=FILE,
        metavar="FILE",
        help="Board file [$ISLCTL_BOARD, then /etc/islctl/board.toml].",
    ),
    _shared(
        "--chip",
        metavar="CHIP",
        shell_complete=chip_names,
        help="One chip, in place of a board file.",
    ),
    _shared("--i2c", metavar="BUS", help="Its bus: a number, a path or an adapter name."),
    _shared("--spi", metavar="NODE", help="Its spidev node."),
    _shared(
        *("-d", "--device"),
        metavar="NAME",
        shell_complete=_device_names,
        help="The device, where several could be meant.",
    ),
    _shared("--sim", is_flag=True, help="Use simulated chips, which keep their state."),
    _shared("--json", is_flag=True, help="Print one JSON document."),
    _shared("--trace", is_flag=True, help="Print each transfer to stderr."),
    _shared("--dry-run", is_flag=True, help="Print the writes and make none."),
]


def spelled_out(arguments: Sequence[str]) -> list[str]:
    """-b and -d in full. On its way to a short option, click loads difflib to suggest long ones."""
    long = {"-b": "--board", "-d": "--device"}
    flags = [name for option in _SHARED if option.is_flag for name in option.opts]
    spelled = list(arguments)
    for index, (before, each) in enumerate(pairwise(["", *arguments])):
        if each == "--":
            break
        if before in flags or not before.startswith("-"):  # or else it could be a value
            spelled[index] = long.get(each, each)
    return spelled


class Command(click.Command):
    def get_help_option(self, ctx: click.Context) -> click.Option:
        return _HELP

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *_SHARED]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """The shared options are listed once, in `islctl --help`."""
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        shown = [each for each in options if not (ctx.parent and each in _SHARED)]
        records = [record for each in shown if (record := each.get_help_record(ctx))]
        if ctx.parent:
            records.append(("-b, -d, --sim ...", "The shared options: see `islctl --help`."))
        with formatter.section("Options"):
            formatter.write_dl(records)


class ValueCommand(Command):
    """A command whose argument may be a step down, which click would take for an option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        steps = tuple(f"-{first}" for first in "0123456789.,")
        spelled = [f"−{each[1:]}" if each.startswith(steps) else each for each in args]
        return super().parse_args(ctx, spelled)


class Group(Command, click.Group):
    command_class = Command

    def __init__(self, *args: Any, lazy: Mapping[str, str] | None = None, **details: Any) -> None:
        """`lazy` gives, for a command's name, the module that defines it."""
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
        if cmd_name not in self._lazy:
            if cmd_name not in self.commands and not ctx.resilient_parsing:
                names = [name for name in self.list_commands(ctx) if name != UDEV_HELPER]
                raise unknown("command", cmd_name, names)
            return self.commands.get(cmd_name)
        module = import_module(f"islctl.commands.{self._lazy[cmd_name]}")
        command: click.Command = getattr(module, cmd_name.replace("-", "_"))
        return command

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_options(ctx, formatter)
        self.format_commands(ctx, formatter)


class AnyCase(click.Choice):  # type: ignore[type-arg]  # not generic in click 8.1
    """A choice in any letter case. Click's own spells the choices differently in each version."""

    def __init__(self, choices: Iterable[str]) -> None:
        self._values = {each.casefold(): each for each in choices}
        super().__init__([str(each) for each in self._values.values()])

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return self._values.get(str(value).casefold()) or super().convert(value, param, ctx)

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[Any]:
        offers = super().shell_complete(ctx, param, "")
        return [each for each in offers if each.value.casefold().startswith(incomplete.casefold())]


class Quantity(click.ParamType):  # type: ignore[type-arg]  # not generic in click 8.1
    """A value such as 300ms or 7.5k, in SI units."""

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
VOLTS = Quantity("V", "volts")
