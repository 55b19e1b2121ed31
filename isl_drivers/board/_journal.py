"""Turning what each poll finds into events, so that each change is told once."""

from collections.abc import Container
from typing import NamedTuple

from ..chips.catalogue.device import Device, Trouble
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
        self._troubles: dict[str, list[Trouble]] = {}

    def lacks_power(self, name: str) -> bool:
        return any(trouble.cuts_power for trouble in self._troubles.get(name, ()))

    def keep_only(self, names: Container[str]) -> None:
        self.errors = {name: kind for name, kind in self.errors.items() if name in names}
        self._troubles = {name: each for name, each in self._troubles.items() if name in names}

    def note_troubles(self, device: Device) -> list[Event]:
        name, now, events = device.name, device.troubles(), []
        before = self._troubles.get(name, [])
        lasting = [trouble for trouble in now if not trouble.is_over]
        showing = [trouble.fault for trouble in lasting]
        for gone in (trouble for trouble in before if trouble.fault not in showing):
            if device.hides(gone):
                lasting.append(gone)
            else:
                events.append(Event(name, "cleared", f"cleared: {gone.fault}", gone.fault))
        self._troubles[name] = lasting
        for trouble in now:
            # The flag of a fault that has been told outlives it.
            already_told = bool(before) if trouble.is_over else trouble in before
            if not already_told:
                strings = trouble.strings
                named = f" (strings {' '.join(map(str, strings))})" if strings else ""
                message = f"fault: {trouble.fault}{named}: {trouble.meaning}"
                events.append(Event(name, "fault", message, trouble.fault, strings))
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
