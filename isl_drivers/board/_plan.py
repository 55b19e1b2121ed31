"""The layers of the wanted state that live in files: the board's settings, and the saved ones."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from isl_drivers.chips.state import DEFAULT_TIMESTAMP, Fields

from ..chips.catalogue import chip_name
from ..chips.catalogue.device import Device
from ..errors import InputError
from ..messages import located, unknown
from . import _saved
from ._toml import table

Plan = dict[str, Fields]  # by device name
Tables = Mapping[str, Mapping[str, Any]]


class BootPlan(NamedTuple):
    """What `restore` asks for."""

    fields: Plan
    warnings: list[str]  # for each saved setting that was passed over

    def request(self, device: Device, as_of: int) -> None:
        """Note it in a device's record, and owe the chip everything."""
        boot, merge = self.fields[device.name], device.driver.LAYOUT.merge
        with device.driver.state() as state:
            state.forget(device.forbidden(state.wanted))
            state.request(boot, as_of)
            state.request(merge(device.at_power_up(boot), state.wanted), DEFAULT_TIMESTAMP)


def resolve(devices: Mapping[str, Device], tables: Tables) -> Plan:
    """Check `[settings.NAME]` tables. Nothing is sent."""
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
    """The saved settings that can be used, and a warning for each that cannot."""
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
    passed_over = "The board's own settings are used instead, and the file is kept."
    return saved, [f"{failure.splitlines()[0]} {passed_over}" for failure in failures]
