"""The session: what one run of islctl was asked for, its board, and what it has to report."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import click

from isl_drivers import Board, InputError, IslError
from isl_drivers.board import BoardConfig, outputs, read_board
from isl_drivers.board.config import DEFAULT_PATH, DEMO_PATH, lone_chip
from isl_drivers.chips.device import Device, Report
from isl_drivers.transport import Transfer

from . import render

if TYPE_CHECKING:
    from .trace import Tracer

PROBLEM_FOUND = 3

Reports = dict[str, Report]  # by device name
Render = Callable[[Reports], str]


def default_board(simulated: bool) -> str:
    """Return the path of the board file to use where the command line names none."""
    fallback = DEMO_PATH if simulated and not os.path.exists(DEFAULT_PATH) else DEFAULT_PATH
    return os.environ.get("ISLCTL_BOARD") or fallback


class Session:
    """One run of islctl. Every command is given it, and does all its output through it.

    The parser fills in the attributes just below, from the shared options and --yes. A command
    prints text with `say`, and puts the same facts into `document`, which `finish` prints as JSON.
    """

    board_file: str | None = None
    chip: str | None = None
    i2c: str | None = None
    spi: str | None = None
    device: str | None = None
    sim = trace = dry_run = force = yes = False

    def __init__(self, arguments: Sequence[str] = ()) -> None:
        self.json = "--json" in arguments  # known before parsing, so that a usage error is JSON too
        self.document: dict[str, Any] = {}
        self.monitoring = False  # the command prints its own lines, and is meant to hold the pins
        self.transfers: list[str] | None = None  # to note each, give a list before `board` opens
        self._now = time.monotonic  # or a simulator's clock
        self._status = 0
        self._errors: list[IslError] = []

    @cached_property
    def config(self) -> BoardConfig:
        """The board file, or the one chip that `--chip` and its bus describe."""
        given = {"i2c": self.i2c, "spi": self.spi}
        buses = {key: bus for key, bus in given.items() if bus is not None}
        if self.chip is None and not buses:
            path = default_board(self.sim) if self.board_file is None else self.board_file
            if path == DEFAULT_PATH and not os.path.exists(path):
                raise InputError(
                    f"there is no board file at {path}.",
                    "Write one with `islctl init`, name one with -b, or try --sim.",
                )
            return read_board(path)
        if self.board_file is not None or self.chip is None or len(buses) != 1:
            raise InputError("give either -b FILE, or --chip with one of --i2c and --spi.")
        return lone_chip(self.chip, buses, self.device)

    @cached_property
    def board(self) -> Board:
        """The board, opened on first use: real, simulated, or a copy for a dry run."""
        is_traced = self.trace or self.dry_run or self.transfers is not None
        trace = self.on_transfer if is_traced else None
        simulator = None
        if self.sim:
            from isl_drivers.sim import Simulator
            from isl_drivers.sim.store import folder_for

            folder = folder_for(self.config.path)
            simulator = Simulator(trace=None if self.dry_run else trace, folder=folder)
        if self.dry_run:
            self.document.update(dry_run=True, writes=[])
        board = Board.open(
            self.config, simulate=simulator or False, trace=trace, dry_run=self.dry_run
        )
        self._now = board.wiring.clock.now
        if unread := board.wiring.unread:
            self.warn(f"cannot read {', '.join(unread)}, so the dry run assumes power-up values.")
        self.warn(*board.recover())
        return board

    @cached_property
    def _tracer(self) -> "Tracer":
        from .trace import Tracer  # it loads every chip's protocol

        return Tracer()

    def names(self) -> list[str]:
        """Return the name of the device that -d gives, or else the names of all."""
        return self.board.select(None if self.device is None else [self.device])

    def matching(self, what: str, fits: Callable[[Device], object]) -> list[str]:
        """Return those of `names` whose devices `fits` accepts. None is an error about `what`."""
        return outputs.matching(self.board, self.device, what, fits)

    one = staticmethod(outputs.only_one)

    def say(self, text: str) -> None:
        """Print a line of the result, unless the result is to be JSON."""
        if not self.json:
            click.echo(text)

    def warn(self, *texts: str) -> None:
        """Print warnings on standard error, and add them to the JSON."""
        for text in texts:
            self.document.setdefault("warnings", []).append(text)
            click.echo(f"Warning: {text}", err=True)

    def refuse_one_device(self, reason: str) -> None:
        """Raise `InputError` if -d picks a device, for a command that acts on the whole board."""
        if self.device is not None and self.chip is None:
            raise InputError(reason, "Leave out -d.")

    def caution(self, name: str) -> None:
        """After a device was set, warn of anything that keeps the panel from showing it."""
        self.warn(*self.board.cautions(name))

    def write(self, path: str, writer: Callable[[], None]) -> None:
        """Make a file, unless this is a dry run."""
        self.document["path"] = path
        if not self.dry_run:
            writer()
        self.say_written()

    def say_written(self) -> None:
        """Name the file that the command has made, if it has made one."""
        if path := self.document.get("path"):
            self.say(f"{'Would write' if self.dry_run else 'Wrote'} {path}.")

    def confirm(self, question: str, otherwise: str = "nothing was stored") -> None:
        """Ask a question on standard error, and raise `InputError` unless the answer is yes.

        With --yes or --dry-run, nothing is asked.
        """
        if self.yes or self.dry_run:
            return
        click.echo(f"{question} [y/N] ", nl=False, err=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise InputError(f"not confirmed, so {otherwise}.", "--yes skips the question.")

    def fail(self, error: IslError, status: int = 0) -> None:
        """Keep an error to print at the end. The first one sets the exit status."""
        self._errors.append(error)
        self._status = self._status or status or (2 if isinstance(error, InputError) else 1)

    def problem(self, kind: str, message: str) -> None:
        """Note that the command worked and found something wrong, which exits with 3."""
        self.document.setdefault("error", {"kind": kind, "message": message})

    def report(self, name: str) -> Report:
        """Read a device's status. A dry run leaves out the EEPROM, as reading it takes a write."""
        return self.board.report(name, eeprom=not self.dry_run, origins=False)

    def report_written(self, name: str) -> Report:
        """Give a device's status just after a write, without reading again what that verified."""
        return self.board.report(name, eeprom=False, fresh=False, origins=False)

    def show_status(self, names: list[str], render: Render = render.devices) -> Reports:
        """Read these devices, and report on each."""
        reports, errors = self.board.reports(names, eeprom=not self.dry_run)
        return self.show(names, errors, reports.__getitem__, render)

    def show(
        self,
        names: Iterable[str],
        errors: dict[str, IslError] | None = None,
        read: Callable[[str], Report] | None = None,
        render: Render = render.devices,
        *,
        wrote: bool = True,
    ) -> Reports:
        """Report on each device, or on how it failed, as text and in the JSON.

        Args:
            errors: Those that the command's own work gave, by device.
            read: Gives the report of a device that has no error. By default, `report`.
            render: Turns the reports into text.
            wrote: Whether that work wrote anything. If so, an error exits with 1 even if it is bad
                input, because 2 promises that nothing was written.
        """
        reports = {}
        for name in names:
            report: Report = {"chip": self.config.devices[name].chip}
            error = (errors or {}).get(name)
            if not error:
                try:
                    report |= (read or self.report)(name)
                except IslError as failure:
                    error = failure
            if error:
                self.fail(error, 1 if errors is not None and wrote else 0)
                report["error"] = _error_json(error)
            reports[name] = report
        self.document.setdefault("devices", {}).update(reports)
        if reports:
            self.say(render(reports))
        return reports

    def finish(self) -> int:
        """Release the board, print what is left to print, and return the exit status."""
        dropped = self.board.close() if "board" in vars(self) else []
        for line in [] if self.monitoring else dropped:
            self.warn(
                f"enable line {line} is no longer driven, now that islctl has exited. "
                "Unless a resistor holds it high, run `sudo islctl install` or `islctl monitor`."
            )
        if "writes" in self.document:
            self.say("Dry run: nothing was written.")
        if self._errors:
            self.document["error"] = _error_json(self._errors[0])
        if not self.json:
            for error in self._errors:
                click.echo(f"Error: {error}", err=True)
        elif self._errors or (self.document and not self.monitoring):
            import json

            click.echo(json.dumps({"ok": "error" not in self.document, **self.document}))
        return self._status or (PROBLEM_FOUND if "error" in self.document else 0)

    def on_transfer(self, transfer: Transfer) -> None:
        """Pass a bus transfer on to `transfers`, `--trace` and `--dry-run`."""
        if self.transfers is not None:
            self.transfers.append(str(transfer))
        if self.trace:
            click.echo(self._tracer.line(transfer, self._now()), err=True)
        if self.dry_run and transfer.is_write:
            self.document["writes"].append(str(transfer))
            self.say(f"would write {transfer}")


def _error_json(error: IslError) -> dict[str, str]:
    return {"kind": error.kind, "message": str(error)}
