"""Why a device node cannot be opened, and what the user can do about it."""

import errno
import os

from ..errors import HardwareError, IslError
from ..files import access_hint, in_container
from . import sysfs
from .protocols import NotEnabled, NotYetPermitted
from .topology import device_number

UDEV_FOLDER = "/run/udev"


def open_error(path: str, error: OSError, missing_hint: str) -> OSError:
    """Turn the `OSError` from opening a device node into a `HardwareError` with a hint.

    Args:
        missing_hint: How to enable this kind of bus, for when the node simply does not exist.
    """
    if isinstance(error, IslError):
        return error
    if isinstance(error, PermissionError):
        return _permission_error(path, error)
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return _missing_error(path, missing_hint)
    return HardwareError(
        f"cannot use {path}: {error.strerror}.",
        "Check that it is the right kind of device node.",
        kind="wrong-node",
    )


def _missing_error(path: str, hint: str) -> HardwareError:
    message = f"{path} does not exist."
    if any(path in sysfs.missing_from_dev(stem) for stem in sysfs.NODE_FOLDERS):
        message = f"{path} does not exist, though the kernel has it."
        hint = sysfs.pass_in_hint(path)
    elif device_number(path):
        message = f"{path} has no device behind it."
        hint = "If it was unplugged, its number may have changed. A container needs a restart then."
    elif in_container():
        hint = f"Check that the host has it, and pass it to the container with `--device {path}`."
    else:
        return NotEnabled(message, hint)
    return HardwareError(message, hint, kind="missing-node")


def _permission_error(path: str, error: PermissionError) -> HardwareError:
    message = f"no permission to open {path}."
    if error.errno == errno.EPERM:  # from a control group, whatever the node's mode is
        hint = f"Give a container `--device {path}`, not a volume, and a service `DeviceAllow=`."
        return HardwareError(message, hint, kind="permission")
    error_class = NotYetPermitted if _is_being_set_up(path) else HardwareError
    return error_class(message, access_hint(path), kind="permission")


def _is_being_set_up(path: str) -> bool:
    """Whether a node that refused this user may be about to allow it.

    The kernel creates a node for root alone, and udev gives it its group a moment later.
    """
    number = device_number(path)
    if not number or in_container() or not os.geteuid() or not os.path.isdir(UDEV_FOLDER):
        return False
    is_known = os.path.exists(f"{UDEV_FOLDER}/data/c{os.major(number)}:{os.minor(number)}")
    is_busy = os.path.exists(f"{UDEV_FOLDER}/queue")
    has_just_finished = os.access(path, os.R_OK | os.W_OK)
    return not is_known or is_busy or has_just_finished
