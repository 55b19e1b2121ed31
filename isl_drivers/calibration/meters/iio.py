"""A photodiode on an ADC, or a light sensor, read through Linux's Industrial I/O (IIO) in sysfs.

It polls, and takes a timestamp for each sample, because IIO's buffers need a trigger that many
kernels lack.
"""

import errno
import math
import os
import re
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

from isl_drivers.errors import InputError, MeterError
from isl_drivers.messages import unknown

DEVICES = Path("/sys/bus/iio/devices")

# The kinds of channel, best first, each with the factor from IIO's unit to ours, and our unit.
_KINDS = {"illuminance": (1.0, "lx"), "intensity": (1.0, ""), "voltage": (1e-3, "V")}
_CHANNEL = re.compile(rf"in_((?:{'|'.join(_KINDS)})[-\w]*)_(?:raw|input)")
_RESOLUTION_BITS = {"mcp300": 10, "mcp320": 12}  # by name, for ADCs that do not report it
# A light sensor's count stops at all ones, in 16 bits or more. Some drivers give 65535 lx instead.
_FULL_COUNTS = {(1 << bits) - 1 for bits in range(16, 25)}
# These fill up sooner in a short exposure: the most that they count in a second of it.
_COUNTS_A_SECOND = {"tsl2591": 36863 / 0.1, "tcs3472": 1024 / 0.0024, "apds9960": 1025 / 0.0028}
# These choose their own range: the top of the last, in lux or in the driver's scaled counts.
_AUTO_RANGE_TOPS = {"opt3001": 83865.6, **{f"tsl256{n}": 5047 << 9 for n in range(4)}}
_FLICKER_RATE_HZ = 250  # the slowest sampling that can follow flicker
_FASTEST_POLL_HZ = 2000
_SLOW_READ = 4  # times the median. Such a read's sample is dropped, as its time is uncertain


