"""Options that several commands share: on a table file, the source driver and the target."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

from isl_drivers import InputError, MeterError
from isl_drivers.board.panel import PanelConfig, channel_list, tap_list, tone_target
from isl_drivers.calibration import Source
from isl_drivers.calibration.meters.luminance import CANDELAS, take_luminance
from islctl.core.parsing import VOLTS, AnyCase
from islctl.core.session import Session

F = TypeVar("F", bound=Callable[..., Any])


class Parsed(click.ParamType):  # type: ignore[type-arg]  # not generic in click 8.1
    """A value that the library reads, as it does in a board file."""

    def __init__(self, parse: Callable[[Any], object], name: str) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value)
        except InputError as error:
            self.fail(f"{error.message} {error.hint}", param, ctx)


def options(*each: Callable[[F], F]) -> Callable[[F], F]:
    def add(command: F) -> F:
        for option in reversed(each):
            command = option(command)
        return command

    return add


def choice(name: str, words: Iterable[str], text: str) -> Callable[[F], F]:
    return click.option(name, type=AnyCase(words), help=text)


def column(name: str, text: str) -> Callable[[F], F]:
    return click.option(name, metavar="COLUMN", help=f"{text}: a heading, or a number from 1.")


def _candelas(text: str) -> float:
    try:
        value, unit = take_luminance(lambda: text)
    except MeterError:
        value, unit = 0, ""
    if value <= 0 or unit not in ("", CANDELAS):
        raise InputError(f"{text!r} is not a luminance.", "Write it like 350 or 350cd/m2.")
    return value


place_options = options(
    click.option("--sheet", metavar="NAME", help="In a workbook with several tables."),
    click.option("--rows", metavar="FIRST-LAST", help="The rows of the file that hold the table."),
)
driver_options = options(
    click.option("--taps", type=Parsed(tap_list, "list"), help="The source driver's tap greys."),
    click.option("--centre", "--center", type=VOLTS, help="Midway between the polarities."),
    click.option(
        "--channels", type=Parsed(channel_list, "list"), help="From the highest voltage down [A-R]."
    ),
)
target_options = options(
    click.option(
        *("--target", "--gamma", "target"),
        type=Parsed(tone_target, "target"),
        help="A gamma, srgb, bt1886 or dicom [2.2].",
    ),
    click.option(
        "--white-luminance",
        type=Parsed(_candelas, "cd/m2"),
        help="For dicom, where the light is not measured in cd/m2.",
    ),
)


def take_panel(session: Session, choices: dict[str, Any]) -> PanelConfig:
    """The board file's [panel] under these options, which are removed from a command's."""
    given = {key: choices.pop(key, None) for key in ("taps", "centre", "channels", "target")}
    return session.config.panel._replace(**{k: v for k, v in given.items() if v is not None})


def show_source(session: Session, source: Source) -> None:
    session.document.setdefault("sources", []).append(source.as_json())
    click.echo(f"Read {source}", err=True)
