"""Writing a board's pending settings to its chips, in an order that is safe for the panel.

`apply`, `restore`, a resume and the monitor all use `Sync` to write what is pending (see
`chips.state`). They differ only in the request that they make first.

The order is: enable lines, gamma, VCOM and, once those have settled, the backlight. That way a
wrong picture is not lit. Meanwhile this process holds each chip's lease, which tells a running
monitor to leave the pending settings alone.

A failure in one device does not stop the others. Failures are returned, by device name.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import ExitStack, suppress

from ..chips.device import Device, Stage
from ..chips.state import NO_POWER
from ..errors import IslError
from ..transport import Clock
from ..transport.protocols import LineHeldAtOtherLevel, NotYetPermitted

Errors = dict[str, IslError]  # by device name

_BOOT_RETRY_S = 0.1  # between attempts to reach a device that is late at boot
_MONITOR_POLL_S, _MONITOR_WAIT_S = 0.02, 5.0  # for a monitor to move an enable line that it holds

# The kinds of error that a chip or its device node can give while it is still starting up.
_START_UP_ERRORS = ("missing-node", "no-answer", "bus-error", "verify-failed", "in-reset")


class Sync:
    """Sets up and powers down a board's chips, and works out which of them have lost power.

    The chips are taken to share their power. So a loss that any chip shows is assumed to have hit
    those that cannot be read, too.

    Args:
        devices: All of the board's devices, even if only some are to be written.
    """

    def __init__(self, devices: Collection[Device], clock: Clock) -> None:
        self._clock = clock
        self._readable = [device for device in devices if device.driver.READABLE]
        self._write_only = [device for device in devices if not device.driver.READABLE]
        self._start_time_s = max(device.driver.start_time_s for device in devices)

    def check_power_loss(self, skip: Collection[str] = ()) -> None:
        """Read every chip that can show a power loss, and pass any loss on to the others.

        Args:
            skip: The names of devices not to read. Any other that fails is ignored.
        """
        try_each(excluding(self._readable, skip), lambda device: device.driver.check_power_loss())
        self.pass_on_power_loss()

    def pass_on_power_loss(self) -> list[Device]:
        """Tell the write-only chips of any loss that another has shown, and return those affected.

        It makes no transfer. A device whose state cannot be opened is ignored.
        """
        latest_loss, affected = 0, []
        for device in self._readable if self._write_only else ():
            with suppress(IslError), device.driver.state() as state:
                latest_loss = max(latest_loss, state.power_lost_at)
        for device in self._write_only if latest_loss else ():
            with suppress(IslError), device.driver.state() as state:
                if state.power_lost_at < latest_loss:
                    state.note_power_loss()
                    affected.append(device)
        return affected

    def wait_for_supplies(self) -> None:
        """Wait for the slowest device. A chip can answer before the panel's rails are up."""
        self._clock.sleep(self._start_time_s)

    def run(
        self,
        devices: Iterable[Device],
        request: Callable[[Device], object] = lambda _: None,
        *,
        wait_s: float | None = None,
        failed: Collection[str] = (),
    ) -> Errors:
        """Make a request of each device, and write it: enables, gamma, VCOM, then the backlight.

        Args:
            request: Notes what is wanted of a device. It is called for all of them before anything
                is waited for, so that another process's step starts from the new value.
            wait_s: At a boot, the seconds to wait in all for devices that are still starting up.
                The backlight is written after that, even if another device has failed.
            failed: The names of other devices that are known to fail, and so are not read.
        """
        ordered = in_order(devices)
        unasked = {device.name for device in ordered}

        def request_and_lease(device: Device) -> None:
            with device.driver.state() as state:
                if device.name in unasked:
                    request(device)
                    unasked.remove(device.name)
                state.take_lease()

        def attempt(candidates: Sequence[Device], absent: Collection[str]) -> Errors:
            """Take these devices through every step before the backlight."""
            errors = try_each(ordered, request_and_lease)  # for all, to renew their leases
            errors = {each.name: errors[each.name] for each in candidates if each.name in errors}
            errors |= try_each(excluding(candidates, errors), self._drive_enable)
            if wait_s is not None:
                errors |= try_each(excluding(candidates, errors), _check_ready)
            return errors | self._write_picture(excluding(candidates, errors), {*errors, *absent})

        deadline, errors = self._clock.now() + (wait_s or 0), attempt(ordered, failed)
        if wait_s is not None and (late := _still_starting(ordered, errors)):
            while late and self._clock.now() < deadline:
                self._clock.sleep(_BOOT_RETRY_S)
                errors |= (again := attempt(late, failed))
                late = _still_starting(late, again)
            missing = {device.name: errors[device.name] for device in late}
            # The panel's power may have come late too, and a write-only chip cannot show that it
            # missed its settings. So start again with every device that is present.
            self.wait_for_supplies()
            try_each(excluding(ordered, missing), _mark_pending)
            errors = missing | attempt(excluding(ordered, missing), missing)
        try_each(ordered, _end_lease)
        lights = [device for device in excluding(ordered, errors) if device.STAGE == Stage.LIGHT]
        return errors | try_each(lights, _sync)

    def power_off(self, devices: Iterable[Device], reason: int) -> Errors:
        """Switch devices off in the reverse of the set-up order, so the backlight goes first.

        Each is marked as off in its state, which also puts a backlight out. Then its enable line,
        if it has one, is lowered. That is done even if its state cannot be saved.

        Args:
            reason: One of the `NO_POWER` bits. It decides which later call switches them on again.
        """
        errors: Errors = {}
        for device in reversed(in_order(devices)):
            with ExitStack() as unsaved:
                drive_enable: Callable[[Device], None] = self._drive_enable
                try:
                    if save_error(device):
                        # Only this copy of the state will say "off", so keep it for both steps.
                        # No monitor can see it, so there is no point in waiting for one.
                        unsaved.enter_context(device.driver.state()).do_without_saving()
                        drive_enable = type(device).drive_enable
                    device.driver.switch(reason, off=True)
                except IslError as error:
                    # Silence is no failure in a chip that its enable line is about to shut down.
                    if error.kind != "no-answer" or "enable_gpio" not in device.config.keys:
                        errors[device.name] = error
                errors = try_each([device], drive_enable) | errors  # its first error is kept
        return errors

    def _drive_enable(self, device: Device) -> None:
        """Hold a device's enable line, if it has one: high if `is_powered`, else low.

        Another process may hold the line at the opposite level. If that is a monitor, it will see
        the new state and move the line itself, so this retries for a while. The monitor keeps the
        bus lock until the chip has started, so no further wait is needed here.

        Raises:
            LineHeldAtOtherLevel: The line has not moved after `_MONITOR_WAIT_S`.
        """
        deadline = self._clock.now() + _MONITOR_WAIT_S
        while True:
            try:
                return device.drive_enable()
            except LineHeldAtOtherLevel:
                if self._clock.now() >= deadline:
                    raise
                self._clock.sleep(_MONITOR_POLL_S)

    def _write_picture(self, devices: Sequence[Device], failed: Collection[str]) -> Errors:
        """Write all of these devices but the backlights, and let their outputs settle."""
        targets = [device for device in devices if device.STAGE < Stage.LIGHT]
        if any(device in self._write_only for device in targets):
            self.check_power_loss(skip=failed)
        errors = try_each(targets, _sync)
        # Writing one chip can reveal a power loss that has erased another, written just before.
        erased = [device for device in self.pass_on_power_loss() if device in targets]
        errors |= try_each(excluding(erased, errors), _sync)
        for device in targets:
            device.driver.settle()
        return errors


