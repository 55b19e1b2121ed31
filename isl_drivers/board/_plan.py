"""Turning the `[settings]` tables of a board file, profile or saved file into chip codes."""

import os
from collections.abc import Collection, Mapping
from functools import cached_property

from ..chips.calibrator import FROM_EEPROM, VCOM
from ..chips.catalogue import chip_name
from ..chips.catalogue.device import Device, Stage
from ..chips.state import Fields
from ..errors import HardwareError, InputError
from ..messages import located, unknown
from . import _saved
from ._sync import is_powered
from ._toml import table

Plan = dict[str, Fields]  # the settings to request, as codes, by device name


class BootPlan:
    """What `restore` requests: the board file's settings, with the saved ones on top.

    VCOM and gamma belong to one panel. If an EEPROM no longer holds the code that it did at the
    `save`, the panel is taken to have been replaced by one that has its own code stored. That code
    is then used in place of the saved VCOM. Creating the plan reads the saved file, but no chip.

    Args:
        settings: The board file's.
        path: The saved file, which need not exist.

    Attributes:
        fields: The plan, if the panel is the one that was saved.
        saved: The saved settings that can be used.
        warnings: About those that cannot.
        eeprom_codes: What the EEPROMs hold now, by device name. Each is read when first needed.
    """

    def __init__(self, devices: Mapping[str, Device], settings: Plan, path: str | None) -> None:
        self._devices, self._settings, self._path = devices, settings, path
        self.saved, self.warnings = read_saved(devices, path)
        self.fields = {
            name: device.for_boot(settings.get(name, {}), self.saved.get(name, {}))
            for name, device in devices.items()
        }
        self.eeprom_codes: dict[str, int | None] = {}

    def fields_for(self, device: Device) -> Fields:
        """A device's part of the plan, for the panel that is fitted now.

        Raises:
            HardwareError: Its EEPROM cannot be read, so the saved VCOM may be another panel's.
        """
        name = device.name
        if VCOM not in self.saved.get(name, {}) or (code := self.new_code(name, name)) is None:
            return self.fields[name]
        if device.forbidden({VCOM: code}):
            return {VCOM: FROM_EEPROM} | self._settings.get(name, {})
        return {VCOM: FROM_EEPROM}

    def new_code(self, saved: str, eeprom: str) -> int | None:
        """The code in device `eeprom`, if it has changed since device `saved` was saved.

        Raises:
            HardwareError: The EEPROM cannot be read, although it should have power.
        """
        noted = self._notes.get(saved, {}).get(eeprom)
        if noted is None or eeprom not in self._devices:
            return None
        if eeprom not in self.eeprom_codes:
            try:
                self.eeprom_codes[eeprom] = self._devices[eeprom].stored_code()
            except HardwareError:
                if is_powered(self._devices[eeprom]):
                    raise
        code = self.eeprom_codes.get(eeprom)
        return None if code == noted else code

    def panel_warnings(self, failed: Collection[str] = ()) -> list[str]:
        """A warning for each device whose saved VCOM or gamma seems to be another panel's.

        Args:
            failed: The devices not to read. Any other that cannot be read is passed over too.
        """
        warnings, unread = [], set(failed)
        for name in filter(self.saved.get, self.saved):
            noted = self._notes.get(name, {})
            if self._devices[name].STAGE == Stage.LIGHT:
                continue
            # A chip with an EEPROM of its own goes by that one, as a board may have two panels.
            for eeprom in sorted(({name} if name in noted else noted.keys()) - unread):
                try:
                    if (code := self.new_code(name, eeprom)) is not None:
                        warnings.append(self._another_panels(name, eeprom, code))
                        break
                except HardwareError:
                    unread.add(eeprom)
        return warnings

    def request(self, device: Device, as_of: int) -> None:
        """Request a device's part of the plan, and mark all its wanted settings as pending.

        Args:
            as_of: The request's timestamp. Requests made after it keep their values. With
                `DEFAULT_TIMESTAMP`, so does every request since boot.
        """
        boot, merge = self.fields_for(device), device.driver.LAYOUT.merge
        with device.driver.state() as state:
            state.forget(device.forbidden(state.wanted))  # values outside this board's limits
            state.request(boot, as_of)
            # A chip may keep its power, and so its old settings, while the host reboots. Default
            # what the plan leaves out to power-up values, so that this makes no difference.
            # Requesting the wanted settings again, as defaults, is what makes them pending.
            state.request_defaults(merge(device.at_power_up(boot), state.wanted))

    @cached_property
    def _notes(self) -> _saved.EepromNotes:
        return _saved.read_notes(self._path) if self._path and self.saved else {}

    def _another_panels(self, name: str, eeprom: str, code: int) -> str:
        device = self._devices[name]
        what = "gamma" if device.STAGE == Stage.GAMMA else "VCOM"
        if name != eeprom:
            effect = "It is still used. Calibrate this panel, or if it is the same one, run"
        elif self.fields_for(device)[VCOM] == FROM_EEPROM:
            effect = "So `restore` uses the panel's own VCOM. To end this warning, run"
        else:
            effect = "That is outside the limits, so `restore` uses the board file's. Then run"
        return (
            f"{name}: the saved {what} seems to be another panel's, as the EEPROM of {eeprom} "
            f"held {self._notes[name][eeprom]} then and holds {code} now. {effect} `islctl save`."
        )


def resolve(devices: Mapping[str, Device], tables: Mapping[str, Mapping[str, object]]) -> Plan:
    """Check `[settings.NAME]` tables against the devices, and convert their values to codes.

    Nothing is sent to a chip.

    Raises:
        InputError: A table has an unknown device, key or chip, or a value that is not allowed.
    """
    plan = {}
    for name, raw in tables.items():
        with located(f"[settings.{name}]"):
            if name not in devices:
                raise unknown("device", name, devices)
            device = devices[name]
            given = table(dict(raw), ("chip", *device.SETTINGS))
            if (chip := chip_name(given.pop("chip", device.CHIP))) != device.CHIP:
                raise InputError(
                    f"these settings are for an {chip}, but the board has an {device.CHIP}.",
                    "Set the device again, and save.",
                )
            plan[name] = device.resolve(given)
    return plan


def read_saved(devices: Mapping[str, Device], path: str | None) -> tuple[Plan, list[str]]:
    """Read the saved settings, if any. Returns those that can be used, and warnings for the rest.

    It never raises for a bad file or table, because that must not stop a boot.
    """
    saved: Plan = {}
    failures = []
    if path and os.path.lexists(path):
        try:
            tables = _saved.read_settings(path, trusted=False)
        except InputError as error:
            tables, failures = {}, [str(error)]
        for name, raw in tables.items():
            try:
                saved |= resolve(devices, {name: raw})
            except InputError as error:
                failures.append(f"{path}: {error}")
    consequence = "The board's own settings are used instead, and the file is kept."
    return saved, [f"{failure.splitlines()[0]} {consequence}" for failure in failures]
