"""The order in which devices are set up, and waiting for late ones."""

from collections.abc import Callable, Iterable, Sequence

from ..chips.dcp import _SUPPLY_START_S
from ..errors import IslError
from ..transport import Clock
from ._devices import BacklightDevice, Device, Settings

Errors = dict[str, IslError]  # by device name
Source = Callable[[Device], Settings]  # called under the device's lock

_RETRY_S = 0.1
_LATE = ("missing-node", "no-answer", "bus-error", "verify-failed")  # worth waiting out at boot


def each(devices: Iterable[Device], work: Callable[[Device], object]) -> Errors:
    """Work on every device, and collect the failures."""
    errors = {}
    for device in devices:
        try:
            work(device)
        except IslError as error:
            errors[device.name] = error
    return errors


def set_up(devices: Iterable[Device], settings: Source) -> Errors:
    """Enables, gamma, VCOM and, once those have settled, the backlight."""
    ordered = sorted(devices, key=lambda device: device.STAGE)

    def write(device: Device) -> None:
        with device.driver.lock():
            device.apply(settings(device))

    errors = each(ordered, Device.enable)
    lights, others = _split([device for device in ordered if device.name not in errors])
    errors |= each(others, write)
    for device in others:
        if device.vcom:
            device.vcom.settle()
    return errors | each(lights, write)


def set_up_after_power(devices: Iterable[Device], settings: Source, clock: Clock) -> Errors:
    clock.sleep(_SUPPLY_START_S)  # a chip's logic answers before the panel's rails are up
    return set_up(devices, settings)


def set_up_at_boot(
    devices: Sequence[Device], settings: Source, clock: Clock, wait_s: float
) -> Errors:
    """`set_up`, with the backlight held back for up to `wait_s` while any device is late."""
    deadline = clock.now() + wait_s

    def try_dark(tried: Sequence[Device]) -> Errors:
        lights, others = _split(tried)
        return set_up(others, settings) | each(lights, _find_light)

    def late_ones(errors: Errors) -> list[Device]:
        return [one for one in devices if one.name in errors and errors[one.name].kind in _LATE]

    errors = try_dark(devices)
    if not (late := late_ones(errors)):
        return errors | set_up(
            [light for light in _split(devices)[0] if light.name not in errors], settings
        )
    while late and clock.now() < deadline:
        clock.sleep(_RETRY_S)
        late = late_ones(errors := try_dark(late))
    # All over again: a late chip may mean late power, and an EL5625 cannot say that it had none.
    present = [device for device in devices if device not in late]
    return {one.name: errors[one.name] for one in late} | set_up_after_power(
        present, settings, clock
    )


def _find_light(device: Device) -> None:
    device.enable()
    device.driver.identify()


def _split(devices: Sequence[Device]) -> tuple[list[Device], list[Device]]:
    lights: list[Device] = [device for device in devices if isinstance(device, BacklightDevice)]
    return lights, [device for device in devices if device not in lights]
