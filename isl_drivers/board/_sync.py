"""Writing a board's pending settings to its chips, in an order that is safe for the panel.

Each chip has a `ChipState`, which all processes share. A *request* records a wanted setting there.
The setting is then *pending* until the driver has written it, and becomes pending again if the chip
loses power. `apply`, `restore`, a resume and the monitor (the `islctl monitor` process)
all use `Sync` to write what is pending. They differ only in the request that they make first.

The order is: enable lines, gamma, VCOM and, once those have settled, the backlight. That way a
wrong picture is not lit. Meanwhile this process holds a *lease* on each chip: a timestamp in its
state, good for 2 s, which tells a running monitor to leave the pending settings alone.

A failure in one device does not stop the others. Failures are returned, by device name.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import ExitStack, suppress

from ..chips.catalogue.device import Device, ResetDetection, Stage
from ..chips.state import NO_POWER
from ..errors import IslError
from ..transport import Clock
from ..transport.protocols import LineHeldAtOtherLevel, NotYetPermitted

Errors = dict[str, IslError]  # by device name

# Records what is wanted of a device, in its `ChipState`. A sync calls it more than once for each
# device, so it must be safe to repeat.
Request = Callable[[Device], None]

_BOOT_RETRY_S = 0.1  # between attempts to reach a device that is late at boot
_MONITOR_POLL_S, _MONITOR_WAIT_S = 0.02, 5.0  # for a monitor to move an enable line that it holds

# The kinds of error that a chip or its device node can give while it is still starting up.
_START_UP_ERRORS = ("missing-node", "no-answer", "bus-error", "verify-failed", "in-reset")


class Sync:
    """Sets up and powers down a board's chips, and works out which of them have lost power.

    The chips are taken to share their power. Some can detect that they have been reset. Others
    cannot, or not reliably, so a power loss that any chip detects is assumed to have hit them too.

    Args:
        devices: All of the board's devices, even if only some are to be written.
    """

    def __init__(self, devices: Collection[Device], clock: Clock) -> None:
        self._clock = clock
        # Detectors can show a power loss, and dependants rely on other chips to show it. A chip
        # whose detection is AMBIGUOUS (a power-up looks like another tool's write) is both.
        # From worst to best, detection is NONE (write-only), AMBIGUOUS, OWN_SUPPLY (reliable, for
        # the chip's own supply) or PANEL_SUPPLY (reliable, and the chip powers the panel).
        self._detectors = [device for device in devices if not is_write_only(device)]
        self._dependants = [
            device for device in devices if device.RESET_DETECTION < ResetDetection.OWN_SUPPLY
        ]
        self._best_detection = max(device.RESET_DETECTION for device in devices)
        self._start_time_s = max(device.start_time_s for device in devices)

    def check_device_power_loss(self, device: Device, *, quick: bool = False) -> None:
        """Read one chip for signs of a reset. If it shows any, its settings become pending.

        A device that `power off` or a suspend has switched off is not read.

        Args:
            quick: Check only for a power loss, and not for settings lost in other ways, such as
                through a bus error. It takes fewer transfers.
        """
        if is_powered(device):
            # An ambiguous sign counts as a power loss if no chip on the board has a better one.
            alone = self._best_detection == ResetDetection.AMBIGUOUS
            device.driver.check_power_loss(quick=quick, alone=alone)

    def check_board_power_loss(self, skip: Collection[str] = ()) -> None:
        """Check every chip that can detect a power loss, and pass any loss on to the others.

        Call it before a write-only chip is written or reported on. Otherwise an old loss would be
        found after the write, and be taken to have erased it. A chip that fails is ignored.

        Args:
            skip: The names of devices not to read, as they have failed or have just been read.
        """
        detectors = excluding(self._detectors, skip)
        try_each(detectors, lambda device: self.check_device_power_loss(device, quick=True))
        self.propagate_power_loss()

    def propagate_power_loss(self, *, possible_resets: bool = False) -> list[Device]:
        """Mark as pending what the dependent chips were given before the latest power loss.

        It makes no transfer: it uses the losses that any process has recorded in the detectors'
        states. A device whose state cannot be opened is ignored.

        Args:
            possible_resets: Also count the times when a reset cannot be ruled out, as when a
                command overwrote a chip's reset indicator without reading it. Only the chips with
                the board's best reset detection count for this.

        Returns:
            The devices in which this call made a setting pending.
        """
        if not self._dependants:
            return []
        latest_loss = 0  # a timestamp, or 0 for none
        for device in self._detectors:
            with suppress(IslError), device.driver.state() as state:
                latest_loss = max(latest_loss, state.power_lost_at)
                if possible_resets and self._best_detection == device.RESET_DETECTION:
                    latest_loss = max(latest_loss, state.possible_reset_at)
        if not latest_loss:
            return []
        affected = []
        for device in self._dependants:
            with suppress(IslError), device.driver.state() as state:
                if state.mark_pending(before=latest_loss):
                    affected.append(device)
        return affected

    def run(
        self,
        devices: Iterable[Device],
        request: Request,
        failed: Collection[str] = (),
        *,
        after_power_up: bool = False,
    ) -> Errors:
        """Make a request of each device, and write it: enables, gamma, VCOM, then the backlight.

        A device whose enable line fails is not written. The backlight is written even if another
        device has failed.

        Args:
            failed: The names of the board's devices that are already known to fail. The gamma and
                VCOM step, with its power-loss check, leaves them out.
            after_power_up: First wait for the slowest device's start time. A chip can answer on its
                bus before the panel's supply rails are up.
        """
        if after_power_up:
            self._clock.sleep(self._start_time_s)
        ordered = in_order(devices)
        _request_and_lease(ordered, request)
        errors = try_each(ordered, self._drive_enable)
        errors |= self._write_gamma_and_vcom(ordered, request, {*errors, *failed})
        return errors | _write_backlights(ordered, request, errors)

    def run_at_boot(self, devices: Iterable[Device], request: Request, wait_s: float) -> Errors:
        """Like `run`, but retry devices that are still starting up, for `wait_s` seconds in all.

        The backlight waits until they have all answered or the time is up. A device that is still
        missing then is returned with its last error, and the rest are set up without it.
        """
        ordered, deadline = in_order(devices), self._clock.now() + wait_s

        def attempt(candidates: Sequence[Device]) -> Errors:
            """Take these devices through every step before the backlight."""
            _request_and_lease(ordered, request)  # for all, to renew the leases during the wait
            errors = try_each(candidates, self._drive_enable)
            errors |= try_each(excluding(candidates, errors), _check_ready)
            return errors | self._write_gamma_and_vcom(candidates, request, errors)

        errors = attempt(ordered)
        late = _still_starting(ordered, errors)
        if not late:
            return errors | _write_backlights(ordered, request, errors)
        while late and self._clock.now() < deadline:
            self._clock.sleep(_BOOT_RETRY_S)
            errors = attempt(late)
            late = _still_starting(late, errors)
        missing = {device.name: errors[device.name] for device in late}
        try_each(late, _end_lease)  # so that a monitor can set them up when they appear
        # A late chip may mean that the panel's power came late. A write-only chip cannot show that
        # it missed its settings, so start again with every device that is present.
        present = excluding(ordered, missing)
        return missing | self.run(present, request, missing, after_power_up=True)

    def power_off(self, devices: Iterable[Device], reason: int) -> Errors:
        """Switch devices off in the reverse of the set-up order, so the backlight goes first.

        Each is marked as off in its state, which also puts a backlight out. Then its enable line,
        if it has one, is lowered. That is done even if its state cannot be saved.

        Args:
            reason: `POWERED_OFF` or `ASLEEP`. It decides which later call switches them on again.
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

    def _write_gamma_and_vcom(
        self, devices: Sequence[Device], request: Request, failed: Collection[str]
    ) -> Errors:
        """Write all but the backlights and the `failed` devices, and let their outputs settle."""
        targets = [device for device in excluding(devices, failed) if device.STAGE < Stage.LIGHT]
        if any(map(is_write_only, targets)):
            self.check_board_power_loss(skip=failed)
        errors = _write(targets, request)
        # Writing one chip can reveal a power loss that has erased another, written just before.
        erased = [device for device in self.propagate_power_loss() if device in targets]
        errors |= _write(excluding(erased, errors), request)
        for device in targets:
            if device.vcom:
                device.vcom.settle()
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


