"""Watching a board: its faults, its enable lines, and chips that have lost their settings."""

from typing import NamedTuple

from ..chips import DCP, ISL97635A, Fault
from ..errors import IslError
from ._board import RESTORE_WAIT_S, Board, Plan
from ._devices import Device, GammaDevice, Settings
from ._sequence import set_up_after_power, set_up_at_boot

__all__ = ["Event", "Monitor"]

_RESET_LOW = "reset-low"
_MEANINGS = {
    Fault.THERMAL_SHUTDOWN: "the chip overheated, and restarts at a lower current",
    Fault.OVERCURRENT: "the input current is too high, or the output is shorted",
    Fault.STRING_FAILURE: "an LED string is open or shorted",
    Fault.LATCHED: "a fault came and went between two polls",
    _RESET_LOW: "the input supply is under its threshold",
}


class Event(NamedTuple):
    device: str  # empty for the board as a whole
    kind: str  # "fault", "cleared", "restored", "error", "recovered" or "warning"
    message: str
    fault: str | None = None
    failed_channels: tuple[int, ...] = ()


class Monitor:
    """Call `poll` at intervals. Each change is reported once, and no bus error ends it."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self._owed: dict[str, Settings] = {}  # devices to set up again, and what lies underneath
        self._plan: Plan = {}
        self._errors: dict[str, str] = {}
        self._faults: dict[str, dict[str, tuple[int, ...]]] = {}
        self._met: set[str] = set()

    def restore(self, *, wait_s: float = RESTORE_WAIT_S) -> list[Event]:
        """Restore the board. A device that is still missing is set up by a later poll."""
        self._plan, warnings = self.board._boot_plan()
        devices, clock = list(self.board._devices.values()), self.board._wiring.clock
        errors = set_up_at_boot(devices, lambda device: self._plan[device.name], clock, wait_s)
        self._owed = {name: self._plan.get(name, {}) for name in errors}
        events = [Event("", "warning", warning) for warning in warnings]
        events += [
            Event(name, "restored", "settings applied") for name in self.board if name not in errors
        ]
        return events + self._note_errors(errors)

    def reload(self, board: Board) -> None:
        """Go on with a new reading of the board file."""
        self.board = board
        self._plan = board._boot_plan()[0] if self._plan else {}
        self._owed = {name: self._plan.get(name, {}) for name in self._owed if name in board}
        self._errors = {name: kind for name, kind in self._errors.items() if name in board}

    def poll(self) -> list[Event]:
        self.board._wiring.drop_vanished()
        events: list[Event] = []
        verdicts: dict[str, bool | None] = {}
        errors: dict[str, IslError] = {}
        for device in self.board._devices.values():
            try:
                with device.driver.lock():
                    device.enable()
                    events += self._note_faults(device)  # RESET shows even if the bus is dead
                    verdicts[device.name] = self._lost(device)
            except IslError as error:
                errors[device.name] = error
                if error.kind == "missing-node":  # its record may be under another number now
                    self._owed.setdefault(device.name, self._plan.get(device.name, {}))

        supply_back = any(each.kind == "cleared" and each.fault == _RESET_LOW for each in events)
        for name in self._losers(verdicts, supply_back):
            self._owed.setdefault(name, {})
        due = [name for name in self._owed if name not in errors]
        return events + (self._put_back(due, errors) if due else []) + self._note_errors(errors)

    def _lost(self, device: Device) -> bool | None:
        lost, first_time = device.lost_settings(), device.name not in self._met
        self._met.add(device.name)
        # A chip that nobody has written to is still as it powered up, which is no loss.
        return False if lost and first_time and not device.asked() else lost

    def _losers(self, verdicts: dict[str, bool | None], supply_back: bool) -> list[str]:
        """The chips that say that they lost power and, with them, those that cannot tell."""
        devices = self.board._devices
        alone = not any(device.is_witness for device in devices.values())
        for name, lost in verdicts.items():
            suspect = alone and lost is None and not isinstance(devices[name], GammaDevice)
            answers_again = devices[name].is_witness and self._errors.get(name) == "no-answer"
            if supply_back or answers_again or ((lost or suspect) and name not in self._owed):
                return [each for each in verdicts if verdicts[each] or not devices[each].is_witness]
        return []

    def _put_back(self, names: list[str], errors: dict[str, IslError]) -> list[Event]:
        written = set()

        def settings(device: Device) -> Settings:
            merged = device.merge(self._owed[device.name], device.asked())
            written.update([device.name] if merged else [])
            return merged

        devices = map(self.board._device, names)
        errors |= set_up_after_power(devices, settings, self.board._wiring.clock)
        done = [name for name in names if name not in errors]
        for name in done:
            del self._owed[name]
        message = "settings put back, as last asked for"
        return [Event(name, "restored", message) for name in done if name in written]

    def _note_faults(self, device: Device) -> list[Event]:
        now: dict[str, tuple[int, ...]] = {}
        if isinstance(device.driver, ISL97635A):
            faults, failed = device.driver.faults()
            now = {fault: failed if fault == Fault.STRING_FAILURE else () for fault in faults}
        elif isinstance(device.driver, DCP) and "reset_gpio" in device.config.keys:
            now = {_RESET_LOW: ()} if device.driver.in_reset() else {}
        before = self._faults.get(device.name, {})
        self._faults[device.name] = now
        events = [
            Event(device.name, "cleared", f"cleared: {fault}", fault)
            for fault in before
            if fault not in now and fault != Fault.LATCHED
        ]
        for fault, strings in now.items():
            already_told = fault == Fault.LATCHED and before  # the flag outlives its cause
            if before.get(fault) != strings and not already_told:
                named = f" (strings {' '.join(map(str, strings))})" if strings else ""
                message = f"fault: {fault}{named}: {_MEANINGS[fault]}"
                events.append(Event(device.name, "fault", message, fault, strings))
        return events

    def _note_errors(self, errors: dict[str, IslError]) -> list[Event]:
        before, self._errors = self._errors, {name: error.kind for name, error in errors.items()}
        events = [
            Event(name, "recovered", "working again") for name in before if name not in errors
        ]
        return events + [
            Event(name, "error", " ".join(f"{error.message} {error.hint}".split()))
            for name, error in errors.items()
            if before.get(name) != error.kind
        ]
