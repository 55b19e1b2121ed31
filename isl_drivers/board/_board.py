"""`Board`: the drivers for all the chips of one board file, set up together in a safe order."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

from ..chips.calibrator import STORED, Calibrator, runs_from_eeprom
from ..chips.catalogue import entry
from ..chips.device import Device, RegisterDump, Report, Stage
from ..chips.state import ASLEEP, BLANKED, NO_POWER, POWERED_OFF, TESTING, Fields
from ..chips.vcom import VcomOutput
from ..errors import InputError, IslError
from ..files import StrPath
from ..keys import THREE_WIRES
from ..messages import located, unknown
from ..transport import Trace
from ..transport.clock import restoring
from ..transport.memory import mentions
from . import _profiles, _saved
from ._settings import Keys, Settings, StoreKeeper, resolve
from ._sync import Errors, Sync, excluding, is_going_back, save_error, try_each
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
        keys: After `save` or `forget`, the settings that it saved or removed, by device name.
    """

    devices: list[str]
    errors: dict[str, IslError]
    warnings: list[str]
    keys: Keys


class Board:
    """The chips of one display board, as a board file describes them. Make one with `Board.open`.

        with Board.open("board.toml") as board:
            board.apply()
            board["pmic"].set("3.9V")

    `board[name]` is a device's driver, and iterating gives the devices' names. Names may be in any
    letter case, and an unknown one raises `InputError`. Opening and closing send nothing to a chip.

    A setting's wanted value is the one last set, or else the saved one, or else the board file's,
    or else the chip's own. `apply` and `restore` drop what was set, and `save` keeps it.

    `apply`, `save`, `restore`, `power_off` and `power_on` try every device, even if one fails. With
    `check`, they then raise the first failure; without it, the failures are only in the `Outcome`.
    Where a method takes `devices`, those are the names to work on, and None means all of them.
    """

    def __init__(self, config: BoardConfig, wiring: Wiring) -> None:
        self.config = config
        self.wiring = wiring
        self.devices: dict[str, Device] = {}
        with located(config.path or "command line"):
            if conflict := next(conflicts(config.devices.values()), None):
                raise InputError(f"{conflict}.", "Give each device its own.")
            for name, device in config.devices.items():
                with located(f"[devices.{name}]"):
                    bus = wiring.bus(device)
                    lines = [key for key, kind, _ in device.nodes() if kind == "gpio"]
                    # The three wires of a bit-banged bus belong to the bus, not to the driver.
                    pins = {key: wiring.pin(device, key) for key in lines if key not in THREE_WIRES}
                    self.devices[name] = entry(device.chip)(device, bus, pins)
            design = resolve(self.devices, config.settings)
        file = _saved.SavedFile(self.saved_path, wiring.memory, design, dry_run=wiring.dry_run)
        self.settings = Settings(self.devices, design, file)
        self.sync = Sync(self.devices.values(), wiring.clock)
        for each in self.devices.values():
            each.driver.defaults = partial(self.settings.for_boot, each)
            each.driver.before_write = self.sync.check_power_loss
            if isinstance(each.driver, Calibrator):
                each.driver.keeper = StoreKeeper(self.settings, each, bool(config.path))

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

    def recover(self) -> list[str]:
        """Put back the settings from before any measurement that was killed, and return warnings.

        `islctl` does this before each command, and the monitor does it too. If nothing was killed,
        nothing is sent. While the panel is powered off, the settings stay pending.
        """
        folder = self.wiring.runtime_folder()
        if folder and not mentions(folder, "measuring", "going_back"):
            return []  # no state file has a measurement's marks, so no bus need be opened
        if self.wiring.dry_run:
            return []  # nobody holds its copies of the chips, so a live trial would look dead
        unfinished = [name for name, device in self.devices.items() if is_going_back(device)]
        errors = self.sync.run(self.devices.values()) if unfinished else {}
        return [
            f"{name}: {_STILL_ON_TRIAL} {errors[name].message}"
            if name in errors
            else f"{name}: {_PUT_BACK}"
            for name in unfinished
        ]

    def report(
        self, name: str, *, eeprom: bool = True, fresh: bool = True, origins: bool = True
    ) -> Report:
        """A device's present state, as the dictionary that `islctl status --json` gives for it.

        Args:
            eeprom: Include the code in the EEPROM, on a chip where it can be read.
            fresh: If False, use what the last write read back, where possible.
            origins: Include where each setting comes from, and which the chip does not hold.

        Raises:
            HardwareError: The device cannot be read.
        """
        device = self._device(name)
        if fresh and not device.driver.READABLE:
            self.sync.check_power_loss()
        with device.driver.state() as state:
            must_read = fresh or bool(save_error(device))  # switching off may have gone unnoted
            report = {"chip": device.config.chip, **device.report(eeprom=eeprom, fresh=must_read)}
            report |= self.settings.describe(device) if origins else {}
            report |= {"powered_off": True} if state.is_unpowered else {}
            return report | ({"blanked": True} if state.off & BLANKED else {})

    def reports(
        self, devices: Iterable[str] | None = None, *, eeprom: bool = True, origins: bool = True
    ) -> tuple[dict[str, Report], Errors]:
        """Call `report` on several devices. Returns the reports and the errors, each by name."""
        reports = {}

        def read(device: Device) -> None:
            reports[device.name] = self.report(device.name, eeprom=eeprom, origins=origins)

        return reports, try_each(self._chosen(devices), read)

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
            if isinstance(device.driver, Calibrator) and (stray := _stray_code(device.driver)):
                cautions.append(f"{name}: {stray}")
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
        defaults: bool = False,
        devices: Iterable[str] | None = None,
        check: bool = True,
    ) -> Outcome:
        """Write the board file's settings with the saved ones on top, and drop what was set.

        Applying to the whole board also ends a `power_off`, a suspend and blanking. Applying a
        profile, or to only some devices, does not. No EEPROM is written.

        Args:
            profile: A settings file whose values to set instead. It leaves all others as they are.
            defaults: Show the board file's settings alone. The saved ones are still wanted, and
                come back at the next `apply`, `restore` or loss of power.

        Raises:
            InputError: The profile has a mistake in it. Nothing has been written.
        """
        chosen = self._chosen(devices)
        if profile is not None and defaults:
            raise InputError("a profile and the defaults cannot both be applied.", "Give one.")
        if profile is not None:
            return self._apply_profile(os.fspath(profile), chosen, check)
        # The reasons for being off that this ends, as bits. Switching on only part of a board
        # could light the backlight with the supplies off, so that ends none.
        ends = NO_POWER | BLANKED if len(chosen) == len(self.devices) else 0

        def request(device: Device) -> None:
            self.settings.load(device, keep_requests=False, with_saved=not defaults)
            device.driver.switch(ends, off=False)

        try:
            errors = self.sync.run(chosen, request)
        finally:  # the saved settings were left out only for this once
            try_each(chosen if defaults else (), self.settings.refresh)
        return self._loaded(chosen, errors, check)

    def restore(
        self,
        *,
        wait_s: float = RESTORE_WAIT_S,
        keep_changes: bool = False,
        devices: Iterable[str] | None = None,
        check: bool = True,
    ) -> Outcome:
        """Like `apply`, for a boot or a resume: it waits for late chips, and ends only a suspend.

        A saved setting that cannot be used is left out, with a warning. So is a saved VCOM if the
        chip's EEPROM has changed since: the panel has been replaced, and runs on its own code.

        Args:
            wait_s: Seconds to wait, in all, for device nodes and chips that are late to appear.
            keep_changes: Keep what has been set, as a resume and a restart of the service do.
        """
        return self._restore(self._chosen(devices), ASLEEP, keep_changes, wait_s, check)

    def save(
        self,
        path: StrPath | None = None,
        *,
        devices: Iterable[str] | None = None,
        check: bool = True,
        force: bool = False,
    ) -> Outcome:
        """Save the settings that have been set, so that every boot brings them back.

        Other saved settings stay as they are, and no value is taken from a chip. A setting that has
        been set to the board file's value is no longer saved.

        Args:
            path: Write all the present settings to this profile instead, for use with `apply`.
            force: Replace any file at `path`.

        Raises:
            InputError: `path` exists, and is not a settings file.
            HardwareError: The file cannot be written.
        """
        chosen, keys, warnings = self._chosen(devices), Keys(), list[str]()
        if path is not None:
            _profiles.check_path(os.fspath(path), self.saved_path, force)
            return self._save_profile(os.fspath(path), chosen, check)
        self.settings.file.check_writable()

        def save(device: Device) -> None:
            if saved := self.settings.save(device, warnings):
                keys[device.name] = saved

        errors = try_each(chosen, save)
        if not self.wiring.simulator:  # a simulation need not survive a reboot
            from .storage import loss_warnings

            warnings += loss_warnings(self.wiring.state_folder() or "/")
        return _outcome(chosen, errors, warnings, check, keys)

    def forget(
        self, settings: str | Iterable[str] = (), *, devices: Iterable[str] | None = None
    ) -> Outcome:
        """Remove saved settings, so that the board file's count again. No chip is written.

        Args:
            settings: Their keys in the board file, such as "brightness". By default, all of them.

        Raises:
            InputError: None of the devices has such a setting. Nothing has been removed.
            HardwareError: The file cannot be written.
        """
        names = None if devices is None else self.select(devices)
        keys = self.settings.to_forget(
            [settings] if isinstance(settings, str) else [*settings], names
        )
        self.settings.file.check_writable()
        self.settings.forget(keys, warnings := list[str]())
        return _outcome(self._chosen(names), {}, warnings, True, keys)

    def power_off(self, *, until_resume: bool = False, check: bool = True) -> Outcome:
        """Switch the backlight off and lower the enable lines, until `power_on` or `apply`.

        Settings that are requested meanwhile stay pending. The outcome has a warning if the panel's
        supplies cannot be switched off. It also has one if the chips' state cannot be saved: the
        panel goes off all the same, but other processes will not know to keep it so.

        Args:
            until_resume: Treat it as a suspend, which `restore` ends too.
        """
        chosen = self._chosen(None)
        errors = self.sync.power_off(chosen, ASLEEP if until_resume else POWERED_OFF)
        supplies = [device for device in chosen if device.SUPPLIES_PANEL]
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

        What has been set stays, and both files are read again for the rest.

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
            device.driver.switch(TESTING, off=False)

        with restoring(lambda: _raise_first(self.sync.run(chosen, wake))):
            _raise_first(self.sync.power_off(chosen, TESTING))
            yield

    @property
    def saved_path(self) -> str | None:
        """The file of saved settings. None on a simulator with no folder: they are in memory."""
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
        self, chosen: list[Device], ends: int, keep_changes: bool, wait_s: float, check: bool
    ) -> Outcome:
        """`restore` and `power_on`, which differ in the reasons for being off that each `ends`."""

        def request(device: Device) -> None:
            self.settings.load(device, keep_requests=keep_changes)
            device.driver.switch(ends, off=False)

        return self._loaded(chosen, self.sync.run(chosen, request, wait_s=wait_s), check)

    def _loaded(self, chosen: list[Device], errors: Errors, check: bool) -> Outcome:
        """The outcome of writing the files' settings, with warnings of any that do not count."""
        warnings = self.settings.unusable() + self.settings.panel_warnings(skip=errors)
        plan = {device.name: self.settings.for_boot(device) for device in chosen}
        return _outcome(chosen, errors, warnings + self._cautions_for(plan, errors), check)

    def _apply_profile(self, path: str, chosen: list[Device], check: bool) -> Outcome:
        with located(path):
            plan = resolve(self.devices, _profiles.read(path))
        chosen = [device for device in chosen if device.name in plan]
        plan = {device.name: plan[device.name] for device in chosen}

        def request(device: Device) -> None:
            with device.driver.state() as state:
                state.request(plan[device.name])

        errors = self.sync.run(chosen, request)
        warnings = [] if chosen else [f"{path} has no settings for the devices chosen."]
        warnings += self.settings.covered(excluding(chosen, errors))
        return _outcome(chosen, errors, warnings + self._cautions_for(plan, errors), check)

    def _save_profile(self, path: str, chosen: list[Device], check: bool) -> Outcome:
        tables, warnings = {}, self.recover()

        def collect(device: Device) -> None:
            if table := _profiles.snapshot(device):
                tables[device.name] = {"chip": device.config.chip, **table}
            else:
                warnings.append(f"{device.name} is left out, as it has not been set since boot.")

        errors = try_each(chosen, collect)
        if tables and not self.wiring.dry_run:
            _profiles.update(path, tables)
        keys = {name: [key for key in tables[name] if key != "chip"] for name in tables}
        return _outcome(chosen, errors, warnings, check, keys)

    def _cautions_for(self, plan: dict[str, Fields], errors: Errors) -> list[str]:
        """The `cautions` of each device that has just been given its part of `plan`."""
        cautions = []
        for name in [name for name in plan if name not in errors]:
            with suppress(IslError):
                cautions += self.cautions(name, plan[name])
        return cautions


