"""Watching a board: its faults, its enable lines, and chips that have lost their settings."""

import os
from contextlib import suppress
from typing import NamedTuple

from ..chips.catalogue.device import Device, Stage, Trouble
from ..chips.catalogue.keys import VCOM_LIMITS
from ..chips.record import BLANKED, NO_POWER, serial
from ..errors import IslError
from ._board import RESTORE_WAIT_S, Board
from ._sync import Errors, Sync, each, is_powered

__all__ = ["Event", "Monitor"]

_AWAY = ("missing-node", "no-answer", "in-reset")  # a device that is back may have had no power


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
        self._restored_at = 0
        self._unmet: dict[str, int] = {}  # restores that could not be noted, by serial number
        self._errors: dict[str, str] = {}  # as last reported
        self._troubles: dict[str, list[Trouble]] = {}  # likewise
        self._blanked: dict[str, bool] = {}  # each screen, as last followed
        self._off: dict[str, int] = {}  # why each device was off, at the last poll
        self._state_volume = 0  # the file system that the saved settings were sought on

    def restore(self, *, wait_s: float = RESTORE_WAIT_S) -> list[Event]:
        """Restore the board. A device that is still missing is set up by a later poll."""
        each(self.board.devices.values(), self._follow)
        began, self._state_volume = serial(), self._volume()
        outcome = self.board.restore(wait_s=wait_s, check=False)
        self._restored_at, self._unmet = began, dict.fromkeys(outcome.errors, began)
        events = [Event("", "warning", warning) for warning in outcome.warnings]
        done = [name for name in outcome.devices if name not in outcome.errors]
        events += [Event(name, "restored", "settings applied") for name in done]
        return events + self._note_errors(outcome.errors)

    def reload(self, board: Board) -> None:
        """Go on with a new reading of the board file, and let go of the lines that it drops.

        After a `restore`, the next poll restores each device whose bus, limits or settings changed.
        """
        old, self.board = self.board, board
        old.wiring.keep_only(board.config.devices.values())
        changed = [name for name in board if _essence(old, name) != _essence(board, name)]
        if self._restored_at:
            self._unmet |= dict.fromkeys(changed, serial())
            each((board.devices[name] for name in changed), lambda new: _withdraw(old, new))
        self._unmet = {name: as_of for name, as_of in self._unmet.items() if name in board}
        self._errors = {name: kind for name, kind in self._errors.items() if name in board}
        self._troubles = {name: each for name, each in self._troubles.items() if name in board}

    @property
    def is_watching(self) -> bool:
        """Whether the board has a screen to follow or an enable line to move: see `has_news`."""
        return bool(self._watched())

    def has_news(self) -> bool:
        """Whether a screen or the power has been switched, so that the next poll should be now.

        It causes no transfer, so call it often between polls.
        """
        for device in self._watched():
            with suppress(IslError):
                followed = device.is_blanked() == self._blanked.get(device.name)
                as_polled = followed and device.off() == self._off.get(device.name)
                if not (as_polled or device.name in self._errors):
                    return True
        return False

    def poll(self) -> list[Event]:
        devices = self.board.devices.values()
        sync, events = Sync(devices, self.board.wiring.clock), []
        was_off, self._off = self._off, {}

        def switch(device: Device) -> None:
            with device.driver.lock():
                try:
                    self._follow(device)
                finally:
                    self._off[device.name] = device.off()

        errors = each(devices, switch)
        lights = [device.name for device in devices if device.STAGE == Stage.LIGHT]
        if (
            lights
            and all(self._off.get(name) == BLANKED for name in lights)
            and was_off == self._off
        ) and not (errors or self._errors or self._unmet):
            return []  # nobody can see the panel, so its buses rest
        self._notice_late_volume()

        def look(device: Device) -> None:
            with device.driver.lock():
                was_away = self._errors.get(device.name) in _AWAY or self._lacks_power(device.name)
                device.drive_enable()
                if not is_powered(device):
                    self._troubles.pop(device.name, None)
                    return
                events.extend(self._note_troubles(device))  # RESET shows even if the bus is dead
                sync.look(device)
                if was_away:
                    with device.driver.record() as record:
                        record.note_loss()

        # On the way down the lights' lines go first, and on the way up the supplies'.
        going_down = any(reasons & NO_POWER for reasons in self._off.values())
        ordered = sorted(devices, key=lambda device: device.STAGE, reverse=going_down)
        errors |= each(ordered, look)
        if not any(map(self._lacks_power, self.board)):
            events += self._repair(sync, errors, unblanked=BLANKED in was_off.values())
        return events + self._note_errors(errors)

    def _repair(self, sync: Sync, errors: Errors, *, unblanked: bool) -> list[Event]:
        """Write what is owed, and add the failures to `errors`."""
        present = [device for name, device in self.board.devices.items() if name not in errors]
        sync.spread_losses()
        due: list[Device] = []

        def sort_out(device: Device) -> None:
            with device.driver.record() as record:
                due.extend([device] if record.is_due or device.name in self._unmet else [])

        def request(device: Device) -> None:
            if device.name in self._unmet:
                self.board.boot_plan().request(device, self._unmet[device.name])
                del self._unmet[device.name]

        errors |= each(present, sort_out)
        # Sending the same again does no harm, and is no news.
        doubtful = [each for each in sync.spread_losses(doubts=True) if each in present]
        if unblanked and all(device.STAGE == Stage.LIGHT for device in due):
            errors |= sync.run(dict.fromkeys(due + doubtful), request, list(errors))
            return []
        if due:
            errors |= sync.run_after_power(dict.fromkeys(due + doubtful), request, list(errors))
        elif doubtful:
            errors |= sync.run(doubtful, request, list(errors))
        message = "settings put back, as last asked for"
        return [Event(each.name, "restored", message) for each in due if each.name not in errors]

    def _watched(self) -> list[Device]:
        devices = self.board.devices.values()
        return [each for each in devices if each.config.keys.keys() & {"follow", "enable_gpio"}]

    def _follow(self, device: Device) -> None:
        """Only a change of the screen counts, so that `backlight on` can override it."""
        blanked = device.is_blanked()
        if self._blanked.get(device.name) != blanked:
            with device.driver.lock():
                if blanked:
                    device.drive_enable()
                self._blanked[device.name] = blanked
                device.driver.switch(BLANKED, off=blanked)

    def _notice_late_volume(self) -> None:
        """The service does not wait for a separate /var, so its saved settings may come later."""
        if self._restored_at and (volume := self._volume()) != self._state_volume:
            self._state_volume = volume
            if os.path.lexists(self.board.saved_path or ""):
                self._unmet = dict.fromkeys(self.board, self._restored_at) | self._unmet

    def _volume(self) -> int:
        path = os.path.abspath(self.board.saved_path or "/")
        while path != "/":
            with suppress(OSError):
                return os.stat(path := os.path.dirname(path)).st_dev
        return 0

    def _lacks_power(self, name: str) -> bool:
        return any(trouble.cuts_power for trouble in self._troubles.get(name, ()))

    def _note_troubles(self, device: Device) -> list[Event]:
        now = device.troubles()
        before = self._troubles.get(device.name, [])
        self._troubles[device.name] = lasting = [each for each in now if not each.is_over]
        events = [
            Event(device.name, "cleared", f"cleared: {trouble.fault}", trouble.fault)
            for trouble in before
            if trouble.fault not in [each.fault for each in lasting]
        ]
        for trouble in now:
            # The flag of a fault that has been told outlives it.
            already_told = bool(before) if trouble.is_over else trouble in before
            if not already_told:
                strings = trouble.strings
                named = f" (strings {' '.join(map(str, strings))})" if strings else ""
                message = f"fault: {trouble.fault}{named}: {trouble.meaning}"
                events.append(Event(device.name, "fault", message, trouble.fault, strings))
        return events

    def _note_errors(self, errors: Errors) -> list[Event]:
        before, self._errors = self._errors, {name: error.kind for name, error in errors.items()}
        events = [
            Event(name, "recovered", "working again") for name in before if name not in errors
        ]
        return events + [
            Event(name, "error", " ".join(f"{error.message} {error.hint}".split()))
            for name, error in errors.items()
            if before.get(name) != error.kind
        ]


def _essence(board: Board, name: str) -> object:
    """What a device must share with its namesake to need no new restore. Its pins may move."""
    if name not in board.devices:
        return None
    config = board.config.devices[name]
    keys = [config.keys.get(key) for key in ("i2c", "spi", "ena_gpio", *VCOM_LIMITS)]
    return config.chip, keys, board.settings.get(name)


def _withdraw(old: Board, device: Device) -> None:
    """What is wanted only because the old board file said so is wanted no longer."""
    said = old.settings.get(device.name, {})
    with device.driver.record() as record:
        record.forget([name for name, value in record.wanted.items() if said.get(name) == value])
