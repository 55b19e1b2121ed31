"""`islctl install` and `uninstall`: the service's systemd units, udev rules and other files."""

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
_MOST_LINKS = 40  # in a path, as the kernel allows


def systemd_is_running() -> bool:
    """Whether systemd is running and manages this root file system, as it does not in a chroot."""
    with suppress(OSError):
        if not os.path.samefile("/", "/proc/1/root"):
            return False
    return os.path.isdir("/run/systemd/system")


class Installer:
    """Installs or removes the service, on this system or in a system image.

    Args:
        root: "/" for this system, or the root folder of an image.
        dry_run: Report the steps, but change nothing.
        step: Called for each step with its action ("write", "link", "remove", "run" or "unchanged")
            and its file or command.
        warn: Called with each warning for the user.

    Raises:
        HardwareError: It would change this system, and the user is not root.
    """

    def __init__(
        self,
        root: str,
        *,
        dry_run: bool,
        step: Callable[[str, str], None],
        warn: Callable[[str], None],
    ) -> None:
        self._root = Path(root).resolve()
        self._is_host = self._root == Path("/")
        self._live = self._is_host and systemd_is_running()
        self._dry_run, self._step, self._warn = dry_run, step, warn
        if self._is_host and os.geteuid() and not dry_run:
            hint = "Run it with sudo, or add --dry-run."
            raise HardwareError("only root can change /etc.", hint, kind="permission")

    def install(
        self,
        board: str | None,
        *,
        oneshot: bool | None,
        on_fault: str | None,
        executable: str | None,
    ) -> list[str]:
        """Write the files, enable the units and, on a running system, start the service.

        An option that is None stays as it was last installed.

        Args:
            board: The board file to copy, unless one is installed already.
            oneshot: Restore the panel once at boot, in place of running the monitor.
            on_fault: A shell command for the monitor to run at each fault, or "" for none.
            executable: The path of islctl on the target. At first, it is the running one.

        Returns:
            The groups that a user must be in to use the board without sudo.

        Raises:
            InputError: An option or the board file is wrong, or one of the files is masked. Nothing
                was changed.
        """
        units = [self._followed(f"{UNITS}/{name}") for name in (SERVICE, ONESHOT)]
        texts = (path.read_text() if path.is_file() else "" for path in units)
        earlier = _templates.options(*texts)
        oneshot = (earlier.oneshot and not on_fault) if oneshot is None else oneshot
        on_fault = earlier.on_fault if on_fault is None else on_fault
        executable = executable or earlier.executable
        if oneshot and on_fault:
            raise InputError(
                "the --on-fault command needs the monitor, which --oneshot leaves out.",
                "To do without one, give --on-fault ''.",
            )
        config = self._choose_board(board)
        kinds = _templates.node_kinds(config)
        program = find_program(self._root, executable)
        main, other = (ONESHOT, SERVICE) if oneshot else (SERVICE, ONESHOT)
        files = {
            f"{UNITS}/{main}": _templates.unit(main, program, on_fault),
            f"{UNITS}/{SUSPEND}": _templates.unit(SUSPEND, program),
            f"{UNITS}/{RESUME}": _templates.unit(RESUME, program),
            RULES: _templates.udev_rules(config, program, live=self._live),
            SYSUSERS: _templates.shipped("udev", "sysusers.conf"),
            TMPFILES: _templates.tmpfiles(kinds[0]),
            MODULES: _templates.modules_load(kinds),
        }
        if masked := [path for path in files if self._is_masked(path)]:
            raise InputError(
                f"{self._under_root(masked[0])} is masked: it is a link to {os.devnull}.",
                "Remove the link, as `systemctl unmask` does, and install again.",
            )
        if exposed := program.editable_by_users():
            self._warn(
                f"the service runs as root, but an ordinary user can change {exposed} and so what "
                "it runs. Install isl-drivers with sudo, in a venv such as /opt/islctl."
            )
        if oneshot and any("enable_gpio" in device.keys for device in config.devices.values()):
            self._warn("nothing will hold the enable lines, which only some kernels keep driven.")

        if not os.path.lexists(self._under_root(DEFAULT_PATH)):
            self._write(DEFAULT_PATH, read_bytes(config.path))
        self._remove_unit(other)
        changed = {path: self._write(path, text.encode()) for path, text in files.items()}
        for name in (main, SUSPEND, RESUME):
            for target in _templates.targets(name):
                self._link(f"{UNITS}/{target}.wants/{name}", f"{UNITS}/{name}")
        self._activate(kinds, main, restart=changed[f"{UNITS}/{main}"])
        return kinds

    def uninstall(self) -> None:
        """Stop the service and remove its files. The board file, saved settings and groups stay."""
        for name in (SERVICE, ONESHOT, SUSPEND, RESUME):
            self._remove_unit(name)
        for path in (RULES, SYSUSERS, TMPFILES, MODULES):
            self._remove(path)
        if self._live:
            self._run("systemctl", "daemon-reload")
            self._run("udevadm", "control", "--reload")

    def _choose_board(self, given: str | None) -> BoardConfig:
        """Read and validate the installed board file if there is one, or else the one given."""
        installed = self._followed(DEFAULT_PATH)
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

    def _is_masked(self, path: str) -> bool:
        """Whether a file is a link to /dev/null, which is how systemd is told never to use it."""
        return self._followed(path) == self._followed(os.devnull)

    def _activate(self, kinds: list[str], main: str, *, restart: bool) -> None:
        """Create the groups and, on a running system, make the new files take effect."""
        root = [] if self._is_host else [f"--root={self._root}"]
        if self._followed("/etc/group").exists():
            self._run("systemd-sysusers", *root, str(self._under_root(SYSUSERS)))
        if not self._live:
            return
        self._run("systemd-tmpfiles", "--create", TMPFILES)
        for module in _templates.modules(kinds):
            if not is_loaded(module):
                self._run("modprobe", module)
        self._run("udevadm", "control", "--reload")
        subsystems = (f"--subsystem-match={name}" for name in ("i2c-dev", "spidev", "gpio"))
        self._run("udevadm", "trigger", "--settle", *subsystems)
        self._run("systemctl", "daemon-reload")
        self._run("systemctl", "restart" if restart else "start", main, required=True)
        if main == SERVICE and not restart:
            # Have a running monitor read the board file again, and write what has changed.
            self._run("systemctl", "kill", "--kill-who=main", "--signal=HUP", main)

    def _under_root(self, path: str) -> Path:
        """Where a file of the system is. If it is a link, this is the link itself."""
        return self._followed(os.path.dirname(path)) / os.path.basename(path)

    def _followed(self, path: str) -> Path:
        """Follow the links in a path as the system itself would, so that none leads out of it."""
        place, parts, links = self._root, path.split("/"), 0
        while parts:
            part = parts.pop(0)
            if part == "..":
                place = place if place == self._root else place.parent
            elif not (place / part).is_symlink():
                place /= part
            elif (links := links + 1) > _MOST_LINKS:
                raise InputError(f"{place / part} is in a loop of links.", "Remove it.")
            else:
                target = os.readlink(place / part)
                place = self._root if target.startswith("/") else place
                parts = [*target.split("/"), *parts]
        return place

    def _write(self, path: str, data: bytes) -> bool:
        """Write a file unless it already has this content. Returns True if it differed."""
        target = self._under_root(path)
        if target.is_file() and not target.is_symlink() and target.read_bytes() == data:
            self._step("unchanged", str(target))
            return False
        self._step("write", str(target))
        if not self._dry_run:
            _make_folders(target)
            write_atomically(target, data, trusted=False)  # a link could lead out of --root
        return True

    def _link(self, path: str, destination: str) -> None:
        link = self._under_root(path)
        present = link.is_symlink() and os.readlink(link) == destination
        self._step("unchanged" if present else "link", str(link))
        if not (present or self._dry_run):
            _make_folders(link)
            link.unlink(missing_ok=True)
            link.symlink_to(destination)

    def _remove_unit(self, name: str) -> None:
        if self._live and self._under_root(f"{UNITS}/{name}").exists():
            self._run("systemctl", "stop", name)
        for folder in sorted(self._followed(UNITS).glob("*.target.wants")):
            self._remove(f"{UNITS}/{folder.name}/{name}")
        if not self._is_masked(f"{UNITS}/{name}"):  # a mask is not islctl's to remove
            self._remove(f"{UNITS}/{name}")

    def _remove(self, path: str) -> None:
        if os.path.lexists(target := self._under_root(path)):
            self._step("remove", str(target))
            if not self._dry_run:
                target.unlink()

    def _run(self, *command: str, required: bool = False) -> None:
        """Run a command. A failure is only a warning, unless the command is `required`."""
        line = shlex.join(command)
        self._step("run", line)
        if self._dry_run:
            return
        status, output = run(*command)
        if status and required:
            raise HardwareError(f"`{line}` failed: {output}", "Run `islctl doctor`.")
        if status:
            self._warn(f"`{line}` failed: {output}")


def run(*command: str) -> tuple[int, str]:
    """Run a system tool. Returns its exit status, and its output joined into one line."""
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
