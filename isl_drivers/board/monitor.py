"""Watching a board: reporting its faults, and rewriting the settings that its chips lose."""

import os
from contextlib import suppress

from ..chips.catalogue.device import Device, ResetDetection, Stage
from ..chips.catalogue.keys import VCOM_LIMITS
from ..chips.state import BLANKED, NO_POWER, POWERED_OFF, Fields, timestamp
from ..errors import IslError
from ..files import nearest_existing
from ._board import RESTORE_WAIT_S, Board
from ._events import ChangeTracker, Event
from ._plan import BootPlan
from ._sync import Errors, Sync, excluding, is_powered, try_each

__all__ = ["Event", "Monitor"]

# A device that comes back after one of these kinds of error may have been without power.
_ABSENCE_ERRORS = ("missing-node", "no-answer", "in-reset")
_WATCHED_KEYS = {"follow", "enable_gpio"}
_PUT_BACK = "settings put back, as last asked for"
_AFTER_TRIAL = "settings put back, as a measurement did not finish"


class Monitor:
    """Keeps a board as it was last set, and reports what happens to it. Call `poll` at intervals.

    It also holds the enable lines, and puts a backlight out while the screen that it follows is
    blanked. Each change is reported once, as an `Event`. So is a bus error, which is never raised.

    Attributes:
        board: The board being watched. `reload` replaces it.
    """

    def __init__(self, board: Board) -> None:
        self.board = board
        self._changes = ChangeTracker()
        self._restored_at = 0  # the timestamp of the last `restore`, or 0 for none
        self._saved_file_system = 0  # see `_check_for_late_mount`
        # These three are by device name.
        self._deferred_restores: dict[str, int] = {}  # left to a poll, with each one's timestamp
        self._screen_blanked: dict[str, bool] = {}  # whether its screen was, when last seen
        self._off_reasons: dict[str, int] = {}  # its `ChipState.off` flags at the last poll

    def restore(self, *, wait_s: float = RESTORE_WAIT_S) -> list[Event]:
        """Run `Board.restore`, and return its results and failures as events.

        Args:
            wait_s: Seconds to wait, in all, for late devices. One that is still missing is set up
                by a later poll.
        """
        try_each(self.board.devices.values(), self._follow_screen)  # a blanked screen stays unlit
        was_off, self._off_reasons = self._off_reasons, {}  # so the next poll is never skipped
        self._saved_file_system = self._file_system_id()
        outcome = self.board.restore(wait_s=wait_s, check=False)
        self._restored_at = self.board.restored_as_of
        self._deferred_restores = dict.fromkeys(outcome.errors, self._restored_at)
        events = [Event("", "warning", warning) for warning in outcome.warnings]
        for name in outcome.devices:
            if name not in outcome.errors:
                is_off = was_off.get(name, 0) & POWERED_OFF
                message = "settings kept for `islctl power on`" if is_off else "settings applied"
                events.append(Event(name, "restored", message))
        return events + self._changes.update_errors(outcome.errors)

    def reload(self, board: Board) -> None:
        """Switch to a board from `Board.reopen`, and release the nodes and lines that it drops.

        If `restore` has been called, the next poll restores each device that is new, or whose chip,
        bus, VCOM limits or settings have changed.
        """
        old, self.board = self.board, board
        old.wiring.keep_only(board.config.devices.values())
        deferred, now = self._deferred_restores, timestamp()
        for name, device in board.devices.items():
            if self._restored_at and _setup(old, name) != _setup(board, name):
                deferred[name] = now
                _forget_settings(device, old.settings.get(name, {}))
        self._deferred_restores = {name: deferred[name] for name in board if name in deferred}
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
                unchanged = same_screen and device.off() == self._off_reasons.get(name)
                if not unchanged and name not in self._changes.error_kinds:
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
        sync = Sync(devices, self.board.wiring.clock)
        events: list[Event] = []
        off = [device for device in devices if self._off_reasons.get(device.name, 0) & NO_POWER]
        # This orders the enable lines: powering down, the backlights' go first, and otherwise last.
        devices.sort(key=lambda device: device.STAGE, reverse=bool(off))
        errors |= try_each(devices, lambda device: self._check_device(sync, device, events))
        supplies_off = any(device.RESET_DETECTION == ResetDetection.PANEL_SUPPLY for device in off)
        if not (supplies_off or any(map(self._changes.has_supply_fault, self.board))):
            events += self._write_pending(sync, errors, was_blanked=BLANKED in was_off.values())
        return events + self._changes.update_errors(errors)

    def _check_device(self, sync: Sync, device: Device, events: list[Event]) -> None:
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
            sync.check_device_power_loss(device)
            if may_have_lost_power:
                with device.driver.state() as state:
                    state.note_power_loss()

    def _can_idle(self) -> bool:
        """Whether there are backlights, all blanked, and no error, restore or trial is open."""
        devices = self.board.devices.values()
        reasons = {
            self._off_reasons.get(device.name) for device in devices if device.STAGE == Stage.LIGHT
        }
        if reasons != {BLANKED} or self._changes.error_kinds or self._deferred_restores:
            return False
        return not any(device.needs_putting_back() for device in devices)

    def _write_pending(self, sync: Sync, errors: Errors, *, was_blanked: bool) -> list[Event]:
        """Write pending settings and deferred restores, and return a "restored" event for each.

        Args:
            errors: The failures of this poll. Those devices are left out, and new ones are added.
            was_blanked: Whether a backlight was off at the last poll only because of its screen.
        """
        working = excluding(self.board.devices.values(), errors)
        deferred = self._deferred_restores
        due: list[Device] = []
        messages: dict[str, str] = {}
        plans: list[BootPlan] = []  # of the deferred restores

        def add_if_due(device: Device) -> None:
            with device.driver.state() as state:
                if state.is_due or device.name in deferred:
                    due.append(device)
                    messages[device.name] = _AFTER_TRIAL if state.has_abandoned_trial else _PUT_BACK

        def request(device: Device) -> None:
            if device.name in deferred:
                plans.append(self.board.boot_plan())
                plans[-1].request(device, deferred[device.name])
                del deferred[device.name]

        sync.propagate_power_loss()
        errors |= try_each(working, add_if_due)
        # A chip that may have been reset gets its settings again. That is harmless, so is no event.
        possibly_reset = sync.propagate_power_loss(possible_resets=True)
        targets = due + [device for device in possibly_reset if device in working]
        # Relighting a screen that was blanked is routine: it needs no wait and no event. Anything
        # else that is due may follow a power loss, after which the rails need time to come up.
        if was_blanked and all(device.STAGE == Stage.LIGHT for device in due):
            due = []
        if targets:
            errors |= sync.run(dict.fromkeys(targets), request, errors, after_power_up=bool(due))
        written = [device.name for device in excluding(due, errors)]
        warnings = plans[-1].panel_warnings(failed=errors) if plans and written else []
        events = [Event("", "warning", warning) for warning in warnings]
        return events + [Event(name, "restored", messages[name]) for name in written]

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
        with device.driver.lock():
            try:
                if self._screen_blanked.get(device.name) != blanked:
                    if blanked:
                        device.drive_enable()  # the chip must be enabled to take the write
                    self._screen_blanked[device.name] = blanked
                    device.driver.switch(BLANKED, off=blanked)
            finally:
                self._off_reasons[device.name] = device.off()

    def _check_for_late_mount(self) -> None:
        """Defer a restore of every device, if saved settings appear on a newly mounted file system.

        The service does not wait for a separate /var, so `restore` may have run without them. These
        restores keep its timestamp, so that they do not override any request made since.
        """
        if self._restored_at and (mounted := self._file_system_id()) != self._saved_file_system:
            self._saved_file_system = mounted
            if os.path.lexists(self.board.saved_path or ""):
                for name in self.board:
                    self._deferred_restores.setdefault(name, self._restored_at)

    def _file_system_id(self) -> int:
        """The device number of the file system that holds the saved settings, or would."""
        with suppress(OSError):
            return os.stat(nearest_existing(os.path.dirname(self.board.saved_path or "/"))).st_dev
        return 0


def _setup(board: Board, name: str) -> object:
    """A device's chip, bus, VCOM limits and settings, or None if the board has no such device.

    A reload that changes any of these restores the device. Other keys, such as its pins, may change
    freely. `ena_gpio` is here because it identifies a bit-banged bus.
    """
    if name not in board.devices:
        return None
    config = board.config.devices[name]
    keys = [config.keys.get(key) for key in ("i2c", "spi", "ena_gpio", *VCOM_LIMITS)]
    return config.chip, keys, board.settings.get(name)


def _forget_settings(device: Device, old: Fields) -> None:
    """Drop the wanted settings that still have the `old` board file's values. Errors are ignored.

    Otherwise a setting that has been removed from the file would stay in force until a reboot.
    """
    with suppress(IslError), device.driver.state() as state:
        state.forget([name for name, value in state.wanted.items() if old.get(name) == value])
