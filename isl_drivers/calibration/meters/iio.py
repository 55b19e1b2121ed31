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
from isl_drivers.transport import sysfs

DEVICES = Path("/sys/bus/iio/devices")

# The kinds of channel, best first, each with the factor from IIO's unit to ours, and our unit.
_KINDS = {"illuminance": (1.0, "lx"), "intensity": (1.0, ""), "voltage": (1e-3, "V")}
_RESOLUTION_BITS = {"mcp300": 10, "mcp320": 12}  # by name, for ADCs that do not report it
# A light sensor's count stops at all ones, in 16 bits or more. Some drivers give 65535 lx instead.
_FULL_COUNTS = {(1 << bits) - 1 for bits in range(16, 25)}
# These fill up sooner in a short exposure: the most that they count in a second of it.
_COUNTS_A_SECOND = {"tsl2591": 36863 / 0.1, "tcs3472": 1024 / 0.0024, "apds9960": 1025 / 0.0028}
# These choose their own range: the top of the last, in lux or in the driver's scaled counts.
_AUTO_RANGE_TOPS = {"opt3001": 83865.6, **{f"tsl256{n}": 5047 << 9 for n in range(4)}}
_FLICKER_RATE_HZ = 250  # the slowest sampling that can follow flicker
_SHORTEST_POLL_S = 1 / 2000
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

    def __init__(self, device: str, channel: str = "") -> None:
        self._folder = _find_device(device)
        self._name = _text(self._folder / "name") or self._folder.name
        channels = _channels(self._folder)
        if not channels:
            raise InputError(f"{self._name} measures neither a voltage nor light.", "Name another.")
        self.channel = (channel or next(iter(channels))).lower().removeprefix("in_")
        self.channel = f"voltage{self.channel}" if self.channel.isdecimal() else self.channel
        if self.channel not in channels:
            raise unknown(f"channel of {self._name}", channel, channels)
        self._kind, self._file = channels[self.channel]
        self._is_adc, self._is_raw = self._kind == "voltage", self._file.name.endswith("_raw")
        self._offset = (self._number("offset") or 0) if self._is_raw else 0
        scale = self._number("scale") if self._is_raw else 1
        factor, unit = _KINDS[self._kind]
        self._factor, self.unit = (factor * scale, unit) if scale else (1.0, "")
        self._rate_file = self._attribute("sampling_frequency")

    def __str__(self) -> str:
        return f"{self._name} ({self._folder.name}), channel {self.channel}"

    def __enter__(self) -> "IIOSensor":
        offered = _text(self._attribute("sampling_frequency_available")).strip("[]").split()
        self._first_rate = _text(self._rate_file) if offered and self._is_adc else ""
        if self._first_rate:
            with suppress(OSError):  # gamma works at any rate; for flicker, see `check_fast`
                self._rate_file.write_text(max(offered, key=float))
        return self

    def __exit__(self, *_: object) -> None:
        if self._first_rate:
            with suppress(OSError):
                self._rate_file.write_text(self._first_rate)

    def check_fast(self) -> None:
        """Raise `MeterError` if the sensor is too slow to follow flicker."""
        if not self._is_adc:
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
        try:
            samples = self._poll(seconds)
        except (OSError, ValueError) as error:
            if isinstance(error, OSError) and error.errno == errno.EOVERFLOW:  # a few drivers tell
                raise self._clipped() from error
            raise MeterError(
                f"{self} stopped answering: {error}.",
                "Check the sensor's cable and supply, and that no other program has its buffer on.",
            ) from error
        highest = max(raw for _, _, raw in samples)
        if highest >= self._full_scale() or (not self._is_adc and self._is_saturated(highest)):
            raise self._clipped()
        longest = max(_SLOW_READ * median(took for _, took, _ in samples), _SHORTEST_POLL_S)
        kept = [(start + took / 2, raw) for start, took, raw in samples if took <= longest]
        return [when for when, _ in kept], [(raw + self._offset) * self._factor for _, raw in kept]

    def _poll(self, seconds: float) -> list[tuple[float, float, float]]:
        """Return when each read started, how long it took, and the number that it gave."""
        samples: list[tuple[float, float, float]] = []
        with open(self._file, "rb", buffering=0) as file:
            os.pread(file.fileno(), 64, 0)  # discarded: it may predate the picture
            if not self._is_adc:  # so may a light sensor's, for one whole exposure
                time.sleep(min(self._exposure_s() or 0.2, 2))
            end = time.monotonic() + seconds
            while (start := time.monotonic()) < end or not samples:
                raw = float(os.pread(file.fileno(), 64, 0))
                took = time.monotonic() - start
                samples.append((start, took, raw))
                if took < _SHORTEST_POLL_S:
                    time.sleep(_SHORTEST_POLL_S - took)
        return samples

    def _full_scale(self) -> int:
        """The converter's highest count, which is out of reach if its bits are not known."""
        layout = _text(self._folder / "scan_elements" / f"in_{self.channel}_type")
        bits = _RESOLUTION_BITS.get(self._name[:6], 64)
        if match := re.search(r":([su])([0-9]+)/", layout):  # as in "le:s12/16>>4"
            bits = int(match[2]) - (match[1] == "s")
        return (1 << bits) - 1

    def _is_saturated(self, highest: float) -> bool:
        """Whether a light sensor is full, given the highest number that it gave."""
        top = _AUTO_RANGE_TOPS.get(self._name, math.inf)
        if self._name in _COUNTS_A_SECOND and (exposure_s := self._exposure_s()):
            top = round(_COUNTS_A_SECOND[self._name] * exposure_s)
        # Lux is worked out from the counts, and can even fall once they are full.
        counts = [] if self._is_raw else self._counts()
        return bool(_FULL_COUNTS & {highest, *counts}) or max(counts, default=highest) >= top

    def _counts(self) -> list[float]:
        """Read the raw counts that a processed value comes from. Infrared never fills first."""
        own = self._folder / f"in_{self.channel}_raw"
        paths = [own] if own.exists() else self._folder.glob("in_intensity*_raw")
        texts = [_text(path) for path in paths if "_ir_" not in path.name]
        return [float(text) for text in texts if text.isdecimal()]

    def _clipped(self) -> MeterError:
        if self._is_adc:
            hint = f"Lower the amplifier's gain, or raise the channel's scale in {self._folder}."
            return MeterError(f"{self} is clipped: it reads the top of its range.", hint)
        exposure = self._attribute("integration_time")
        shorter = f", or a shorter time into {exposure}" if exposure.exists() else ""
        hint = f"Put a grey filter or a sheet of paper in front of it{shorter}."
        return MeterError(f"{self} is clipped: the light has saturated it.", hint)

    def _exposure_s(self) -> float | None:
        exposure = self._number("integration_time")
        if exposure and exposure >= 1 and self._name == "tsl2591":  # its driver counts in tenths
            return exposure / 10
        return exposure

    def _attribute(self, name: str) -> Path:
        """An attribute's file: the channel's own, its kind's, or else the whole device's."""
        own = (self._folder / f"in_{owner}_{name}" for owner in (self.channel, self._kind))
        return next(filter(Path.exists, own), self._folder / name)

    def _number(self, name: str) -> float | None:
        with suppress(ValueError):
            return float(_text(self._attribute(name)))
        return None


def open_iio(address: str, *, timeout_s: float) -> IIOSensor:
    """Make the sensor of `--meter iio:DEVICE[:CHANNEL]`. The kernel has its own timeouts."""
    device, _, channel = address.removeprefix("iio:").partition(":")
    return IIOSensor(device, channel)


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


def _channels(folder: Path) -> dict[str, tuple[str, Path]]:
    """Return the kind and the file of each of a device's channels, best first.

    Lux comes first, single-ended before differential, and a processed value before a raw one.
    """
    channels: dict[str, tuple[str, Path]] = {}
    for kind in _KINDS:
        files = sysfs.entries(str(folder), rf"in_{kind}[-\w]*_(raw|input)")
        for file in sorted(files, key=lambda file: "-" in file):
            channel = file.removeprefix("in_").rpartition("_")[0]
            channels.setdefault(channel, (kind, folder / file))
    return channels


def _text(path: Path) -> str:
    """Return a sysfs file's text, or nothing if it is missing or cannot be read."""
    return sysfs.read(path).decode(errors="replace").strip()
