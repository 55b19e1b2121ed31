"""Turning the `[settings]` tables of a board file, profile or saved file into chip codes."""

import os
from collections.abc import Mapping
from typing import NamedTuple

from ..chips.catalogue import chip_name
from ..chips.catalogue.device import Device
from ..chips.state import Fields
from ..errors import InputError
from ..messages import located, unknown
from . import _saved
from ._toml import table

Plan = dict[str, Fields]  # the settings to request, as codes, by device name


class BootPlan(NamedTuple):
    """What `restore` requests: the board file's settings, with the saved ones on top."""

    fields: Plan
    warnings: list[str]  # about saved settings that cannot be used

    def request(self, device: Device, as_of: int) -> None:
        """Request a device's part of the plan, and mark all its wanted settings as pending.

        Args:
            as_of: The request's timestamp. Requests made after it keep their values. With
                `DEFAULT_TIMESTAMP`, so does every request since boot.
        """
        boot, merge = self.fields[device.name], device.driver.LAYOUT.merge
        with device.driver.state() as state:
            state.forget(device.forbidden(state.wanted))  # values outside this board's limits
            state.request(boot, as_of)
            # A chip may keep its power, and so its old settings, while the host reboots. Default
            # what the plan leaves out to power-up values, so that this makes no difference.
            # Requesting the wanted settings again, as defaults, is what makes them pending.
            state.request_defaults(merge(device.at_power_up(boot), state.wanted))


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
