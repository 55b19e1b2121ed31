"""The one way to bring a board's chips to the wanted state.

`apply`, `restore`, a resume, a reload and the monitor differ only in the request that they note.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress

from isl_drivers.chips.state import NO_POWER

from ..chips.catalogue.device import Device, ResetDetection, Stage
from ..errors import IslError
from ..transport import Clock
from ..transport.protocols import HeldOtherWay, NotYetPermitted

Errors = dict[str, IslError]  # by device name
Request = Callable[[Device], None]  # notes what is wanted of a device, in its record

_RETRY_S = 0.1
_MONITOR_POLL_S, _MONITOR_WAIT_S = 0.02, 5.0  # for a monitor to move a line that it holds
_LATE = ("missing-node", "no-answer", "bus-error", "verify-failed", "in-reset")  # worth waiting out


def each(devices: Iterable[Device], work: Callable[[Device], object]) -> Errors:
    """Work on every device, and collect the failures."""
    errors = {}
    for device in devices:
        try:
            work(device)
        except IslError as error:
            errors[device.name] = error
    return errors


class Sync:
    """A board's chips share their power, so one that shows a loss speaks for those that cannot."""

    def __init__(self, devices: Collection[Device], clock: Clock) -> None:
        self._clock = clock
        self._detectors = [
            device for device in devices if device.RESET_DETECTION > ResetDetection.NONE
        ]
        self._followers = [
            device for device in devices if device.RESET_DETECTION < ResetDetection.OWN_SUPPLY
        ]
        self._start_time_s = max(device.start_time_s for device in devices)
        self._best = max(device.RESET_DETECTION for device in devices)

    def check_power_loss(self, device: Device, *, quick: bool = False) -> None:
        if is_powered(device):
            device.driver.check_power_loss(
                quick=quick, alone=self._best == ResetDetection.AMBIGUOUS
            )

    def check_for_power_loss(self, skip: Collection[str] = ()) -> None:
        """Before a chip that cannot be read is written or reported on. Failures are passed over."""
        detectors = (device for device in self._detectors if device.name not in skip)
        each(detectors, lambda device: self.check_power_loss(device, quick=True))
        self.propagate_power_loss()

    def propagate_power_loss(self, *, doubts: bool = False) -> list[Device]:
        """Owe again what was written before the last loss that any process noted, and say where.

        With `doubts`, also before the best witness last destroyed its sign unread.
        """
        last = 0
        for device in self._detectors if self._followers else ():
            with suppress(IslError), device.driver.state() as state:
                counts = doubts and self._best == device.RESET_DETECTION
                last = max(last, state.lost, state.possible_reset_at if counts else 0)
        undone = []
        for device in self._followers if last else ():
            with suppress(IslError), device.driver.state() as state:
                if state.mark_pending(before=last):
                    undone.append(device)
        return undone

    def run(
        self, devices: Iterable[Device], request: Request, failed: Collection[str] = ()
    ) -> Errors:
        """Enables, gamma, VCOM and, once those have settled, the light."""
        ordered = _in_order(devices)
        _announce(ordered, request)
        errors = each(ordered, self._drive_enable)
        errors |= self._prepare(ordered, request, {*errors, *failed})
        return errors | _light(ordered, request, errors)

    def run_after_power(
        self, devices: Iterable[Device], request: Request, failed: Collection[str]
    ) -> Errors:
        self._clock.sleep(self._start_time_s)
        return self.run(devices, request, failed)

    def run_at_boot(self, devices: Iterable[Device], request: Request, wait_s: float) -> Errors:
        """`run`, with the light held back for up to `wait_s` while any device is late."""
        ordered, deadline = _in_order(devices), self._clock.now() + wait_s

        def attempt(tried: Sequence[Device]) -> Errors:
            _announce(ordered, request)
            errors = each(tried, self._drive_enable)
            errors |= each(_without(tried, errors), _check_ready)
            return errors | self._prepare(tried, request, errors)

        errors = attempt(ordered)
        if not (late := _late(ordered, errors)):
            return errors | _light(ordered, request, errors)
        while late and self._clock.now() < deadline:
            self._clock.sleep(_RETRY_S)
            late = _late(ordered, errors := attempt(late))
        # All over again: a late chip may mean late power, and not every chip can say it had none.
        missing = {device.name: errors[device.name] for device in late}
        each(late, _end_lease)
        return missing | self.run_after_power(_without(ordered, missing), request, missing)

    def power_off(self, devices: Iterable[Device], reason: int) -> Errors:
        """The way back down: the lights, their enable lines, and only then the supplies."""
        errors: Errors = {}
        for device in reversed(_in_order(devices)):
            try:
                device.driver.switch(reason, off=True)
            except IslError as error:
                if error.kind != "no-answer" or "enable_gpio" not in device.config.keys:
                    errors[device.name] = error
            errors = each([device], self._drive_enable) | errors
        return errors

    def _drive_enable(self, device: Device) -> None:
        """If a monitor holds the line, that moves it, and keeps the lock until the chip is up."""
        deadline = self._clock.now() + _MONITOR_WAIT_S
        while True:
            try:
                return device.drive_enable()
            except HeldOtherWay:
                if self._clock.now() >= deadline:
                    raise
                self._clock.sleep(_MONITOR_POLL_S)

    def _prepare(
        self, devices: Sequence[Device], request: Request, failed: Collection[str]
    ) -> Errors:
        """All that comes before the light."""
        dark = [device for device in _without(devices, failed) if device.STAGE < Stage.LIGHT]
        if any(device.RESET_DETECTION == ResetDetection.NONE for device in dark):
            self.check_for_power_loss(skip=failed)
        errors = each(dark, lambda device: _write(device, request))
        undone = [device for device in self.propagate_power_loss() if device in dark]  # just now
        errors |= each(_without(undone, errors), lambda device: _write(device, request))
        for device in dark:
            if device.vcom:
                device.vcom.settle()
        return errors


def is_powered(device: Device) -> bool:
    return not device.off() & NO_POWER


def _check_ready(device: Device) -> None:
    if is_powered(device):
        device.check_ready()


def _announce(devices: Sequence[Device], request: Request) -> None:
    """Note the request before any wait, so that a step made meanwhile starts from it."""

    def note(device: Device) -> None:
        with device.driver.lock():
            request(device)
            with device.driver.state() as state:
                state.take_lease()  # or a monitor would write it meanwhile, out of turn

    each(devices, note)  # one that fails here fails again when it is written


def _light(devices: Sequence[Device], request: Request, failed: Collection[str]) -> Errors:
    lights = [device for device in devices if device.STAGE == Stage.LIGHT]
    each(devices, _end_lease)
    return each(_without(lights, failed), lambda device: _write(device, request))


def _end_lease(device: Device) -> None:
    with device.driver.state() as state:
        state.lease = 0


def _write(device: Device, request: Request) -> None:
    with device.driver.lock():
        request(device)
        if is_powered(device):
            device.driver.sync()


def _in_order(devices: Iterable[Device]) -> list[Device]:
    return sorted(devices, key=lambda device: (device.STAGE, -device.RESET_DETECTION))


def _without(devices: Iterable[Device], names: Collection[str]) -> list[Device]:
    return [device for device in devices if device.name not in names]


def _late(devices: Iterable[Device], errors: Errors) -> list[Device]:
    return [each for each in devices if each.name in errors and _may_pass(errors[each.name])]


def _may_pass(error: IslError) -> bool:
    return error.kind in _LATE or isinstance(error, NotYetPermitted)