def is_write_only(device: Device) -> bool:
    """Whether the chip cannot be read, and so cannot show that it has lost its settings."""
    return device.RESET_DETECTION == ResetDetection.NONE


def is_powered(device: Device) -> bool:
    """False if `power off` or a suspend has marked the device as off. The chip is not read."""
    return not device.off() & NO_POWER


def save_error(device: Device) -> IslError | None:
    """Why the device's state cannot be saved. None if it can, or if its bus cannot be opened."""
    with suppress(IslError), device.driver.state() as state:
        return state.do_without_saving()
    return None


def _check_ready(device: Device) -> None:
    """Raise if a chip that should have power shows that it is not yet ready to be written."""
    if is_powered(device):
        device.check_ready()


def _request_and_lease(devices: Sequence[Device], request: Request) -> None:
    """Record the request for every device and take its lease, before anything is waited for.

    If another process makes a relative change meanwhile, such as `vcom set +1`, it then starts from
    the requested value. The lease stops a monitor from writing that value out of order.
    """

    def request_one(device: Device) -> None:
        with device.driver.lock():
            request(device)
            with device.driver.state() as state:
                state.take_lease()

    try_each(devices, request_one)  # errors are dropped: `_write` repeats the request, and reports


def _write_backlights(
    devices: Sequence[Device], request: Request, failed: Collection[str]
) -> Errors:
    """The last step: end the leases of all the devices, and write each backlight not `failed`."""
    try_each(devices, _end_lease)
    lights = [device for device in excluding(devices, failed) if device.STAGE == Stage.LIGHT]
    return _write(lights, request)


def _end_lease(device: Device) -> None:
    """Let a monitor write the device's pending settings again."""
    with device.driver.state() as state:
        state.lease = 0


def _write(devices: Iterable[Device], request: Request) -> Errors:
    """For each device, repeat the request and write what is pending, under one hold of its lock.

    While `power off` or a suspend is in force, its settings stay pending and nothing is written. A
    device that is only blanked is written.
    """

    def write_one(device: Device) -> None:
        with device.driver.lock():
            request(device)
            if is_powered(device):
                device.driver.sync()

    return try_each(devices, write_one)


def in_order(devices: Iterable[Device]) -> list[Device]:
    """Sort into the set-up order: gamma, VCOM, then backlight.

    Within a stage the best reset detector is first, so a power loss is known when the rest follow.
    """
    return sorted(devices, key=lambda device: (device.STAGE, -device.RESET_DETECTION))


def _still_starting(devices: Iterable[Device], errors: Errors) -> list[Device]:
    """The devices whose error may clear by itself as the system boots, and so is worth a retry."""
    return [
        device
        for device in devices
        if (error := errors.get(device.name))
        and (error.kind in _START_UP_ERRORS or isinstance(error, NotYetPermitted))
    ]
