"""Watching a board: its faults, its enable lines, and chips that have lost their settings."""

import os
from contextlib import suppress

from isl_drivers.chips.state import BLANKED, NO_POWER, POWERED_OFF, timestamp

from ..chips.catalogue.device import Device, ResetDetection, Stage
from ..chips.catalogue.keys import VCOM_LIMITS
from ..errors import IslError
from ._board import RESTORE_WAIT_S, Board
from ._journal import Event, Journal
from ._sync import Errors, Sync, each, is_powered

__all__ = ["Event", "Monitor"]

_AWAY = ("missing-node", "no-answer", "in-reset")  # a device that is back may have had no power


class Monitor:
    """Call `poll` at intervals. Each change is reported once, and no bus error ends it."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self._restored_at = 0
        self._unmet: dict[str, int] = {}  # restores that could not be noted, by serial number
        self._journal = Journal()
        self._blanked: dict[str, bool] = {}  # each screen, as last followed
        self._off: dict[str, int] = {}  # why each device was off, at the last poll
        self._state_volume = 0  # the file system that the saved settings were sought on

    def restore(self, *, wait_s: float = RESTORE_WAIT_S) -> list[Event]:
        """Restore the board. A device that is still missing is set up by a later poll."""
        each(self.board.devices.values(), self._follow)
        was_off, self._off, self._state_volume = self._off, {}, self._volume()
        outcome = self.board.restore(wait_s=wait_s, check=False)
        self._restored_at = self.board.restored_as_of
        self._unmet = dict.fromkeys(outcome.errors, self._restored_at)
        events = [Event("", "warning", warning) for warning in outcome.warnings]
        done = [name for name in outcome.devices if name not in outcome.errors]
        for name in done:
            is_off = was_off.get(name, 0) & POWERED_OFF
            message = "settings kept for `islctl power on`" if is_off else "settings applied"
            events.append(Event(name, "restored", message))
        return events + self._journal.note_errors(outcome.errors)

    def reload(self, board: Board) -> None:
        """Go on with a new reading of the board file, and let go of the lines that it drops.

        After a `restore`, the next poll restores each device whose bus, limits or settings changed.
        """
        old, self.board = self.board, board
        old.wiring.keep_only(board.config.devices.values())
        changed = [name for name in board if _essence(old, name) != _essence(board, name)]
        if self._restored_at:
            self._unmet |= dict.fromkeys(changed, timestamp())
            each((board.devices[name] for name in changed), lambda new: _withdraw(old, new))
        self._unmet = {name: as_of for name, as_of in self._unmet.items() if name in board}
        self._journal.keep_only(board.devices)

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
                if not (as_polled or device.name in self._journal.errors):
                    return True
        return False

    def poll(self) -> list[Event]:
        devices, was_off = list(self.board.devices.values()), self._off
        self._off = {}
        errors = each(devices, self._follow)
        if self._off == was_off and self._is_unseen() and not errors:
            return []
        self._notice_late_volume()
        sync = Sync(devices, self.board.wiring.clock)
        events: list[Event] = []
        off = [device for device in devices if self._off.get(device.name, 0) & NO_POWER]
        # On the way down the lights' lines go first, and on the way up the supplies'.
        devices.sort(key=lambda device: device.STAGE, reverse=bool(off))
        errors |= each(devices, lambda device: self._check_power_loss(sync, device, events))
        supplies_off = any(device.RESET_DETECTION == ResetDetection.PANEL_SUPPLY for device in off)
        if not (supplies_off or any(map(self._journal.lacks_power, self.board))):
            events += self._repair(sync, errors, unblanked=BLANKED in was_off.values())
        return events + self._journal.note_errors(errors)

    def _check_power_loss(self, sync: Sync, device: Device, events: list[Event]) -> None:
        name, journal = device.name, self._journal
        was_away = journal.errors.get(name) in _AWAY or journal.lacks_power(name)
        with device.driver.lock():
            device.drive_enable()
            if not is_powered(device):
                return
            events += journal.note_faults(device)  # RESET needs no bus
            sync.check_power_loss(device)
            if was_away:
                with device.driver.state() as state:
                    state.note_power_loss()

    def _is_unseen(self) -> bool:
        """Whether every light is blanked and nothing is amiss, so that the buses may rest."""
        lights = [name for name, each in self.board.devices.items() if each.STAGE == Stage.LIGHT]
        blanked = bool(lights) and all(self._off.get(name) == BLANKED for name in lights)
        return blanked and not (self._journal.errors or self._unmet)

    def _repair(self, sync: Sync, errors: Errors, *, unblanked: bool) -> list[Event]:
        """Write what is owed, and add the failures to `errors`."""
        present = [device for name, device in self.board.devices.items() if name not in errors]
        sync.propagate_power_loss()
        due: list[Device] = []

        def sort_out(device: Device) -> None:
            with device.driver.state() as state:
                due.extend([device] if state.is_due or device.name in self._unmet else [])

        def request(device: Device) -> None:
            if device.name in self._unmet:
                self.board.boot_plan().request(device, self._unmet[device.name])
                del self._unmet[device.name]

        errors |= each(present, sort_out)
        # Sending the same again does no harm, and is no news.
        doubtful = [each for each in sync.propagate_power_loss(doubts=True) if each in present]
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
        with device.driver.lock():
            try:
                if self._blanked.get(device.name) != blanked:
                    if blanked:
                        device.drive_enable()
                    self._blanked[device.name] = blanked
                    device.driver.switch(BLANKED, off=blanked)
            finally:
                self._off[device.name] = device.off()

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
    with device.driver.state() as state:
        state.forget([name for name, value in state.wanted.items() if said.get(name) == value])
