"""Bring a panel up, fade the backlight in, and report its faults.

usage: python examples/bring_up.py [--sim] [BOARD]
"""

import argparse
import sys
from pathlib import Path

from isl_drivers import Board, IslError


def bring_up(board: Board) -> bool:
    board.apply()
    print(f"VCOM is {board['pmic'].get_volts():.3f} V")
    backlight = board["backlight"]
    backlight.set_brightness("80%", perceptual=True, fade_s=0.5)
    faults, failed_strings = backlight.faults()
    print(f"faults: {', '.join(faults) or 'none'}; failed strings: {failed_strings or 'none'}")
    return not faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("board", nargs="?", default=Path(__file__).with_name("board.toml"))
    parser.add_argument("--sim", action="store_true", help="use simulated chips")
    arguments = parser.parse_args()
    try:
        with Board.open(arguments.board, simulate=arguments.sim) as board:
            healthy = bring_up(board)
    except IslError as error:
        sys.exit(f"Error: {error}")
    sys.exit(0 if healthy else 3)


if __name__ == "__main__":
    main()
