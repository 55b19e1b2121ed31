"""Reads one channel of a WAV file."""

import io
import re
import warnings
from contextlib import suppress

from isl_drivers.errors import InputError
from isl_drivers.messages import EXTRA, require

from ..extras import Array, np

WAV_STARTS = (b"RIFF", b"RIFX", b"RF64")


def read_wav(data: bytes, choice: int | str | None) -> tuple[int, Array]:
    """The samples per second, and one channel's samples as the file stores them.

    Args:
        choice: The channel's number, from 1. It is needed unless all the channels are the same.

    Raises:
        InputError: The file is damaged or empty, or the channel is not clear.
    """
    # A recorder that writes to a pipe cannot know the header's two lengths, and may leave them 0.
    # SciPy would then read nothing, so they become 0x7FFFF000 (2 GB), and it reads to the end.
    data = re.sub(rb"(RIFF|data)\0{4}", b"\\1\x00\xf0\xff\x7f", data[:4096]) + data[4096:]
    wavfile = require("scipy.io.wavfile", EXTRA)
    rate, samples = 0, np.zeros(0)
    # A damaged header fails in many ways. The warnings are of chunks that hold no sound.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        rate, samples = wavfile.read(io.BytesIO(data))
    if not (rate and samples.size and np.isfinite(samples).all()):
        raise InputError("the WAV file is empty, damaged or compressed.", "Save it as plain PCM.")
    channels = np.atleast_2d(samples.T)
    numbers = [str(number) for number in range(1, len(channels) + 1)]
    # Refuse a choice that is no channel, or no choice between channels that differ.
    if str(choice) not in numbers and (choice is not None or (channels != channels[0]).any()):
        hint = f"Give --light-column {' or '.join(numbers)}."
        raise InputError("cannot tell which channel is the light.", hint)
    return int(rate), channels[int(choice or 1) - 1]
