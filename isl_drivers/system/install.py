"""Putting the service in place, and taking it away again."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..board import Board, BoardConfig
from ..board.config import DEFAULT_PATH
from ..errors import HardwareError, InputError
from ..files import read_bytes, write_atomically, write_error
from ..transport.sysfs import is_loaded
from . import _templates
from ._program import find_program
from ._templates import ONESHOT, RESUME, SERVICE, SUSPEND

UNITS = "/etc/systemd/system"
RULES = "/etc/udev/rules.d/60-islctl.rules"
SYSUSERS = "/etc/sysusers.d/islctl.conf"
TMPFILES = "/etc/tmpfiles.d/islctl.conf"
MODULES = "/etc/modules-load.d/islctl.conf"

_COMMAND_TIMEOUT_S = 90


def systemd_is_running() -> bool:
    """Whether it manages this very file system, which it does not in a chroot."""
    with suppress(OSError):
        if not os.path.samefile("/", "/proc/1/root"):
            return False
    return os.path.isdir("/run/systemd/system")


class Installer:
    """Reports each step as (action, target), and each thing that the user should know."""

    def __init__(
        self,
        root: str,
        *,
        dry_run: bool,
        step: Callable[[str, str], None],
        warn: Callable[[str], None],
    ) -> None:
        self._root = Path(root).resolve()
        self._native = self._root == Path("/")
        self._live = self._native and systemd_is_running()
        self._dry_run, self._step, self._warn = dry_run, step, warn
        if self._native and os.geteuid() and not dry_run:
            raise HardwareError(
                "only root can change /etc.",
                "Run it with sudo, or add --dry-run.",
                kind="permission",
            )

    def install(
        self, board: str | None, *, oneshot: bool, on_fault: str | None, executable: str | None
    ) -> list[str]:
        """Returns the groups that a user needs."""
        if oneshot and on_fault is not None:
            raise InputError("--on-fault needs the monitor, which --oneshot leaves out.")
        config = self._choose_board(board)
        program = find_program(self._root, executable)
        main, other = (ONESHOT, SERVICE) if oneshot else (SERVICE, ONESHOT)
        files = {
            f"{UNITS}/{main}": _templates.unit(main, program, on_fault),
            f"{UNITS}/{SUSPEND}": _templates.unit(SUSPEND, program, None),
            f"{UNITS}/{RESUME}": _templates.unit(RESUME, program, None),
            RULES: _templates.udev_rules(config, program, look=self._live),
            SYSUSERS: _templates.shipped("udev", "sysusers.conf"),
            TMPFILES: _templates.tmpfiles(config),
            MODULES: _templates.modules_load(config),
        }
        if exposed := program.editable_by_users():
            self._warn(
                f"the service runs as root, but an ordinary user can change {exposed} and so what "
                "it runs. Install isl-drivers with sudo, in a venv such as /opt/islctl."
            )
        if oneshot and any("enable_gpio" in each.keys for each in config.devices.values()):
            self._warn("nothing will hold the enable lines, which only some kernels keep driven.")

        if not os.path.lexists(self._at(DEFAULT_PATH)):
            self._write(DEFAULT_PATH, read_bytes(config.path))
        self._remove_unit(other)
        changed = [self._write(path, text.encode()) for path, text in files.items()]
        for name in (main, SUSPEND, RESUME):
            links = [f"{UNITS}/{target}.wants/{name}" for target in _templates.targets(name)]
            for link in self._links_to(name):
                if link not in links:  # an earlier release's
                    self._remove(link)
            for link in links:
                self._link(link, f"{UNITS}/{name}")
        self._activate(config, main, restart=changed[0])
        return _templates.groups(config)

    def uninstall(self) -> None:
        """The board file, the saved settings and the groups stay."""
        for name in (SERVICE, ONESHOT, SUSPEND, RESUME):
            self._remove_unit(name)
        for path in (RULES, SYSUSERS, TMPFILES, MODULES):
            self._remove(path)
        if self._live:
            self._run("systemctl", "daemon-reload")
            self._run("udevadm", "control", "--reload")

    def _choose_board(self, given: str | None) -> BoardConfig:
        """The installed board file if there is one, or else the one given. It must be valid."""
        installed = self._at(DEFAULT_PATH)
        if given is not None:
            config = Board.open(given).config
            if not os.path.lexists(installed):
                return config
            if installed.is_file() and read_bytes(installed) != read_bytes(given):
                self._warn(
                    f"{installed} is kept, and differs from {given}. Copy that over to use it."
                )
        elif not os.path.lexists(installed):
            raise InputError(f"there is no board file at {installed}.", "Name one to copy with -b.")
        return Board.open(installed).config

    def _activate(self, config: BoardConfig, main: str, *, restart: bool) -> None:
        root = [] if self._native else [f"--root={self._root}"]
        if self._at("/etc/group").exists():
            self._run("systemd-sysusers", *root, str(self._at(SYSUSERS)))
        if not self._live:
            return
        self._run("systemd-tmpfiles", "--create", TMPFILES)
        for module in _templates.modules(_templates.groups(config)):
            if not is_loaded(module):
                self._run("modprobe", module)
        self._run("udevadm", "control", "--reload")
        subsystems = (f"--subsystem-match={each}" for each in ("i2c-dev", "spidev", "gpio"))
        self._run("udevadm", "trigger", "--settle", *subsystems)
        self._run("systemctl", "daemon-reload")
        self._run("systemctl", "restart" if restart else "start", main, vital=True)
        if main == SERVICE and not restart:
            # If it was running, it has an older board file. A reload would drop unsaved changes.
            self._run("systemctl", "kill", "--kill-who=main", "--signal=HUP", main)

    def _at(self, path: str) -> Path:
        return self._root / path.lstrip("/")

    def _write(self, path: str, data: bytes) -> bool:
        target = self._at(path)
        if target.is_file() and target.read_bytes() == data:
            self._step("unchanged", str(target))
            return False
        self._step("write", str(target))
        if not self._dry_run:
            _make_folders(target)
            write_atomically(target, data, trusted=False)  # a link could lead out of --root
        return True

    def _link(self, path: str, destination: str) -> None:
        link = self._at(path)
        present = link.is_symlink() and os.readlink(link) == destination
        self._step("unchanged" if present else "link", str(link))
        if not (present or self._dry_run):
            _make_folders(link)
            link.unlink(missing_ok=True)
            link.symlink_to(destination)

    def _links_to(self, name: str) -> list[str]:
        folders = sorted(self._at(UNITS).glob("*.target.wants"))
        return [f"{UNITS}/{each.name}/{name}" for each in folders if os.path.lexists(each / name)]

    def _remove_unit(self, name: str) -> None:
        if self._live and self._at(f"{UNITS}/{name}").exists():
            self._run("systemctl", "stop", name)
        for link in self._links_to(name):
            self._remove(link)
        self._remove(f"{UNITS}/{name}")

    def _remove(self, path: str) -> None:
        if os.path.lexists(target := self._at(path)):
            self._step("remove", str(target))
            if not self._dry_run:
                target.unlink()

    def _run(self, *command: str, vital: bool = False) -> None:
        spelled = shlex.join(command)
        self._step("run", spelled)
        if self._dry_run:
            return
        status, output = run(*command)
        if status and vital:
            raise HardwareError(f"`{spelled}` failed: {output}", "Run `islctl doctor`.")
        if status:
            self._warn(f"`{spelled}` failed: {output}")


def run(*command: str) -> tuple[int, str]:
    """A system tool's exit status and output, on one line."""
    search = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin", "/sbin"])
    try:
        done = subprocess.run(
            [shutil.which(command[0], path=search) or command[0], *command[1:]],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_COMMAND_TIMEOUT_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return 1, str(error)
    return done.returncode, " ".join((done.stdout + done.stderr).split())


def _make_folders(file: Path) -> None:
    try:
        for folder in reversed(file.parents):
            if not folder.is_dir():
                folder.mkdir()
                folder.chmod(0o755)  # whatever root's umask is
    except OSError as error:
        raise write_error(file, error) from error