class IIOSensor:
    """A `Sensor` that reads one channel of a Linux IIO device.

    Use it in a `with`, which runs an ADC at its highest sampling rate, if it has permission, and
    then puts the old rate back.

    Args:
        device: Its name, label or number, such as "ads1015", "iio:device0" or "0".
        channel: Such as "voltage0" or just "0". By default the first, with light before voltage.

    Attributes:
        channel: The channel in use.
        unit: "V", "lx", or empty for raw counts.

    Raises:
        MeterError: There is no such device.
        InputError: Several devices have that name, or there is no such channel.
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
        self._rate_file, self._first_rate = self._attribute("sampling_frequency"), ""

    def __str__(self) -> str:
        return f"{self._name} ({self._folder.name}), channel {self.channel}"

    def __enter__(self) -> "IIOSensor":
        offered = _text(self._attribute("sampling_frequency_available")).strip("[]").split()
        if self._rate_file and offered and self._kind == "voltage":
            first = _text(self._rate_file)
            with suppress(OSError):  # gamma works at any rate; for flicker, see `check_fast`
                self._rate_file.write_text(max(offered, key=float))
                self._first_rate = first
        return self

    def __exit__(self, *_: object) -> None:
        if self._first_rate and self._rate_file:
            with suppress(OSError):
                self._rate_file.write_text(self._first_rate)

    def check_fast(self) -> None:
        """Raise `MeterError` if the sensor is too slow to follow flicker."""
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
                f"{self._rate_file} with a udev rule.",
            )

    def record(self, seconds: float) -> tuple[list[float], list[float]]:
        """Sample for `seconds`, and return the monotonic times in seconds and the values in `unit`.

        It takes at least one sample, and at most 2000 a second.

        Raises:
            MeterError: The sensor stopped answering, or reads the top of its range.
        """
        raws: list[float] = []
        times, durations = [], []
        try:
            with open(self._file, "rb", buffering=0) as file:
                os.pread(file.fileno(), 64, 0)  # discarded: it may predate the picture
                if self._kind != "voltage":  # so may a light sensor's, for one whole exposure
                    time.sleep(min(self._exposure_s() or 0.2, 2))
                end = time.monotonic() + seconds
                while (before := time.monotonic()) < end or not raws:
                    raws.append(float(os.pread(file.fileno(), 64, 0)))
                    durations.append(time.monotonic() - before)
                    times.append(before + durations[-1] / 2)
                    if (spare := 1 / _FASTEST_POLL_HZ - durations[-1]) > 0:
                        time.sleep(spare)
        except (OSError, ValueError) as error:
            if getattr(error, "errno", None) == errno.EOVERFLOW:  # a few drivers tell of it
                raise self._clipped() from error
            raise MeterError(
                f"{self} stopped answering: {getattr(error, 'strerror', error)}.",
                "Check the sensor's cable and supply, and that no other program has its buffer on.",
            ) from error
        if self._is_clipped(max(raws)):
            raise self._clipped()
        longest = max(_SLOW_READ * median(durations), 1 / _FASTEST_POLL_HZ)
        kept = [index for index, duration in enumerate(durations) if duration <= longest]
        return [times[at] for at in kept], [(raws[at] + self._offset) * self._factor for at in kept]

    def _is_clipped(self, highest: float) -> bool:
        layout = _text(self._folder / "scan_elements" / f"in_{self.channel}_type")
        if match := re.search(r":([su])([0-9]+)/", layout):  # as in "le:s12/16>>4"
            bits = int(match[2]) - (match[1] == "s")
        else:
            bits = _RESOLUTION_BITS.get(self._name[:6], 64)
        if highest >= (1 << bits) - 1:
            return True
        if self._kind == "voltage":
            return False
        top = _AUTO_RANGE_TOPS.get(self._name, math.inf)
        if self._name in _COUNTS_A_SECOND and (exposure_s := self._exposure_s()):
            top = round(_COUNTS_A_SECOND[self._name] * exposure_s)
        # Lux is worked out from the counts, and can even fall once they are full.
        counts = [] if self._file.name.endswith("_raw") else self._counts()
        is_full = any(value in _FULL_COUNTS for value in (highest, *counts))
        return is_full or max(counts, default=highest) >= top

    def _counts(self) -> list[float]:
        """Read the raw counts that a processed value comes from. Infrared never fills first."""
        own = self._folder / f"in_{self.channel}_raw"
        paths = [own] if own.exists() else self._folder.glob("in_intensity*_raw")
        texts = [_text(path) for path in paths if "_ir_" not in path.name]
        return [float(text) for text in texts if text.isdecimal()]

    def _clipped(self) -> MeterError:
        if self._kind == "voltage":
            scale = self._attribute("scale") or "its scale"
            hint = f"Lower the amplifier's gain, or put a larger value into {scale}."
            return MeterError(f"{self} is clipped: it reads the top of its range.", hint)
        exposure = self._attribute("integration_time")
        shorter = f", or a shorter time into {exposure}" if exposure else ""
        hint = f"Put a grey filter or a sheet of paper in front of it{shorter}."
        return MeterError(f"{self} is clipped: the light has saturated it.", hint)

    def _exposure_s(self) -> float | None:
        exposure = self._number("integration_time")
        if exposure and exposure >= 1 and self._name == "tsl2591":  # its driver counts in tenths
            return exposure / 10
        return exposure

    def _channel_files(self) -> dict[str, Path]:
        """Return each channel's file, best first.

        Lux comes first, single-ended before differential, and a processed value before a raw one.
        """
        files: dict[str, Path] = {}
        for kind in _KINDS:
            paths = self._folder.glob(f"in_{kind}*")
            for path in sorted(paths, key=lambda path: ("-" in path.name, path.name)):
                if match := _CHANNEL.fullmatch(path.name):
                    files.setdefault(match[1], path)
        if not files:
            raise InputError(f"{self._name} measures neither a voltage nor light.", "Name another.")
        return files

    def _attribute(self, name: str) -> Path | None:
        """Find an attribute's file: the channel's own, its kind's, or the whole device's."""
        files = (f"in_{self.channel}_{name}", f"in_{self._kind}_{name}", name)
        return next((path for file in files if (path := self._folder / file).exists()), None)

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
    listed = ", ".join(f"{path.name[4:]} ({_text(path / 'name')})" for path in found or folders)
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
    """Return a sysfs file's text, or nothing if it is missing or cannot be read."""
    with suppress(OSError):
        return path.read_text().strip() if path else ""
    return ""
