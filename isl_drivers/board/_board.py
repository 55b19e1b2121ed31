"""The drivers of one board, set up together and in the right order."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

from isl_drivers.chips.state import (
    ASLEEP,
    BLANKED,
    DEFAULT_TIMESTAMP,
    NO_POWER,
    POWERED_OFF,
    Fields,
    timestamp,
)

from ..chips import VcomOutput
from ..chips.catalogue import entry
from ..chips.catalogue.device import Device, Dumped, Report, ResetDetection
from ..chips.catalogue.keys import THREE_WIRES
from ..chips.chip import see_through
from ..errors import InputError, IslError
from ..files import StrPath
from ..messages import located, unknown
from ..transport import Trace
from ..transport.clock import uninterrupted
from . import _saved
from ._plan import BootPlan, Plan, read_saved, resolve
from ._sync import Errors, Sync, each
from .config import BoardConfig, read_board
from .wiring import LinuxWiring, Wiring, conflicts

if TYPE_CHECKING:
    from ..sim import Simulator

D = TypeVar("D")

RESTORE_WAIT_S = 10.0

_STILL_PENDING = "the rest of what a power loss undid waits for the monitor, or `islctl power on`."
_POWERED_OFF = "the panel is powered off, so the settings wait for `islctl power on`."


class Outcome(NamedTuple):
    """The result of work on several devices, where one failure does not stop the rest."""

    devices: list[str]  # all that were tried
    errors: dict[str, IslError]
    warnings: list[str]

    def raise_errors(self) -> None:
        """Raise the first failure, with the others as notes."""
        if self.errors:
            first, *others = self.errors.values()
            for other in others:
                first.add_note(str(other))
            raise first


class Board:
    """Made by `Board.open`. Opening and closing send nothing to any chip.

    `devices`, `settings`, `wiring`, `restored_as_of` and `boot_plan` are not stable.
    """

    def __init__(self, config: BoardConfig, wiring: Wiring) -> None:
        self.config = config
        self.wiring = wiring
        self.devices: dict[str, Device] = {}
        self.restored_as_of = 0  # the serial number of the last restore
        with located(config.path or "command line"):
            for conflict in conflicts(config.devices.values()):
                raise InputError(f"{conflict}.", "Give each device its own.")
            for name, given in config.devices.items():
                with located(f"[devices.{name}]"):
                    bus = wiring.bus(given)
                    lines = [key for key, kind, _ in given.nodes() if kind == "gpio"]
                    pins = {key: wiring.pin(given, key) for key in lines if key not in THREE_WIRES}
                    defaults = partial(self._boot_fields, name)
                    self.devices[name] = entry(given.chip)(given, bus, pins, defaults)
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
        """Read and check a board file. `simulate` is True for fresh chips, or a `Simulator`.

        A `Simulator` brings its own trace. A `dry_run` works on simulated copies of the chips,
        which it makes by reading them, and `trace` then gets the transfers to those.
        """
        config = path if isinstance(path, BoardConfig) else read_board(path)
        if not (simulate or dry_run):
            return cls(config, LinuxWiring(trace))
        from ..sim import Simulator
        from ._simulated import SimulatedWiring

        wiring: Wiring = LinuxWiring()
        if isinstance(simulate, Simulator):
            wiring = SimulatedWiring(simulate)
        elif simulate:
            wiring = SimulatedWiring(Simulator(trace=trace))
        if dry_run:
            wiring = SimulatedWiring(Simulator(trace=trace), original=wiring)
        return cls(config, wiring)

    def reopen(self) -> Self:
        """A new reading of the board file, on the same nodes and lines, so that none drops."""
        config = read_board(self.config.path) if self.config.path else self.config
        return type(self)(config, self.wiring)

    @property
    def simulator(self) -> "Simulator":
        """The simulated world. `simulator[name]` is a device's model."""
        simulator: Simulator | None = getattr(self.wiring, "simulator", None)
        if simulator is None:
            raise InputError("this board is not simulated.", "Open it with --sim or simulate=True.")
        return simulator

    def __getitem__(self, name: str) -> Any:
        """A device's driver."""
        return self._device(name).driver

    def __iter__(self) -> Iterator[str]:
        return iter(self.devices)

    def get(self, name: str, kind: type[D]) -> D:
        """A device's driver, which must be of that class."""
        device = self._device(name)
        if not isinstance(device.driver, kind):
            raise InputError(f"{device.config.label} is not an {kind.__name__}.")
        return device.driver

    def select(self, names: Iterable[str] | None = None) -> list[str]:
        """These devices' names as the board spells them, or all of them."""
        return [self._device(name).name for name in (self if names is None else names)]

    def vcom(self, name: str) -> VcomOutput:
        """A device's VCOM output, on any chip that has one."""
        device = self._device(name)
        if device.vcom is None:
            raise InputError(f"{device.config.label} has no VCOM output.")
        return device.vcom

    def look(self) -> None:
        """Ask the chips that can tell whether the panel has lost power, for those that cannot.

        `apply`, `restore` and `report` do so. A script that writes an EL5625 directly after a
        power-up calls it first, or a later report will take that write to be lost too.
        """
        self._sync.check_for_power_loss()

    def report(self, name: str, *, eeprom: bool = True, fresh: bool = True) -> Report:
        """A device's state, as `islctl status --json` gives it. `eeprom` reads that too.

        Unless `fresh`, what the last write read back is not read again.
        """
        device = self._device(name)
        if fresh and device.RESET_DETECTION == ResetDetection.NONE:
            self.look()
        with device.driver.lock():
            off = device.off()
            report = {"chip": device.CHIP, **device.report(eeprom=eeprom, fresh=fresh)}
        states = {"powered_off": off & NO_POWER, "blanked": off & BLANKED}
        return report | {state: True for state, holds in states.items() if holds}

    def reports(
        self, devices: Iterable[str] | None = None, *, eeprom: bool = True
    ) -> tuple[dict[str, Report], Errors]:
        """The reports of several devices, and the errors of those that failed."""
        chosen, reports = self._chosen(devices), {}
        blind = [device for device in chosen if device.RESET_DETECTION == ResetDetection.NONE]
        readable = [device for device in chosen if device not in blind]

        def read(device: Device) -> None:
            reports[device.name] = self.report(device.name, eeprom=eeprom, fresh=device in readable)

        errors = each(readable, read)
        if blind:
            seen = [
                device.name
                for device in readable
                if device.RESET_DETECTION >= ResetDetection.OWN_SUPPLY
            ]
            self._sync.check_for_power_loss(skip=seen)
        return reports, errors | each(blind, read)

    def dump(self, name: str) -> list[Dumped]:
        """A device's readable registers, raw and by their fields. Nothing moves."""
        device = self._device(name)
        with device.driver.lock():
            return device.dump()

    def cautions(self, name: str, change: Fields | None = None) -> list[str]:
        """What may surprise the user about a device's present settings."""
        device = self._device(name)
        with device.driver.state() as state:
            cautions = [f"{name}: {text}" for text in device.cautions(state.wanted, change or {})]
            cautions += [f"{name}: {_STILL_PENDING}"] * state.is_due
            return cautions + [_POWERED_OFF] * state.is_unpowered

    def apply(
        self,
        profile: StrPath | None = None,
        *,
        devices: Iterable[str] | None = None,
        check: bool = True,
    ) -> Outcome:
        """Set the board's settings, or a profile's: enables, gamma, VCOM, then the backlight.

        Every device is tried. With `check`, the first failure is then raised.
        """
        plan, now = self.settings, timestamp()
        if profile is not None:
            with located(os.fspath(profile)):
                plan = resolve(self.devices, _saved.read_settings(os.fspath(profile), trusted=True))
        chosen = [each for each in self._chosen(devices) if profile is None or each.name in plan]

        def request(device: Device) -> None:
            with device.driver.state() as state:
                state.request(plan.get(device.name, {}), now)
            if profile is None and len(chosen) == len(self.devices):  # no light without supplies
                device.driver.switch(NO_POWER | BLANKED, off=False, as_of=now)

        errors = self._sync.run(chosen, request)
        warnings = [] if chosen else [f"{profile} has no settings for the devices chosen."]
        return self._outcome(chosen, errors, warnings, check, plan)

    def save(
        self,
        path: StrPath | None = None,
        *,
        devices: Iterable[str] | None = None,
        check: bool = True,
    ) -> Outcome:
        """Keep the present settings for `restore`, or in a profile at `path`.

        A device that fails, or is not chosen, keeps what the file had for it.
        """
        target = self.saved_path if path is None else os.fspath(path)
        if target is None:
            raise InputError(
                "this simulator has no folder to save in.", "Give a path, or Simulator(folder=...)."
            )
        chosen, tables = self._chosen(devices), {}
        warnings: list[str] = []
        earlier = read_saved(self.devices, target)[0] if path is None else {}

        def note(device: Device) -> None:
            board, before = (plan.get(device.name, {}) for plan in (self.settings, earlier))
            with device.driver.lock(), device.driver.claim():  # a trial value is never saved
                fields = device.to_save(board, before, profile=path is not None)
                device.resolve(table := device.spell(fields))  # or `restore` would refuse it
            tables[device.name] = {"chip": device.CHIP, **table}
            warnings.extend(device.boot_warnings(fields) if path is None else ())

        errors = each(chosen, note)
        if tables and not self.wiring.dry_run:
            if path is None:
                warnings += _saved.update_saved(target, tables)
                if isinstance(self.wiring, LinuxWiring):  # simulated chips need not last
                    warnings += _saved.loss_warnings(target)
            else:
                _saved.update_profile(target, tables)
        return self._outcome(chosen, errors, warnings, check, {})

    def restore(
        self,
        *,
        wait_s: float = RESTORE_WAIT_S,
        keep_changes: bool = False,
        devices: Iterable[str] | None = None,
        check: bool = True,
    ) -> Outcome:
        """Apply the board's settings with the saved ones on top. No EEPROM is written.

        Late nodes and chips get `wait_s` in all. With `keep_changes`, what was asked for since
        boot goes on top of both.
        """
        return self._restore(self._chosen(devices), ASLEEP, keep_changes, wait_s, check)

    def power_off(self, *, until_resume: bool = False, check: bool = True) -> Outcome:
        """Switch the backlight off, then lower the enable lines, until `power_on` or `apply`.

        With `until_resume`, `restore` ends it too.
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
        return self._outcome(chosen, errors, warnings, check, {})

    def power_on(self, *, wait_s: float = RESTORE_WAIT_S, check: bool = True) -> Outcome:
        """Raise the enable lines, and bring back all that is wanted, with the light last."""
        return self._restore(self._chosen(None), NO_POWER, True, wait_s, check)

    @contextmanager
    def briefly_off(self, devices: Iterable[str] | None = None) -> Iterator[None]:
        """Power off for a block, and then bring back just what was there."""
        chosen = self._chosen(devices)

        def wake(device: Device) -> None:
            device.driver.switch(ASLEEP, off=False)

        try:
            self._outcome(chosen, self._sync.power_off(chosen, ASLEEP), [], True, {})
            yield
        finally:
            with uninterrupted():
                self._outcome(
                    chosen, see_through(partial(self._sync.run, chosen, wake)), [], True, {}
                )

    def boot_plan(self) -> BootPlan:
        saved, warnings = read_saved(self.devices, self.saved_path)
        fields = {
            name: device.for_boot(self.settings.get(name, {}), saved.get(name, {}))
            for name, device in self.devices.items()
        }
        return BootPlan(fields, warnings)

    @property
    def saved_path(self) -> str | None:
        """Where `save` writes. None on a simulator that has no folder."""
        folder = self.wiring.state_folder()
        return None if folder is None else os.path.join(folder, _saved.NAME)

    def close(self) -> list[str]:
        """Release the nodes and lines. Returns the enable lines that are no longer driven."""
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
        return [self.devices[name] for name in self.select(names)]

    def _restore(
        self, chosen: list[Device], ends: int, keep_changes: bool, wait_s: float, check: bool
    ) -> Outcome:
        now, boot = timestamp(), self.boot_plan()
        self.restored_as_of = now

        def request(device: Device) -> None:
            boot.request(device, DEFAULT_TIMESTAMP if keep_changes else now)
            device.driver.switch(ends, off=False, as_of=now)

        errors = self._sync.run_at_boot(chosen, request, wait_s)
        return self._outcome(chosen, errors, boot.warnings, check, boot.fields)

    def _boot_fields(self, name: str) -> Fields:
        return self.boot_plan().fields[name]

    def _outcome(
        self, chosen: list[Device], errors: Errors, warnings: list[str], check: bool, plan: Plan
    ) -> Outcome:
        done = [device for device in chosen if device.name not in errors and device.name in plan]
        each(done, lambda device: warnings.extend(self.cautions(device.name, plan[device.name])))
        outcome = Outcome([device.name for device in chosen], errors, list(dict.fromkeys(warnings)))
        if check:
            outcome.raise_errors()
        return outcome
