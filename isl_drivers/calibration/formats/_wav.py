"""Reads one channel of a WAV file."""

import io
import warnings
from collections.abc import Iterator

from isl_drivers.errors import InputError
from isl_drivers.messages import EXTRA, require

from ..extras import Array, np
from ._capture_layout import LIGHT_OPTION
from .tables import ColumnChoice

_BLOCK = 1 << 16  # samples


class Recording:
    """One channel of a WAV file. It must be chosen, unless all the channels are the same.

    Attributes:
        rate: Samples per second.
        channel: Its number, from 1.

    Raises:
        InputError: The file is damaged, empty or clipped, or the channel is not clear.
    """

    def __init__(self, data: bytes, choice: ColumnChoice | None) -> None:
        wavfile = require("scipy.io.wavfile", EXTRA)
        try:
            with warnings.catch_warnings(action="ignore"):  # about chunks that hold no sound
                rate, samples = wavfile.read(io.BytesIO(data))
        except Exception as error:  # a damaged header fails in many ways
            message = f"cannot read the WAV file: {error}."
            raise InputError(message, "Save it as plain PCM or floating point.") from None
        if not (rate and samples.size and np.isfinite(samples).all()):
            raise InputError("the recording is empty or damaged.", "Record it again.")
        channels = np.atleast_2d(samples.T)
        numbers = [str(number) for number in range(1, len(channels) + 1)]
        if str(choice) not in numbers and (choice is not None or (channels != channels[0]).any()):
            hint = f"Give {LIGHT_OPTION} {' or '.join(numbers)}."
            raise InputError("cannot tell which channel is the light.", hint)
        self.rate, self.channel = int(rate), int(choice or 1)
        self._samples = channels[self.channel - 1]

    def blocks(self) -> Iterator[Array]:
        """The samples as fractions of full scale, a block at a time."""
        kind = self._samples.dtype
        full_scale = 1 if kind.kind == "f" else 2 ** (8 * kind.itemsize - 1)
        zero = full_scale if kind.kind == "u" else 0
        at_the_limit = 0
        for start in range(0, len(self._samples), _BLOCK):
            values = (self._samples[start : start + _BLOCK].astype(float) - zero) / full_scale
            at_the_limit += (abs(values) >= 0.9999 - 1 / full_scale).sum()
            yield values
        if kind.kind != "f" and at_the_limit > 0.001 * len(self._samples):
            raise InputError("the recording is clipped.", "Lower the input's gain.")
