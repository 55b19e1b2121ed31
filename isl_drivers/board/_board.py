"""The drivers of one board, set up together and in the right order."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from .._files import StrPath
from .._messages import located, unknown
from ..chips import BacklightSettings, VcomOutput
from ..errors import InputError, IslError
from ..transport import Trace
from ._config import BoardConfig, read_board, settings_tables
from ._devices import BacklightDevice, Device, Report, Settings, build
from ._toml import read_document
from ._wiring import LinuxWiring, Wiring, conflicts

if TYPE_CHECKING:
    from ..sim import Simulator

Plan = dict[str, Settings]  # by device name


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
        """Read and check a board file. `simulate` is True for fresh chips, or a `Simulator`."""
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
        plan = self._settings if profile is None else self._read_profile(profile)
        names = [name for name in self._select(devices) if profile is None or name in plan]
        errors = self._set_up(names, lambda device: plan.get(device.name, {}))
        warnings = [] if names else [f"{profile} has no settings for the devices chosen."]
        return _finish(Outcome(names, errors, warnings), check)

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

    def _read_profile(self, path: StrPath) -> Plan:
        with located(os.fspath(path)):
            return self._resolve(settings_tables(read_document(path, ("settings",))))

    def _set_up(
        self, names: Iterable[str], settings: Callable[[Device], Settings]
    ) -> dict[str, IslError]:
        """`settings` is called under the device's lock."""
        devices = sorted(map(self._device, names), key=lambda device: device.STAGE)

        def set_up(device: Device) -> None:
            if isinstance(device, BacklightDevice):
                for other in self._devices.values():
                    if other.vcom:
                        other.vcom.settle()
            with device.driver.lock():
                device.apply(settings(device))

        errors = each(devices, Device.enable)
        return errors | each([one for one in devices if one.name not in errors], set_up)


def each(devices: Iterable[Device], work: Callable[[Device], object]) -> dict[str, IslError]:
    """Work on every device, and collect the failures."""
    errors = {}
    for device in devices:
        try:
            work(device)
        except IslError as error:
            errors[device.name] = error
    return errors


def _finish(outcome: Outcome, check: bool) -> Outcome:
    if check:
        outcome.raise_errors()
    return outcome
