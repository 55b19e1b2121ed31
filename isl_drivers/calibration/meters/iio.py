"""A photodiode on a kernel ADC, or a light sensor, through IIO's files in sysfs.

It polls, with a time for each sample: a buffer needs a trigger, which many kernels lack.
"""

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median

from isl_drivers.errors import InputError, MeterError
from isl_drivers.messages import unknown

DEVICES = Path("/sys/bus/iio/devices")

_KINDS = {"illuminance": (1.0, "lx"), "intensity": (1.0, ""), "voltage": (1e-3, "V")}
_CHANNEL = re.compile(rf"in_((?:{'|'.join(_KINDS)})[-\w]*)_(?:raw|input)")
_POLLED_BITS = {"mcp300": 10, "mcp320": 12}  # ADCs that do not tell their width
_FLICKER_RATE_HZ = 250
_FASTEST_POLL_HZ = 2000
_LATE = 4  # times the usual length of a read: its sample has no known time


class IIOSensor:
    """`device` is a name such as `ads1015`, or `iio:device0`; `channel` is as in `voltage0`.

    Inside `with`, an ADC runs at its highest rate. A missing channel is the device's first.
    """

    def __init__(self, device: str, channel: str | None = None) -> None:
        self._folder = _find_device(device)
        self._name = _text(self._folder / "name") or self._folder.name
        files = self._channel_files()
        self.channel = next(iter(files)) if channel is None else channel.lower().removeprefix("in_")
        self.channel = f"voltage{channel}" if self.channel.isdecimal() else self.channel
        if self.channel not in files:
            raise unknown(f"channel of {self._name}", channel, files)
        self._file = files[self.channel]
        self._kind = next(kind for kind in _KINDS if self.channel.startswith(kind))
        self._factor, self.unit = _KINDS[self._kind]
        self._offset = 0.0
        if self._file.name.endswith("_raw"):
            self._offset = self._number("offset") or 0.0
            scale = self._number("scale")
            self._factor, self.unit = (self._factor * scale, self.unit) if scale else (1.0, "")
        self._first_rate = ""

    def __str__(self) -> str:
        return f"{self._name} ({self._folder.name}), channel {self.channel}"

    def __enter__(self) -> "IIOSensor":
        setting = self._attribute("sampling_frequency")
        offered = _text(self._attribute("sampling_frequency_available")).strip("[]").split()
        if setting and offered and self._kind == "voltage":
            first = _text(setting)
            with suppress(OSError):  # flicker is then refused, with the fix; gamma still works
                setting.write_text(max(offered, key=float))
                self._first_rate = first
        return self

    def __exit__(self, *_: object) -> None:
        if self._first_rate and (setting := self._attribute("sampling_frequency")):
            with suppress(OSError):
                setting.write_text(self._first_rate)

    def check_fast(self) -> None:
        """Refuse a sensor that cannot follow flicker."""
        if self._kind != "voltage":
            raise MeterError(
                f"{self} is a light sensor, which is too slow for flicker.",
                "It serves for gamma. For flicker, use a photodiode on an ADC.",
            )
        rate = self._number("sampling_frequency")
        if rate is not None and rate < _FLICKER_RATE_HZ:
            raise MeterError(
                f"{self} takes {rate:g} samples a second, which is too slow for flicker.",
                f"Run with sudo, or put {_FLICKER_RATE_HZ} or more into "
                f"{self._attribute('sampling_frequency')} with a udev rule.",
            )

    def record(self, seconds: float) -> tuple[list[float], list[float]]:
        times: list[float] = []
        raws, lengths = [], []
        with self._opened() as descriptor:
            os.pread(descriptor, 64, 0)  # it may be from before the picture changed
            if self._kind != "voltage":  # and so may any until a whole exposure has passed
                time.sleep(min(self._number("integration_time") or 0.2, 2))
            end = time.monotonic() + seconds
            while (before := time.monotonic()) < end or not times:
                raws.append(float(os.pread(descriptor, 64, 0)))
                lengths.append(time.monotonic() - before)
                times.append(before + lengths[-1] / 2)
                if (spare := 1 / _FASTEST_POLL_HZ - lengths[-1]) > 0:
                    time.sleep(spare)
        self._check_range(raws)
        longest = max(_LATE * median(lengths), 1 / _FASTEST_POLL_HZ)
        kept = [index for index, length in enumerate(lengths) if length <= longest]
        return [times[at] for at in kept], [(raws[at] + self._offset) * self._factor for at in kept]

    @contextmanager
    def _opened(self) -> Iterator[int]:
        try:
            with open(self._file, "rb", buffering=0) as file:
                yield file.fileno()
        except (OSError, ValueError) as error:
            raise MeterError(
                f"{self} stopped answering: {getattr(error, 'strerror', error)}.",
                "Check the sensor's cable and supply, and that no other program has its buffer on.",
            ) from error

    def _check_range(self, raws: list[float]) -> None:
        layout = _text(self._folder / "scan_elements" / f"in_{self.channel}_type")
        if match := re.search(r":([su])([0-9]+)/", layout):
            bits = int(match[2]) - (match[1] == "s")
        else:
            bits = _POLLED_BITS.get(self._name[:6], 16 if self._kind == "intensity" else 64)
        if max(raws) >= (1 << bits) - 1:
            raise MeterError(
                f"{self} is clipped: it reads the top of its range.",
                "Lower the amplifier's gain, or put a larger value into "
                f"{self._attribute('scale') or 'its scale'}.",
            )

    def _channel_files(self) -> dict[str, Path]:
        """Lux first, single-ended before differential, and a processed value before a raw one."""
        files: dict[str, Path] = {}
        for kind in _KINDS:
            paths = self._folder.glob(f"in_{kind}*")
            for path in sorted(paths, key=lambda each: ("-" in each.name, each.name)):
                if match := _CHANNEL.fullmatch(path.name):
                    files.setdefault(match[1], path)
        if not files:
            raise InputError(f"{self._name} measures neither a voltage nor light.", "Name another.")
        return files

    def _attribute(self, name: str) -> Path | None:
        """The channel's own, or else the one that its kind or the whole device shares."""
        names = (f"in_{self.channel}_{name}", f"in_{self._kind}_{name}", name)
        return next((path for each in names if (path := self._folder / each).exists()), None)

    def _number(self, name: str) -> float | None:
        with suppress(ValueError):
            return float(_text(self._attribute(name)))
        return None


