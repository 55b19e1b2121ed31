import itertools
import runpy
from pathlib import Path

import pytest

from tests.support import ROOT

EXAMPLE = runpy.run_path(str(ROOT / "examples/auto_dim.py"))


@pytest.mark.parametrize(
    "files", [{"input": "100.0"}, {"raw": "100"}, {"raw": "120", "scale": "0.833333"}]
)
def test_it_reads_lux_from_either_kind_of_driver(files):
    for name, text in files.items():
        Path(f"in_illuminance_{name}").write_text(f"{text}\n")
    readings = itertools.islice(EXAMPLE["readings"](Path(), 0), 2)
    assert list(readings) == pytest.approx([100, 100], rel=1e-4)


def test_it_fades_with_the_room_ignores_a_shadow_and_outlives_an_error(board, transfers):
    board.apply()
    model, seen = board.simulator["backlight"], []

    def room():
        for lux, is_absent in [(0, False), (100, False), (70, False), (400, True), (400, False)]:
            model.absent = is_absent
            yield lux
            seen.append(model.brt)

    EXAMPLE["follow"](board["backlight"], room())
    # By CIE 1976, lightnesses of 20, 60 and 79 are 3.0%, 28.1% and 54.9% of the light.
    assert (seen[:3], seen[4]) == ([8, 72, 72], 140)
    assert sum(each.is_write and each.sent[:1] == (0,) for each in transfers) > 100
