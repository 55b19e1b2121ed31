from itertools import pairwise
from statistics import fmean

import pytest
from hypothesis import given
from hypothesis import strategies as st

from isl_drivers.calibration.analysis._monotonic import level_stretches


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=12), st.sampled_from([1, -1]))
def test_the_fit_is_that_of_the_max_min_formula_with_no_level_repeated(values, sign):
    ends = range(len(values) + 1)
    expected = [
        sign
        * max(min(fmean(values[start:end]) for end in ends[at + 1 :]) for start in ends[: at + 1])
        for at in ends[:-1]
    ]
    stretches = level_stretches([sign * value for value in values], rising=sign > 0)
    fitted = [level for start, end, level in stretches for _ in range(start, end)]
    assert fitted == pytest.approx(expected)
    assert all(sign * one.level < sign * other.level for one, other in pairwise(stretches))