def _stray_code(chip: Calibrator) -> str:
    """A warning if the chip should run on a stored code that the limits forbid, or else ""."""
    with chip.state() as state:
        stored = state.notes.get(STORED, chip.scale.lowest)
        if chip.scale.allows(stored) or not runs_from_eeprom(state.wanted, stored):
            return ""
    return f"its stored code, {stored}, is outside vcom_min and vcom_max. Calibrate this panel."


def _unsaved_warnings(switched_off: list[Device]) -> list[str]:
    """A warning if the state of one of these devices cannot be saved."""
    error = next(filter(None, map(save_error, switched_off)), None)
    effect = "So nothing records that it is off, and a monitor or `restore` may switch it on again."
    return [f"{error.message} {effect} {error.hint}"] if error else []


def _outcome(
    chosen: list[Device], errors: Errors, warnings: list[str], check: bool, keys: Keys | None = None
) -> Outcome:
    """Make an `Outcome`, with each warning once. With `check`, raise any error instead."""
    if check:
        _raise_first(errors)
    names = [device.name for device in chosen]
    return Outcome(names, errors, list(dict.fromkeys(warnings)), keys or {})


def _raise_first(errors: Errors) -> None:
    if errors:
        first, *others = errors.values()
        for other in others:
            first.add_note(str(other))
        raise first
