"""Watching a board: reporting its faults, and rewriting the settings that its chips lose."""

import os
from contextlib import suppress

from ..chips.device import Device, Stage
from ..chips.state import BLANKED, NO_POWER, POWERED_OFF
from ..errors import IslError
from ..files import nearest_existing
from ._board import RESTORE_WAIT_S, Board
from ._events import ChangeTracker, Event
from ._sync import Errors, excluding, is_going_back, is_powered, try_each

__all__ = ["Event", "Monitor"]

_REFRESH_S = 5.0  # between rewrites of a chip that cannot show its own reset

# A device that comes back after one of these kinds of error may have been without power.
_ABSENCE_ERRORS = ("missing-node", "no-answer", "in-reset")
_WATCHED_KEYS = {"follow", "enable_gpio"}
_APPLIED = "settings applied"
_PUT_BACK = "settings put back, as last asked for"
_AFTER_TRIAL = "settings put back, as a measurement did not finish"


class Monitor:
    """Keeps a board at its wanted settings, and reports what happens. Call `poll` at intervals.

    It also holds the enable lines, and puts a backlight out while the screen that it follows is
    blanked. Each change is reported once, as an `Event`. So is a bus error, which is never raised.

    Attributes:
        board: The board being watched. `reload` replaces it.
    """

    def __init__(self, board: Board) -> None:
        self.board = board
        self._changes = ChangeTracker()
        self._to_load: set[str] = set()  # the devices whose files the next poll is to read again
        self._saved_file_system = self._file_system_id()  # see `_check_for_late_mount`
        self._refresh_at = 0.0
        self._warnings: list[str] = []  # those last given about the saved settings
        # These two are by device name.
        self._screen_blanked: dict[str, bool] = {}  # whether its screen was, when last seen
        self._off_reasons: dict[str, int] = {}  # its `ChipState.off` flags at the last poll

    def restore(self, *, wait_s: float = RESTORE_WAIT_S) -> list[Event]:
        """Run `Board.restore`, keeping what has been set, and return the results as events.

        Args:
            wait_s: Seconds to wait, in all, for late devices. One that is still missing is set up
                by a later poll.
        """
        try_each(self.board.devices.values(), self._follow_screen)  # a blanked screen stays unlit
        was_off, self._off_reasons = self._off_reasons, {}  # so the next poll is never skipped
        self._saved_file_system = self._file_system_id()
        outcome = self.board.restore(wait_s=wait_s, keep_changes=True, check=False)
        self._to_load, self._warnings = set(outcome.errors), outcome.warnings
        self._refresh_at = self.board.wiring.clock.now() + _REFRESH_S
        events = [Event("", "warning", warning) for warning in outcome.warnings]
        for name in outcome.devices:
            if name not in outcome.errors:
                is_off = was_off.get(name, 0) & POWERED_OFF
                message = "settings kept for `islctl power on`" if is_off else _APPLIED
                events.append(Event(name, "restored", message))
        return events + self._changes.update_errors(outcome.errors)

    def reload(self, board: Board) -> None:
        """Switch to a board from `Board.reopen`, and release the nodes and lines that it drops.

        The next poll writes the settings of each device that is new, or whose tables have changed.
        """
        old, self.board = self.board, board
        old.wiring.keep_only(board.config.devices.values())
        self._to_load |= {name for name in board if _tables(old, name) != _tables(board, name)}
        self._to_load &= set(board)
        self._changes.keep_only(board.devices)

    @property
    def is_watching(self) -> bool:
        """Whether any device follows a screen or has an enable line. If so, call `has_news`."""
        return bool(self._watched_devices())

    def has_news(self) -> bool:
        """Whether a screen or the power has been switched since the last poll. If so, poll now.

        It makes no transfer, so call it often between polls. Devices that are failing are ignored.
        """
        for device in self._watched_devices():
            name = device.name
            with suppress(IslError):
                same_screen = device.is_blanked() == self._screen_blanked.get(name)
                same_power = device.driver.off_reasons() == self._off_reasons.get(name)
                if not (same_screen and same_power) and name not in self._changes.error_kinds:
                    return True
        return False

    def poll(self) -> list[Event]:
        """Check every device once, write any pending settings, and return what has changed.

        While every backlight is blanked and nothing has changed or failed, the chips are not read.
        While the panel's supplies are switched off or too low, no settings are written.
        """
        devices = list(self.board.devices.values())
        was_off, self._off_reasons = self._off_reasons, {}
        errors = try_each(devices, self._follow_screen)  # which fills `_off_reasons` again
        if self._off_reasons == was_off and self._can_idle() and not errors:
            return []
        self._check_for_late_mount()
        events: list[Event] = []
        off = [device for device in devices if self._off_reasons.get(device.name, 0) & NO_POWER]
        # This orders the enable lines: powering down, the backlights' go first, and otherwise last.
        devices.sort(key=lambda device: device.STAGE, reverse=bool(off))
        errors |= try_each(devices, lambda device: self._check_device(device, events))
        supplies_off = any(device.SUPPLIES_PANEL for device in off)
        if not (supplies_off or any(map(self._changes.has_supply_fault, self.board))):
            events += self._write_pending(errors, was_blanked=BLANKED in was_off.values())
        return events + self._changes.update_errors(errors)

    def _check_device(self, device: Device, events: list[Event]) -> None:
        """Drive a device's enable line and, if it is powered, check it for faults and a power loss.

        Its fault events are added to `events`, so that they are kept even if a later step raises.
        """
        name, changes = device.name, self._changes
        was_absent = changes.error_kinds.get(name) in _ABSENCE_ERRORS
        may_have_lost_power = was_absent or changes.has_supply_fault(name)
        with device.driver.lock():
            device.drive_enable()
            if not is_powered(device):
                return
            # Faults come first, as a RESET line can be read even if the chip does not answer.
            events += changes.update_faults(device)
            device.driver.check_power_loss()
            if may_have_lost_power:
                with device.driver.state() as state:
                    state.note_power_loss()

    def _can_idle(self) -> bool:
        """Whether there are backlights, all blanked, and no error, restore or trial is open."""
        devices = self.board.devices.values()
        reasons = {
            self._off_reasons.get(device.name) for device in devices if device.STAGE == Stage.LIGHT
        }
        if reasons != {BLANKED} or self._changes.error_kinds or self._to_load:
            return False
        return not any(map(is_going_back, devices))

    def _write_pending(self, errors: Errors, *, was_blanked: bool) -> list[Event]:
        """Write the pending settings, and return a "restored" event for each device that had any.

        A device with no state, as at boot or if that was damaged, gets the files' settings.

        Args:
            errors: The failures of this poll. Those devices are left out, and new ones are added.
            was_blanked: Whether a backlight was off at the last poll only because of its screen.
        """
        board, messages = self.board, {}

        def see_if_due(device: Device) -> None:
            with device.driver.state() as state:
                message = _AFTER_TRIAL if state.is_going_back else _PUT_BACK
                if device.name in self._to_load or not state.is_loaded:
                    board.settings.load(device, keep_requests=True)
                    self._to_load.discard(device.name)
                    message = _APPLIED
                if state.is_due:
                    messages[device.name] = message

        board.sync.pass_on_power_loss()
        errors |= try_each(excluding(board.devices.values(), errors), see_if_due)
        if (now := board.wiring.clock.now()) >= self._refresh_at:
            self._refresh_at = now + _REFRESH_S
            working = excluding(board.devices.values(), errors)
            errors |= try_each(working, lambda device: device.driver.refresh())
        due = [board.devices[name] for name in messages]
        # Relighting a screen that was blanked is routine: it needs no wait and no event. Anything
        # else that is due may follow a power loss, after which the rails need time to come up.
        is_routine = all(was_blanked and device.STAGE == Stage.LIGHT for device in due)
        if not is_routine:
            board.sync.wait_for_supplies()
        errors |= board.sync.run(due, failed=errors) if due else {}
        written = [] if is_routine else [device.name for device in excluding(due, errors)]
        events = self._new_warnings(errors) if written else []
        return events + [Event(name, "restored", messages[name]) for name in written]

    def _new_warnings(self, errors: Errors) -> list[Event]:
        """Warn once of each saved setting that cannot be used, or is another panel's."""
        settings, given = self.board.settings, self._warnings
        self._warnings = settings.unusable() + settings.panel_warnings(skip=errors)
        return [Event("", "warning", text) for text in self._warnings if text not in given]

    def _watched_devices(self) -> list[Device]:
        """The devices that follow a screen or have an enable line, and so need a quick response."""
        devices = self.board.devices.values()
        return [device for device in devices if device.config.keys.keys() & _WATCHED_KEYS]

    def _follow_screen(self, device: Device) -> None:
        """Blank or unblank a device if its screen has changed, and record its `_off_reasons`.

        Only a change counts, so that `backlight on` can override a blanked screen. Blanking puts
        the light out at once. Unblanking leaves it pending, for `_write_pending` to light.
        """
        blanked = device.is_blanked()
        with device.driver.state() as state:
            try:
                if self._screen_blanked.get(device.name) != blanked or not state.is_loaded:
                    if blanked:
                        device.drive_enable()  # the chip must be enabled to take the write
                    self._screen_blanked[device.name] = blanked
                    device.driver.switch(BLANKED, off=blanked)
            finally:
                self._off_reasons[device.name] = device.driver.off_reasons()

    def _check_for_late_mount(self) -> None:
        """Read the files again, if saved settings appear on a newly mounted file system.

        The service does not wait for a separate /var, so `restore` may have run without them.
        """
        if (mounted := self._file_system_id()) != self._saved_file_system:
            self._saved_file_system = mounted
            if os.path.lexists(self.board.saved_path or ""):
                self._to_load |= set(self.board)

    def _file_system_id(self) -> int:
        """The device number of the file system that holds the saved settings, or would."""
        with suppress(OSError):
            return os.stat(nearest_existing(os.path.dirname(self.board.saved_path or "/"))).st_dev
        return 0


def _tables(board: Board, name: str) -> object:
    """What the board file says of a device."""
    return board.config.devices.get(name), board.config.settings.get(name)
