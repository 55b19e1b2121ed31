"""Turning what each poll finds into events, so that each change is told once."""

from collections.abc import Container
from typing import NamedTuple

from ..chips.catalogue.device import Device, FaultInfo
from ._sync import Errors


class Event(NamedTuple):
    device: str  # empty for the board as a whole
    kind: str  # "fault", "cleared", "restored", "error", "recovered" or "warning"
    message: str
    fault: str | None = None
    failed_channels: tuple[int, ...] = ()


class Journal:
    def __init__(self) -> None:
        self.errors: dict[str, str] = {}  # the kind that each device has, as last told
        self._troubles: dict[str, list[FaultInfo]] = {}

    def lacks_power(self, name: str) -> bool:
        return any(fault.cuts_power for fault in self._troubles.get(name, ()))

    def keep_only(self, names: Container[str]) -> None:
        self.errors = {name: kind for name, kind in self.errors.items() if name in names}
        self._troubles = {name: each for name, each in self._troubles.items() if name in names}

    def note_faults(self, device: Device) -> list[Event]:
        name, now, events = device.name, device.faults(), []
        before = self._troubles.get(name, [])
        lasting = [fault for fault in now if not fault.is_over]
        showing = [fault.fault for fault in lasting]
        for gone in (fault for fault in before if fault.fault not in showing):
            if device.hides(gone):
                lasting.append(gone)
            else:
                events.append(Event(name, "cleared", f"cleared: {gone.fault}", gone.fault))
        self._troubles[name] = lasting
        for fault in now:
            # The flag of a fault that has been told outlives it.
            already_told = bool(before) if fault.is_over else fault in before
            if not already_told:
                strings = fault.strings
                named = f" (strings {' '.join(map(str, strings))})" if strings else ""
                message = f"fault: {fault.fault}{named}: {fault.meaning}"
                events.append(Event(name, "fault", message, fault.fault, strings))
        return events

    def note_errors(self, errors: Errors) -> list[Event]:
        before, self.errors = self.errors, {name: error.kind for name, error in errors.items()}
        events = [
            Event(name, "recovered", "working again") for name in before if name not in errors
        ]
        return events + [
            Event(name, "error", " ".join(f"{error.message} {error.hint}".split()))
            for name, error in errors.items()
            if before.get(name) != error.kind
        ]
