"""The monitor's events, and working out which of a poll's findings are new."""

from collections.abc import Container
from typing import NamedTuple

from ..chips.device import Device, FaultInfo
from ._sync import Errors


class Event(NamedTuple):
    """Something that the monitor has seen or done.

    Attributes:
        device: The device's name, or "" for the board as a whole.
        kind: "fault" or "cleared" when a chip's fault begins or ends; "error" or "recovered" when
            access to a device fails or works again; "restored"; or "warning".
        message: A line for a log.
        fault: The fault's name, such as "string-failure", for "fault" and "cleared".
        failed_channels: The numbers of the LED strings that have failed, for a string failure.
    """

    device: str
    kind: str
    message: str
    fault: str | None = None
    failed_channels: tuple[int, ...] = ()


class ChangeTracker:
    """Remembers each device's faults and error between polls, so each change is reported once."""

    def __init__(self) -> None:
        self.error_kinds: dict[str, str] = {}  # of the devices that are failing, by name
        self._faults: dict[str, list[FaultInfo]] = {}

    def has_supply_fault(self, name: str) -> bool:
        """Whether the device last showed a fault that leaves the panel without power."""
        return any(fault.cuts_power for fault in self._faults.get(name, ()))

    def keep_only(self, names: Container[str]) -> None:
        """Forget every device but these."""
        self.error_kinds = {name: kind for name, kind in self.error_kinds.items() if name in names}
        self._faults = {name: self._faults[name] for name in self._faults if name in names}

    def update_faults(self, device: Device) -> list[Event]:
        """Read a device's faults, and return an event for each that has begun or ended."""
        name, current, events = device.name, device.faults(), []
        previous = self._faults.get(name, [])
        ongoing = [fault for fault in current if not fault.is_over]
        ongoing_names = [fault.fault for fault in ongoing]
        for fault in previous:
            if fault.fault in ongoing_names:
                continue
            if device.cannot_show(fault):  # such as a failed string while it is unlit
                ongoing.append(fault)
            else:
                events.append(Event(name, "cleared", f"cleared: {fault.fault}", fault.fault))
        self._faults[name] = ongoing
        for fault in current:
            # A latched flag outlasts its fault, so it is new only if the last poll saw no fault.
            already_reported = bool(previous) if fault.is_over else fault in previous
            if not already_reported:
                strings = fault.strings
                named = f" (strings {' '.join(map(str, strings))})" if strings else ""
                message = f"fault: {fault.fault}{named}: {fault.meaning}"
                events.append(Event(name, "fault", message, fault.fault, strings))
        return events

    def update_errors(self, errors: Errors) -> list[Event]:
        """Return an event for each device that has recovered, or has a new kind of error."""
        before = self.error_kinds
        self.error_kinds = {name: error.kind for name, error in errors.items()}
        events = [
            Event(name, "recovered", "working again") for name in before if name not in errors
        ]
        return events + [
            Event(name, "error", " ".join(f"{error.message} {error.hint}".split()))
            for name, error in errors.items()
            if before.get(name) != error.kind
        ]
