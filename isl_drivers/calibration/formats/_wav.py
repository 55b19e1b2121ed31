"""Reads one channel of a WAV file."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress

from isl_drivers.errors import InputError
from isl_drivers.messages import EXTRA, require

from ..analysis.capture import Samples
from ..extras import np
from .tables import Choice

WAV_STARTS = (b"RIFF", b"RIFX", b"RF64")


def read_wav(data: bytes, choice: Choice) -> tuple[int, Iterator[Samples]]:
    """The samples per second, and blocks of one channel's samples as fractions of full scale.

    Args:
        choice: The channel's number, from 1. It is needed unless all the channels are the same.

    Raises:
        InputError: The file is damaged, empty or clipped, or the channel is not clear.
    """
    # A recorder that writes to a pipe cannot know the header's two lengths, and may leave them 0.
    # SciPy would then read nothing, so they become 2 GB, and it reads to the end.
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
    if str(choice) not in numbers and (choice is not None or (channels != channels[0]).any()):
        hint = f"Give --light-column {' or '.join(numbers)}."
        raise InputError("cannot tell which channel is the light.", hint)
    light, kind = channels[int(choice or 1) - 1], samples.dtype.kind
    full_scale = 1 if kind == "f" else 2 ** (8 * samples.itemsize - 1)
    # 8-bit samples are unsigned, with their zero in the middle. Floats cannot clip.
    zero, limit = full_scale if kind == "u" else 0, 0.9999 * full_scale - 1
    if kind != "f" and ((light >= zero + limit) | (light <= zero - limit)).mean() > 0.001:
        raise InputError("the recording is clipped.", "Lower the input's gain.")
    blocks = np.array_split(light, len(light) // 65536 + 1)
    return int(rate), (((), (block[None].astype(float) - zero) / full_scale) for block in blocks)
