"""Dim the backlight by the light in the room, from a Linux IIO sensor such as a BH1750.

usage: auto_dim.py /sys/bus/iio/devices/iio:device0 [BOARD_FILE]
"""

import math
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from isl_drivers import ISL97635A, Board, IslError

DARK_LUX, BRIGHT_LUX = 5, 2000  # the ends of the range
DIMMEST = 20  # percent, on the perceptual scale
HYSTERESIS = 8  # percent: a smaller change is ignored, so that a shadow does not move the light
FADE_S = 1.5


def readings(sensor: Path, interval_s: float = 1) -> Iterator[float]:
    """The room's light in lux. A driver gives either that, or a count and perhaps a scale."""
    files = list(sensor.glob("in_illuminance_input")) or [
        sensor / "in_illuminance_raw",
        *sensor.glob("in_illuminance_scale"),
    ]
    while True:
        try:
            yield math.prod(float(file.read_text()) for file in files)
        except (OSError, ValueError) as error:  # such as a bus error
            print(error, file=sys.stderr)
        time.sleep(interval_s)


def percent_for(lux: float) -> int:
    """The eye judges light by its logarithm, so each tenfold rise adds the same brightness."""
    share = math.log(max(lux, DARK_LUX) / DARK_LUX, BRIGHT_LUX / DARK_LUX)
    return round(DIMMEST + (100 - DIMMEST) * min(share, 1))


def follow(backlight: ISL97635A, room: Iterable[float]) -> None:
    """Fade to each new brightness. A key that the user presses counts until the room changes."""
    last = -math.inf
    for percent in map(percent_for, room):
        if abs(percent - last) >= HYSTERESIS:
            try:
                backlight.set_brightness(f"{percent}%", perceptual=True, fade_s=FADE_S)
                last = percent
            except IslError as error:  # the next reading tries again
                print(error, file=sys.stderr)


if __name__ == "__main__":
    with Board.open(sys.argv[2] if sys.argv[2:] else "/etc/islctl/board.toml") as board:
        follow(board.get("backlight", ISL97635A), readings(Path(sys.argv[1])))
