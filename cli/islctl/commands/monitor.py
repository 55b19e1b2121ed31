"""`islctl monitor`: poll the board until stopped. The systemd service runs this command.

The library's `Monitor` does each poll. This module has the loop around it, the log, the user's
fault command, and the notifications to systemd.
"""

import itertools
import json
import os
import signal
import subprocess
import time
from datetime import UTC, datetime

import click

from isl_drivers import IslError
from isl_drivers.board.monitor import Event, Monitor
from isl_drivers.system.service import DescriptorStore, notify
from isl_drivers.transport.clock import Terminated
from islctl.core import start_up
from islctl.core.parsing import Quantity, command, option
from islctl.core.session import Session
from islctl.options.common import wait_option

_ON_FAULT_TIMEOUT_S = 60  # a fault command is killed after this long
_WATCHDOG_S = 1.0  # between keep-alive messages to systemd's watchdog
_CHECK_S = 0.05  # between checks for screen blanking, `power off` and `power on`
_PRIORITIES = {"fault": 3, "error": 3, "warning": 4}  # syslog levels; other events are 6


@command
@option(
    "--interval",
    "The time between polls of the chips [1s].",
    type=Quantity("s", "time", least=0.01),
    default="1s",
)
@option("--restore", "Begin with `restore --keep-changes`, as the service does.")
@wait_option
@option("--on-fault COMMAND", "A shell command to run at each new fault.")
@option("--count", "Stop after this many polls.", type=click.IntRange(min=1))
def monitor(
    session: Session,
    interval: float,
    restore: bool,
    wait: float,
    on_fault: str | None,
    count: int | None,
) -> None:
    """Log faults, and put settings back after a power loss.

    It also keeps the enable lines driven, and can turn the backlight off while the screen is
    blanked. Other commands still work while it runs.

    The --on-fault command finds the details in $ISLCTL_FAULT, $ISLCTL_FAULT_DEVICE,
    $ISLCTL_FAULT_CHIP, $ISLCTL_FAULT_CHANNELS and $ISLCTL_FAULT_MESSAGE. SIGHUP rereads the board
    file.

    \b
    Example:
      islctl monitor --on-fault 'logger "panel: $ISLCTL_FAULT"'
    """
    session.refuse_one_device("the monitor watches the whole board.")
    store = DescriptorStore()  # before any node is opened
    watcher = Monitor(session.board)
    if "NOTIFY_SOCKET" in os.environ:
        # systemd keeps the enable lines open for us, so they stay driven across a restart.
        watcher.board.wiring.set_line_keeper(store)
        watcher.board.wiring.keep_only(watcher.board.config.devices.values())
    log = _Log(session, watcher, on_fault)
    session.monitoring = True
    start_up.collect_garbage_as_usual()
    hangups: list[int] = []  # each SIGHUP that has not been acted on
    previous = signal.signal(signal.SIGHUP, lambda number, _: hangups.append(number))
    try:
        log.write(watcher.restore(wait_s=wait) if restore else [])
        notify("READY=1")
        for polls in itertools.count(1):
            if hangups:
                hangups.clear()
                _reload(watcher, log)
            log.write(watcher.poll())
            if polls == count:
                break
            _sleep(watcher, interval, hangups)
            if session.sim:  # a simulator's clock moves only when it is slept on
                watcher.board.wiring.clock.sleep(interval)
    except (KeyboardInterrupt, Terminated):
        return  # the usual way to stop, which does not wait for the fault commands
    finally:
        signal.signal(signal.SIGHUP, previous)
        notify("STOPPING=1")
    log.reap(wait=True)


class _Log:
    """Prints the monitor's events, and runs the --on-fault command in the background for faults."""

    def __init__(self, session: Session, watcher: Monitor, on_fault: str | None) -> None:
        self._session, self._watcher, self._on_fault = session, watcher, on_fault
        self._deadlines: dict[subprocess.Popen[bytes], float] = {}  # of running fault commands

    def write(self, events: list[Event]) -> None:
        for event in events:
            device = self._watcher.board.config.devices.get(event.device)
            self._print(event, device.chip if device else None)
            if device and event.kind == "fault" and self._on_fault and not self._session.dry_run:
                self._run_on_fault(self._on_fault, event, device.chip)
        self.reap(wait=False)

    def reap(self, *, wait: bool) -> None:
        """Collect the fault commands that have ended, and kill those that are overdue.

        Args:
            wait: Wait for each one to end, until its deadline.
        """
        for child, deadline in list(self._deadlines.items()):
            try:
                child.wait(max(deadline - time.monotonic(), 0) if wait else 0)
            except subprocess.TimeoutExpired:
                if time.monotonic() < deadline:
                    continue
                os.killpg(child.pid, signal.SIGKILL)
            del self._deadlines[child]
            if status := child.wait():
                self.warn(f"the fault command ended with status {status}")

    def _print(self, event: Event, chip: str | None) -> None:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        if self._session.json:
            click.echo(json.dumps({"time": now, "chip": chip, **event._asdict()}))
            return
        in_journal = "JOURNAL_STREAM" in os.environ and "NOTIFY_SOCKET" in os.environ
        prefix = f"<{_PRIORITIES.get(event.kind, 6)}>" if in_journal else f"{now} "
        click.echo(prefix + (f"{event.device} ({chip}): " if chip else "") + event.message)

    def warn(self, message: str) -> None:
        self._print(Event("", "warning", message), None)

    def _run_on_fault(self, shell_command: str, event: Event, chip: str) -> None:
        environment = os.environ | {
            "ISLCTL_FAULT": event.fault or "",
            "ISLCTL_FAULT_DEVICE": event.device,
            "ISLCTL_FAULT_CHIP": chip,
            "ISLCTL_FAULT_CHANNELS": " ".join(map(str, event.failed_channels)),
            "ISLCTL_FAULT_MESSAGE": event.message,
        }
        environment.pop("NOTIFY_SOCKET", None)
        try:
            child = subprocess.Popen(
                ["/bin/sh", "-c", shell_command],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=2,  # to stderr, as stdout carries the log
                process_group=0,
            )
        except OSError as error:
            self.warn(f"cannot run the fault command: {error}")
        else:
            self._deadlines[child] = time.monotonic() + _ON_FAULT_TIMEOUT_S


def _reload(watcher: Monitor, log: _Log) -> None:
    """Read the board file again. If that fails, keep the old board and log a warning."""
    try:
        watcher.reload(watcher.board.reopen())
    except IslError as error:
        log.warn(f"keeping the old board: {' '.join(str(error).split())}")


def _sleep(watcher: Monitor, seconds: float, hangups: list[int]) -> None:
    """Wait for the next poll, and keep systemd's watchdog fed meanwhile.

    The wait ends early if the screen or the power is switched. SIGHUP ends it too, so that the
    monitor takes over a new enable line before the `restore` that raised it lets go.
    """
    end, last_fed = time.monotonic() + seconds, 0.0
    step = _CHECK_S if watcher.is_watching else _WATCHDOG_S
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    try:
        while not hangups and (now := time.monotonic()) < end:
            if now - last_fed >= _WATCHDOG_S - _CHECK_S:
                notify("WATCHDOG=1")
                last_fed = now
            if signal.sigtimedwait([signal.SIGHUP], min(end - now, step)):
                hangups.append(signal.SIGHUP)
            if watcher.has_news():
                break
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])
