"""`Board`: the drivers for all the chips of one board file, set up together in a safe order."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

from ..chips import VcomOutput
from ..chips.calibrator import VCOM
from ..chips.catalogue import entry
from ..chips.catalogue.device import Device, RegisterDump, Report, ResetDetection, Stage
from ..chips.catalogue.keys import THREE_WIRES
from ..chips.chip import restoring
from ..chips.state import (
    ASLEEP,
    BLANKED,
    DEFAULT_TIMESTAMP,
    NO_POWER,
    POWERED_OFF,
    Fields,
    timestamp,
)
from ..errors import InputError, IslError
from ..files import StrPath
from ..messages import located, unknown
from ..transport import Trace
from ..transport.memory import mentions
from . import _saved
from ._plan import BootPlan, Plan, resolve
from ._sync import Errors, Sync, excluding, is_write_only, save_error, try_each
from .config import BoardConfig, read_board
from .wiring import LinuxWiring, Wiring, conflicts

if TYPE_CHECKING:
    from ..sim import Simulator

D = TypeVar("D")

RESTORE_WAIT_S = 10.0  # how long a restore waits, by default, for devices that are late at boot

_STILL_PENDING = (
    "a power loss undid other settings too. The monitor or `islctl power on` will put them back."
)
_PUT_BACK = "a measurement did not finish, so the settings from before it have been put back."
_STILL_ON_TRIAL = "a measurement did not finish, and the settings from before it are not back yet."
_POWERED_OFF = "the panel is powered off, so the settings wait for `islctl power on`."


class Outcome(NamedTuple):
    """The result of an operation on several devices, in which one failure does not stop the rest.

    Attributes:
        devices: The names of all the devices that were tried.
        errors: The error of each device that failed, by name.
        warnings: Sentences to show to the user.
    """

    devices: list[str]
    errors: dict[str, IslError]
    warnings: list[str]

    def raise_errors(self) -> None:
        """Raise the first error, if there is any, with the others attached as notes."""
        _raise_first(self.errors)


class Board:
    """The chips of one display board, as a board file describes them. Make one with `Board.open`.

        with Board.open("board.toml") as board:
            board.apply()
            board["pmic"].set("3.9V")

    `board[name]` is a device's driver, and iterating gives the devices' names. Names may be in any
    letter case, and an unknown one raises `InputError`. Opening and closing send nothing to a chip.

    `apply`, `save`, `restore`, `power_off` and `power_on` try every device, even if one fails. With
    `check`, they then raise the first failure; without it, the failures are only in the `Outcome`.
    Where a method takes `devices`, those are the names to work on, and None means all of them.

    The constructor, `devices`, `settings`, `wiring`, `restored_as_of` and `boot_plan` are not
    stable between releases.
    """

    def __init__(self, config: BoardConfig, wiring: Wiring) -> None:
        self.config = config
        self.wiring = wiring
        self.devices: dict[str, Device] = {}
        self.restored_as_of = 0  # the timestamp of the requests that the last restore made
        with located(config.path or "command line"):
            if conflict := next(conflicts(config.devices.values()), None):
                raise InputError(f"{conflict}.", "Give each device its own.")
            for name, device in config.devices.items():
                with located(f"[devices.{name}]"):
                    bus = wiring.bus(device)
                    lines = [key for key, kind, _ in device.nodes() if kind == "gpio"]
                    # The three wires of a bit-banged bus belong to the bus, not to the driver.
                    pins = {key: wiring.pin(device, key) for key in lines if key not in THREE_WIRES}
                    defaults = partial(self._boot_fields, name)
                    self.devices[name] = entry(device.chip)(device, bus, pins, defaults)
            self.settings = resolve(self.devices, config.settings)
        self._sync = Sync(self.devices.values(), wiring.clock)

    @classmethod
    def open(
        cls,
        path: StrPath | BoardConfig,
        *,
        simulate: "bool | Simulator" = False,
        trace: Trace | None = None,
        dry_run: bool = False,
    ) -> Self:
        """Read and check a board file, and make a driver for each device.

        Args:
            path: The board file, or a `BoardConfig` that has been read already.
            simulate: True for new simulated chips, or a `Simulator` to put the chips in.
            trace: Called with each bus transfer. A `Simulator` that is passed in uses its own.
            dry_run: Work on simulated copies of the chips, which are made by reading them. `trace`
                then gets the transfers to the copies, and no file is saved.

        Raises:
            InputError: The file cannot be read, or has a mistake in it.
        """
        config = path if isinstance(path, BoardConfig) else read_board(path)
        if not (simulate or dry_run):
            return cls(config, LinuxWiring(trace))
        from ..sim import Simulator
        from ._simulated import SimulatedWiring

        simulator = simulate if isinstance(simulate, Simulator) else Simulator(trace=trace)
        wiring = SimulatedWiring(simulator) if simulate else LinuxWiring()
        if dry_run:
            wiring = SimulatedWiring(Simulator(trace=trace), original=wiring)
        return cls(config, wiring)

    def reopen(self) -> Self:
        """Read the board file again, and return a new `Board` that shares this one's connections.

        Device nodes stay open and enable lines stay held, so the panel is not disturbed.

        Raises:
            InputError: The file cannot be read, or has a mistake in it.
        """
        config = read_board(self.config.path) if self.config.path else self.config
        return type(self)(config, self.wiring)

    @property
    def simulator(self) -> "Simulator":
        """The simulator that holds the chips. `simulator[name]` is a device's model.

        Raises:
            InputError: The board is not simulated.
        """
        if self.wiring.simulator is None:
            raise InputError("this board is not simulated.", "Open it with --sim or simulate=True.")
        return self.wiring.simulator

    def __getitem__(self, name: str) -> Any:
        """A device's driver. Use `get` to have its class checked."""
        return self._device(name).driver

    def __iter__(self) -> Iterator[str]:
        return iter(self.devices)

    def get(self, name: str, kind: type[D]) -> D:
        """A device's driver, checked to be of the class `kind`.

        Raises:
            InputError: The device is another kind of chip.
        """
        device = self._device(name)
        if not isinstance(device.driver, kind):
            raise InputError(f"{device.config.label} is not an {kind.__name__}.")
        return device.driver

    def select(self, names: Iterable[str] | None = None) -> list[str]:
        """Check device names, and return them as the board spells them. None gives all of them."""
        return [device.name for device in self._chosen(names)]

    def vcom(self, name: str) -> VcomOutput:
        """A device's VCOM output, which works the same way on every chip that has one.

        Raises:
            InputError: The chip has no VCOM output.
        """
        device = self._device(name)
        if device.vcom is None:
            raise InputError(f"{device.config.label} has no VCOM output.")
        return device.vcom

    def look(self) -> None:
        """Check whether the panel has lost power, by reading the chips that can detect a reset.

        If it has, what a write-only chip (the EL5625) was given before is marked as lost. No output
        changes, and a chip that does not answer is ignored.

        `apply`, `restore` and `report` make this check themselves. A script that writes an EL5625
        directly after a power-up should call it first. Otherwise a later check finds the power
        loss, and takes that write to be lost too.
        """
        self._sync.check_board_power_loss()

    def recover(self) -> list[str]:
        """Put back the first settings of any measurement that was killed, and return warnings.

        `islctl` does this before each command, and `save` and the monitor do it too. If nothing was
        killed, nothing is sent. While the panel is powered off, the settings stay pending.
        """
        folder = getattr(next(iter(self.devices.values())).bus, "claim_folder", None)
        if folder and not mentions(folder, "trial"):
            return []  # without opening the buses or loading the drivers
        if self.wiring.dry_run:
            return []  # its copies of the chips have no claims, so a live trial would look dead
        abandoned = [device for device in self.devices.values() if device.needs_putting_back()]
        errors = self._sync.run(abandoned, lambda _: None)
        return [
            f"{name}: {_STILL_ON_TRIAL} {errors[name].message}"
            if name in errors
            else f"{name}: {_PUT_BACK}"
            for name in (device.name for device in abandoned)
        ]

    def report(self, name: str, *, eeprom: bool = True, fresh: bool = True) -> Report:
        """A device's present state, as the dictionary that `islctl status --json` gives for it.

        Args:
            eeprom: Include the code in the EEPROM, on a chip where it can be read.
            fresh: If False, use what the last write read back, where possible, to save transfers.

        Raises:
            HardwareError: The device cannot be read.
        """
        device = self._device(name)
        if fresh and is_write_only(device):
            self._sync.check_board_power_loss()
        with device.driver.lock():
            if device.STAGE == Stage.LIGHT and not fresh:
                fresh = bool(save_error(device))  # switching it off may have gone unnoted
            off = device.off()
            report = {"chip": device.CHIP, **device.report(eeprom=eeprom, fresh=fresh)}
        if off & NO_POWER:
            report["powered_off"] = True
        if off & BLANKED:
            report["blanked"] = True
        return report

    def reports(
        self, devices: Iterable[str] | None = None, *, eeprom: bool = True
    ) -> tuple[dict[str, Report], Errors]:
        """Call `report` on several devices. Returns the reports and the errors, each by name."""
        chosen, reports = self._chosen(devices), {}
        write_only = list(filter(is_write_only, chosen))
        readable = [device for device in chosen if device not in write_only]

        def read(device: Device) -> None:
            reports[device.name] = self.report(device.name, eeprom=eeprom, fresh=device in readable)

        # Reading a chip with reliable reset detection is also its power-loss check. So read those
        # first, and check only the remaining detectors before reporting on the write-only chips.
        errors = try_each(readable, read)
        if write_only:
            checked = [
                device.name
                for device in readable
                if device.RESET_DETECTION >= ResetDetection.OWN_SUPPLY
            ]
            self._sync.check_board_power_loss(skip=checked)
        return reports, errors | try_each(write_only, read)

    def dump(self, name: str) -> list[RegisterDump]:
        """Read a device's registers, each as a raw value and as named fields. No output changes.

        Raises:
            HardwareError: The device cannot be read.
        """
        device = self._device(name)
        with device.driver.lock():
            return device.dump()

    def cautions(self, name: str, change: Fields | None = None) -> list[str]:
        """Warnings about a device's settings, such as that they are waiting for `power on`.

        Args:
            change: The settings that have just been requested, as codes by name. It adds any
                warnings that are about that change.
        """
        device = self._device(name)
        with device.driver.state() as state:
            cautions = [f"{name}: {text}" for text in device.cautions(state.wanted, change or {})]
            if state.is_due:
                cautions.append(f"{name}: {_STILL_PENDING}")
            if state.is_unpowered:
                cautions.append(_POWERED_OFF)
        # Of all changes, only switching a light off is made when the state cannot be saved.
        return cautions + (_unsaved_warnings([device]) if device.STAGE == Stage.LIGHT else [])

    def apply(
        self,
        profile: StrPath | None = None,
        *,
        devices: Iterable[str] | None = None,
        check: bool = True,
    ) -> Outcome:
        """Write the board file's settings: enable lines, gamma, VCOM, then the backlight.

        Applying them to the whole board also ends a `power_off`, a suspend and blanking. Applying a
        profile, or to only some devices, does not. No EEPROM is written.

        Args:
            profile: A settings file to apply instead. Devices that it does not list are left alone.

        Raises:
            InputError: The profile has a mistake in it. Nothing has been written.
        """
        plan, now = self.settings, timestamp()
        if profile is not None:
            with located(path := os.fspath(profile)):
                plan = resolve(self.devices, _saved.read_settings(path, trusted=True))
        chosen = [
            device for device in self._chosen(devices) if profile is None or device.name in plan
        ]

        def request(device: Device) -> None:
            with device.driver.state() as state:
                state.request(plan.get(device.name, {}), now)
            # Switching on only part of a board could light the backlight with the supplies off.
            if profile is None and len(chosen) == len(self.devices):
                device.driver.switch(NO_POWER | BLANKED, off=False, as_of=now)

        errors = self._sync.run(chosen, request)
        warnings = [] if chosen else [f"{profile} has no settings for the devices chosen."]
        return _outcome(chosen, errors, warnings + self._cautions_for(chosen, errors, plan), check)

    def save(
        self,
        path: StrPath | None = None,
        *,
        devices: Iterable[str] | None = None,
        check: bool = True,
    ) -> Outcome:
        """Save the present settings to `saved_path`, for `restore` to bring back.

        A device that fails, or is not chosen, keeps what the file had for it. One that is being
        measured by another program counts as failing, so that a trial value is never saved.
        The codes in the EEPROMs are noted too, so that `restore` can tell a replaced panel.

        Args:
            path: Save to this profile instead, for use with `apply`.

        Raises:
            InputError: There is nowhere to save, or `path` exists and is not a settings file.
            HardwareError: The file cannot be written.
        """
        target = self.saved_path if path is None else os.fspath(path)
        if target is None:
            raise InputError(
                "this simulator has no folder to save in.", "Give a path, or Simulator(folder=...)."
            )
        chosen, tables = self._chosen(devices), {}
        warnings = self.recover()
        boot = BootPlan(self.devices, self.settings, target if path is None else None)
        eeprom_codes: dict[str, int] = {}

        def note_eeprom(device: Device) -> None:
            if path is None and (code := device.stored_code()) is not None:
                eeprom_codes[device.name] = boot.eeprom_codes[device.name] = code

        def collect(device: Device) -> None:
            board, before = self.settings.get(device.name, {}), boot.saved.get(device.name, {})
            with device.driver.state() as state, device.driver.claim():
                if state.has_abandoned_trial:
                    raise InputError(_STILL_ON_TRIAL, "Run `islctl power on` first.")
                note_eeprom(device)
                if before and (own := boot.new_code(device.name, device.name)) is not None:
                    # What was saved before is another panel's.
                    before = {VCOM: own} if board and not device.forbidden({VCOM: own}) else {}
                fields = device.to_save(board, before, profile=path is not None)
                table = device.to_table(fields)
                device.resolve(table)  # raises now for a value that `restore` would refuse later
            tables[device.name] = {"chip": device.CHIP, **table}
            if path is None:
                warnings.extend(device.boot_warnings(fields))

        errors = try_each(chosen, collect)
        if tables and not self.wiring.dry_run:
            if path is None:
                if any(self.devices[name].STAGE < Stage.LIGHT for name in tables):
                    try_each(excluding(self.devices.values(), tables), note_eeprom)
                warnings += _saved.update_saved(target, tables, eeprom_codes)
                if not self.wiring.simulator:  # a simulation need not survive a reboot
                    warnings += _saved.loss_warnings(target)
            else:
                _saved.update_profile(target, tables)
        return _outcome(chosen, errors, warnings, check)

    def restore(
        self,
        *,
        wait_s: float = RESTORE_WAIT_S,
        keep_changes: bool = False,
        devices: Iterable[str] | None = None,
        check: bool = True,
    ) -> Outcome:
        """Write the board file's settings with the saved ones on top, as at boot or resume.

        It ends a suspend, but not a plain `power_off`. No EEPROM is written. Saved settings that
        cannot be used are left out, with a warning. So is a saved VCOM, if the chip's EEPROM has
        changed since: the panel has been replaced, and runs on its own stored code.

        Args:
            wait_s: Seconds to wait, in all, for device nodes and chips that are late to appear.
            keep_changes: Let settings that were requested since boot override both files.
        """
        return self._restore(self._chosen(devices), ASLEEP, keep_changes, wait_s, check)

    def power_off(self, *, until_resume: bool = False, check: bool = True) -> Outcome:
        """Switch the backlight off and lower the enable lines, until `power_on` or `apply`.

        Settings that are requested meanwhile stay pending. The outcome has a warning if the panel's
        supplies cannot be switched off. It also has one if the chips' state cannot be saved: the
        panel goes off all the same, but other processes will not know to keep it so.

        Args:
            until_resume: Treat it as a suspend, which `restore` ends too.
        """
        chosen = self._chosen(None)
        errors = self._sync.power_off(chosen, ASLEEP if until_resume else POWERED_OFF)
        supplies = [
            device for device in chosen if device.RESET_DETECTION == ResetDetection.PANEL_SUPPLY
        ]
        warnings = [
            f"{device.name} has no enable_gpio, so its supplies stay on."
            for device in supplies
            if "enable_gpio" not in device.config.keys
        ]
        if not supplies:
            warnings.append("the board has no PMIC, so the panel's supplies stay on.")
        return _outcome(chosen, errors, warnings + _unsaved_warnings(chosen), check)

    def power_on(self, *, wait_s: float = RESTORE_WAIT_S, check: bool = True) -> Outcome:
        """End a `power_off`: raise the enable lines, and rewrite the settings, backlight last.

        Settings that were requested since boot override the saved ones and the board file's.

        Args:
            wait_s: Seconds to wait, in all, for device nodes and chips that are late to appear.
        """
        return self._restore(self._chosen(None), NO_POWER, True, wait_s, check)

    @contextmanager
    def briefly_off(self, devices: Iterable[str] | None = None) -> Iterator[None]:
        """Power devices off for a `with` block, and then bring back the settings that they had.

        Unlike `power_on`, it adds nothing from the board file or the saved settings. The power
        comes back however the block ends, and Ctrl-C waits for that.

        Raises:
            IslError: A device could not be switched off, or on again.
        """
        chosen = self._chosen(devices)

        def wake(device: Device) -> None:
            device.driver.switch(ASLEEP, off=False)

        with restoring(lambda: _raise_first(self._sync.run(chosen, wake))):
            _raise_first(self._sync.power_off(chosen, ASLEEP))
            yield

    def boot_plan(self) -> BootPlan:
        """What `restore` would request: the board file's settings merged with the saved ones."""
        return BootPlan(self.devices, self.settings, self.saved_path)

    def panel_warnings(self) -> list[str]:
        """Warnings that the saved VCOM or gamma is another panel's, as an EEPROM has changed.

        An EEPROM is read only if its code was saved and is not known since the last power-up.
        """
        boot = self.boot_plan()
        for name, device in self.devices.items() if boot.saved else ():
            if (code := device.last_stored_code()) is not None:
                boot.eeprom_codes[name] = code
        return boot.panel_warnings()

    @property
    def saved_path(self) -> str | None:
        """The file that `save` writes and `restore` reads. None on a simulator with no folder."""
        folder = self.wiring.state_folder()
        return None if folder is None else os.path.join(folder, _saved.NAME)

    def close(self) -> list[str]:
        """Release the device nodes and GPIO lines. Returns the enable lines now left undriven."""
        return self.wiring.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _device(self, name: str) -> Device:
        if name.lower() not in self.devices:
            raise unknown("device", name, self.devices)
        return self.devices[name.lower()]

    def _chosen(self, names: Iterable[str] | None) -> list[Device]:
        return [self._device(name) for name in (self if names is None else names)]

    def _restore(
        self, chosen: list[Device], off_reasons: int, keep_changes: bool, wait_s: float, check: bool
    ) -> Outcome:
        """Request the boot plan and write it, for `restore` and `power_on`.

        Args:
            off_reasons: The reasons for being off that this ends, as `ChipState.off` flags.
            keep_changes: Request the plan as defaults, which any request since boot overrides.
        """
        now, boot = timestamp(), self.boot_plan()
        self.restored_as_of = now

        def request(device: Device) -> None:
            boot.request(device, DEFAULT_TIMESTAMP if keep_changes else now)
            device.driver.switch(off_reasons, off=False, as_of=now)

        errors = self._sync.run_at_boot(chosen, request, wait_s)
        warnings = boot.warnings + boot.panel_warnings(failed=errors)
        warnings += self._cautions_for(chosen, errors, boot.fields)
        return _outcome(chosen, errors, warnings, check)

    def _boot_fields(self, name: str) -> Fields:
        """A device's part of the boot plan: its driver's defaults, where nothing is requested."""
        return self.boot_plan().fields[name]

    def _cautions_for(self, chosen: list[Device], errors: Errors, plan: Plan) -> list[str]:
        """The `cautions` of each chosen device that has just been given its part of `plan`."""
        cautions = []
        for device in excluding(chosen, errors):
            if device.name in plan:
                with suppress(IslError):
                    cautions += self.cautions(device.name, plan[device.name])
        return cautions


def _unsaved_warnings(switched_off: list[Device]) -> list[str]:
    """A warning if the state of one of these devices cannot be saved."""
    error = next(filter(None, map(save_error, switched_off)), None)
    effect = "So nothing records that it is off, and a monitor or `restore` may switch it on again."
    return [f"{error.message} {effect} {error.hint}"] if error else []


def _outcome(chosen: list[Device], errors: Errors, warnings: list[str], check: bool) -> Outcome:
    """Make an `Outcome`, with each warning once. With `check`, raise any error instead."""
    if check:
        _raise_first(errors)
    return Outcome([device.name for device in chosen], errors, list(dict.fromkeys(warnings)))


def _raise_first(errors: Errors) -> None:
    if errors:
        first, *others = errors.values()
        for other in others:
            first.add_note(str(other))
        raise first
