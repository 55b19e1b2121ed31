"""The drivers of one board, set up together and in the right order."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from ..chips import BacklightSettings, VcomOutput
from ..errors import InputError, IslError
from ..files import StrPath
from ..messages import located, unknown
from ..transport import Trace
from . import _saved
from ._devices import BacklightDevice, Device, Report, Settings, build
from ._sequence import each, set_up, set_up_at_boot
from .config import BoardConfig, read_board
from .wiring import LinuxWiring, Wiring, conflicts

if TYPE_CHECKING:
    from ..sim import Simulator

Plan = dict[str, Settings]  # by device name

RESTORE_WAIT_S = 10.0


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
    """Made by `Board.open`. Opening and closing send nothing to any chip."""

    def __init__(self, config: BoardConfig, wiring: Wiring) -> None:
        self.config = config
        self._wiring = wiring
        self._devices: dict[str, Device] = {}
        with located(config.path or "command line"):
            for conflict in conflicts(config.devices.values()):
                raise InputError(f"{conflict}.", "Give each device its own.")
            for name, device in config.devices.items():
                with located(f"[devices.{name}]"):
                    self._devices[name] = build(device, wiring)
            self._settings = self._resolve(config.settings)
        for name, settings in self._settings.items():
            if isinstance(backlight := self._devices[name], BacklightDevice):
                backlight.driver._set_defaults(BacklightSettings(**settings))

    @classmethod
    def open(
        cls, path: StrPath, *, simulate: "bool | Simulator" = False, trace: Trace | None = None
    ) -> Self:
        """Read and check a board file. `simulate` is True for fresh chips, or a `Simulator`.

        A `Simulator` brings its own trace.
        """
        config = read_board(path)
        if not simulate:
            return cls(config, LinuxWiring(trace))
        from ..sim import Simulator
        from ._simulated import SimulatedWiring

        simulator = simulate if isinstance(simulate, Simulator) else Simulator(trace=trace)
        return cls(config, SimulatedWiring(simulator))

    @property
    def simulator(self) -> "Simulator":
        """The simulated world. `simulator[name]` is a device's model."""
        simulator: Simulator | None = getattr(self._wiring, "simulator", None)
        if simulator is None:
            raise InputError("this board is not simulated.", "Open it with --sim or simulate=True.")
        return simulator

    def __getitem__(self, name: str) -> Any:
        """A device's driver."""
        return self._device(name).driver

    def __iter__(self) -> Iterator[str]:
        return iter(self._devices)

    def vcom(self, name: str) -> VcomOutput:
        """A device's VCOM output, on any of the four chips that have one."""
        device = self._device(name)
        if device.vcom is None:
            raise InputError(f"{device.config.label} has no VCOM output.")
        return device.vcom

    def report(self, name: str, *, eeprom: bool = True) -> Report:
        """A device's state, as `islctl status --json` gives it. `eeprom` reads that too."""
        device = self._device(name)
        return {"chip": device.config.chip, **device.report(eeprom)}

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
        plan = self._settings
        if profile is not None:
            with located(os.fspath(profile)):
                plan = self._resolve(_saved.read_settings(os.fspath(profile), trusted=True))
        names = [name for name in self._select(devices) if profile is None or name in plan]
        errors = set_up(map(self._device, names), lambda device: plan.get(device.name, {}))
        warnings = [] if names else [f"{profile} has no settings for the devices chosen."]
        return _finish(Outcome(names, errors, warnings), check)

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
        names, tables, warnings = self._select(devices), {}, []
        earlier = self._read_saved()[0] if path is None else {}

        def note(device: Device) -> None:
            with device.driver.lock():
                settings = device.present(earlier.get(device.name, {}))
            with located(device.config.label):  # or `restore` would refuse it
                tables[device.name] = {"chip": device.config.chip, **device.resolve(settings)}
            if path is None and isinstance(device, BacklightDevice) and device.goes_dark(settings):
                warnings.append(f"{device.name} is dark, and will boot so. See min_brightness.")

        errors = each(map(self._device, names), note)
        if tables and not self._wiring.dry_run:
            if path is None:
                warnings += _saved.update_saved(target, tables)
            else:
                _saved.update_profile(target, tables)
        return _finish(Outcome(names, errors, warnings), check)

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
        names = self._select(devices)
        plan, warnings = self._boot_plan()

        def settings(device: Device) -> Settings:
            return device.merge(plan[device.name], device.asked() if keep_changes else {})

        chosen = list(map(self._device, names))
        errors = set_up_at_boot(chosen, settings, self._wiring.clock, wait_s)
        return _finish(Outcome(names, errors, warnings), check)

    @property
    def saved_path(self) -> str | None:
        """Where `save` writes. None on a simulator that has no folder."""
        folder = self._wiring.state_folder()
        return None if folder is None else os.path.join(folder, _saved.NAME)

    def close(self) -> list[str]:
        """Release the nodes and lines. Returns the enable lines that are no longer driven."""
        return self._wiring.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _device(self, name: str) -> Device:
        if name.lower() not in self._devices:
            raise unknown("device", name, self._devices)
        return self._devices[name.lower()]

    def _select(self, names: Iterable[str] | None) -> list[str]:
        return [self._device(name).name for name in (self if names is None else names)]

    def _resolve(self, tables: Mapping[str, Mapping[str, Any]]) -> Plan:
        plan = {}
        for name, raw in tables.items():
            with located(f"[settings.{name}]"):
                plan[name] = self._device(name).resolve(raw)
        return plan

    def _read_saved(self) -> tuple[Plan, list[str]]:
        """The saved settings that can be used, and a warning for each that cannot."""
        path, failures = self.saved_path, []
        saved: Plan = {}
        if path and os.path.lexists(path):
            try:
                tables = _saved.read_settings(path, trusted=False)
            except InputError as error:
                tables, failures = {}, [str(error)]
            for name, raw in tables.items():
                try:
                    saved |= self._resolve({name: raw})
                except InputError as error:
                    failures.append(f"{path}: {error}")
        passed_over = "The board's own settings are used instead, and the file is kept."
        return saved, [f"{failure.splitlines()[0]} {passed_over}" for failure in failures]

    def _boot_plan(self) -> tuple[Plan, list[str]]:
        """What `restore` applies, and its warnings."""
        saved, warnings = self._read_saved()
        plan = {
            name: device.for_boot(self._settings.get(name, {}), saved.get(name, {}))
            for name, device in self._devices.items()
        }
        return plan, warnings


def _finish(outcome: Outcome, check: bool) -> Outcome:
    if check:
        outcome.raise_errors()
    return outcome