def open_iio(address: str, *, timeout_s: float) -> IIOSensor:
    """Make the sensor of `--meter iio:DEVICE[:CHANNEL]`. The kernel has its own timeouts."""
    device, _, channel = address.removeprefix("iio:").partition(":")
    return IIOSensor(device, channel or None)


def _find_device(wanted: str) -> Path:
    folders = sorted(DEVICES.glob("iio:device*"))
    # One driver serves the ADS1115 and the ADS1015, under the name of the second.
    word = wanted.lower().removeprefix("iio:")
    words = {word, f"device{word}", word.replace("ads1115", "ads1015")}
    found = [
        folder
        for folder in folders
        if words & {folder.name[4:], *(_text(folder / n).lower() for n in ("name", "label"))}
    ]
    listed = ", ".join(f"{each.name[4:]} ({_text(each / 'name')})" for each in found or folders)
    if len(found) > 1:
        raise InputError(f"several IIO devices are called {wanted!r}.", f"Name one of {listed}.")
    if not found:
        raise MeterError(
            f"there is no IIO device {wanted!r}.",
            (f"There are: {listed}. " if folders else "")
            + "Check the wiring, and that its overlay or driver is loaded.",
        )
    return found[0]


def _text(path: Path | None) -> str:
    with suppress(OSError):
        return path.read_text().strip() if path else ""
    return ""
