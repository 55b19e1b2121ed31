"""A meter that the project does not know: all that a developer writes to add one."""

from pathlib import Path

from isl_drivers.calibration import Reading


class Flickerscope:
    """It reads the simulated PMIC's VCOM, whose best code is the number in its address."""

    vcom = None  # the test's way to see the code

    def __init__(self, address, *, timeout_s):
        self._best = int(address)

    def __enter__(self):
        Path("flickerscope").write_text("open")
        return self

    def __exit__(self, *_):
        Path("flickerscope").write_text("closed")

    def flicker(self):
        return Reading(0.5 + abs(Flickerscope.vcom() - self._best) / 4, "%")