def try_each(devices: Iterable[Device], action: Callable[[Device], object]) -> Errors:
    """Call `action` on every device. An `IslError` is collected, and does not stop the rest."""
    errors = {}
    for device in devices:
        try:
            action(device)
        except IslError as error:
            errors[device.name] = error
    return errors


def excluding(devices: Iterable[Device], names: Collection[str]) -> list[Device]:
    """The devices other than those named. `names` is often an `Errors`."""
    return [device for device in devices if device.name not in names]


def is_powered(device: Device) -> bool:
    """False if `power off` or a suspend has marked the device as off. The chip is not read."""
    return not device.driver.off_reasons() & NO_POWER


def is_going_back(device: Device) -> bool:
    """Whether it has power, and may still hold the values of a measurement that has ended."""
    with suppress(IslError), device.driver.state() as state:
        is_over = state.is_going_back and not state.is_on_trial
        return is_over and bool(state.pending) and not state.is_unpowered
    return False


def save_error(device: Device) -> IslError | None:
    """Why the device's state cannot be saved. None if it can, or if its bus cannot be opened."""
    with suppress(IslError), device.driver.state() as state:
        return state.do_without_saving()
    return None


def _check_ready(device: Device) -> None:
    """Raise if a chip that should have power shows that it is not yet ready to be written."""
    if is_powered(device):
        device.driver.check_ready()


def _sync(device: Device) -> None:
    device.driver.sync()


def _mark_pending(device: Device) -> None:
    with device.driver.state() as state:
        state.mark_pending()


def _end_lease(device: Device) -> None:
    """Let a monitor write the device's pending settings again."""
    with device.driver.state() as state:
        state.lease = 0


def in_order(devices: Iterable[Device]) -> list[Device]:
    """Sort into the set-up order: gamma, VCOM with the panel's supplies first, then backlight."""
    return sorted(devices, key=lambda device: (device.STAGE, not device.SUPPLIES_PANEL))


def _still_starting(devices: Iterable[Device], errors: Errors) -> list[Device]:
    """The devices whose error may clear by itself as the system boots, and so is worth a retry."""
    return [
        device
        for device in devices
        if (error := errors.get(device.name))
        and (error.kind in _START_UP_ERRORS or isinstance(error, NotYetPermitted))
    ]
