"""Fitting the V of flicker against VCOM code. It is plain Python, so that it needs no extra.

    r = hypot(floor, slope * (code - bottom))    with a slope for each arm
    level = r / sqrt(1 + flattening * r * r)

The fit is to the logarithm of the level, as a meter's noise is a share of its reading. Weak
expectations about each parameter make it well posed from three readings on.
"""

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

Point = tuple[float, float]  # a code, and a level on a linear scale whose highest is about 1
Matrix = list[list[float]]

_MISFIT = 0.04  # how far the top of a real arm may be from this shape
_MOST_STEPS = 25
_SETTLED = 0.02  # a gain in chi squared that is not worth another step
_LARGEST_LOG = 30


class FlickerModel(NamedTuple):
    bottom: float
    log_floor: float
    log_slope: float  # the mean of the two arms'
    skew: float  # half the logarithm of their ratio
    flattening: float

    @property
    def width(self) -> float:
        """How far the rounded floor reaches to each side, in codes."""
        return math.exp(self.log_floor - self.log_slope)

    def at(self, code: float) -> tuple[float, tuple[float, ...]]:
        """The logarithm of the level, and its derivative by each parameter."""
        bottom, log_floor, log_slope, skew, flattening = self
        offset = code - bottom
        side = 1 if offset > 0 else -1
        slope2, floor2 = math.exp(2 * (log_slope + side * skew)), math.exp(2 * log_floor)
        arm2 = slope2 * offset * offset
        bend = 1 + flattening * (floor2 + arm2)
        level2 = (floor2 + arm2) / bend
        gain = 1 / ((floor2 + arm2) * bend)
        by_slope = arm2 * gain
        gradient = (-slope2 * offset * gain, floor2 * gain, by_slope, side * by_slope, -level2 / 2)
        return math.log(level2) / 2, gradient


class Fit(NamedTuple):
    model: FlickerModel
    cost: float  # chi squared, with the expectations
    misfit: float  # the readings' part of it
    covariance: Matrix

    @property
    def doubt(self) -> float:
        """The standard deviation of the bottom, in codes."""
        return math.sqrt(abs(self.covariance[0][0]))


class Fitter:
    """For readings in a range of `span` codes, each with a relative error of `noise`."""

    def __init__(self, points: Sequence[Point], span: float, noise: float) -> None:
        self._noise = noise
        lowest_code, self._least = min(points, key=lambda point: point[1])
        self._top = max(level for _, level in points)
        self._data = [(code, math.log(level), self._error(level)) for code, level in points]
        self._expected = FlickerModel(
            lowest_code, math.log(self._least / 2), math.log(2 / span), 0, 0.2
        )
        self._spreads = FlickerModel(span, 2, 2, 0.4, 0.5)

    def fit(self, start: FlickerModel) -> Fit:
        """The best fit near `start`, by Gauss-Newton steps that are shortened until they gain."""
        model, (cost, misfit, rows) = start, self._rows(start)
        for _ in range(_MOST_STEPS):
            *columns, residuals = zip(*rows, strict=True)
            normal = [[sum(map(mul, a, b)) for b in columns] for a in columns]
            pull = [sum(map(mul, column, residuals)) for column in columns]
            covariance = _inverse(normal)
            step = _times(covariance, pull)
            if (
                model.flattening <= 0 and step[-1] < 0
            ):  # held at its bound, so move the others alone
                along = covariance[-1]
                step = [a - b * step[-1] / along[-1] for a, b in zip(step, along, strict=True)]
            if sum(map(mul, step, pull)) < _SETTLED:
                break
            for share in (1, 0.4, 0.1, 0.02):
                moved = _moved(model, step, share)
                if (trial := self._rows(moved))[0] < cost:
                    model, (cost, misfit, rows) = moved, trial
                    break
            else:
                break
        return Fit(model, cost, misfit, covariance)

    def start_at(self, bottom: float) -> FlickerModel:
        """A first guess with its bottom there."""
        slopes = [log - math.log(abs(code - bottom) + 1) for code, log, _ in self._data]
        return FlickerModel(
            bottom, math.log(self._least * 0.7), sorted(slopes)[len(slopes) // 2], 0, 0.1
        )

    def gain(self, fit: Fit, code: float) -> float:
        """By how much a reading at `code` would lower the variance of the bottom."""
        log, gradient = fit.model.at(code)
        spread = _times(fit.covariance, gradient)
        error = self._error(min(math.exp(log), self._top))
        return spread[0] ** 2 / (error**2 + abs(sum(map(mul, spread, gradient))))

    def _error(self, level: float) -> float:
        return math.hypot(self._noise, _MISFIT * ((level - self._least) / self._top) ** 2)

    def _rows(self, model: FlickerModel) -> tuple[float, float, Matrix]:
        """The cost, the misfit, and the weighted derivatives with the residual last."""
        rows = []
        for code, measured, error in self._data:
            log, gradient = model.at(code)
            rows.append([each / error for each in (*gradient, measured - log)])
        misfit = sum(row[-1] ** 2 for row in rows)
        for index, spread in enumerate(self._spreads):
            row = [0.0] * len(model) + [(self._expected[index] - model[index]) / spread]
            row[index] = 1 / spread
            rows.append(row)
        return sum(row[-1] ** 2 for row in rows), misfit, rows


def _moved(model: FlickerModel, step: Sequence[float], share: float) -> FlickerModel:
    bottom, *logs, flattening = (a + share * b for a, b in zip(model, step, strict=True))
    floor, slope, skew = (min(max(log, -_LARGEST_LOG), _LARGEST_LOG) for log in logs)
    return FlickerModel(bottom, floor, slope, skew, max(flattening, 0))


def _times(matrix: Matrix, vector: Sequence[float]) -> list[float]:
    return [sum(map(mul, row, vector)) for row in matrix]


def _inverse(matrix: Matrix) -> Matrix:
    """In place, by Gauss-Jordan. The matrix is positive definite, so it needs no pivoting."""
    for index in range(len(matrix)):
        pivot = matrix[index][index] or 1e-30
        matrix[index][index] = 1.0
        lead = matrix[index] = [each / pivot for each in matrix[index]]
        for other, row in enumerate(matrix):
            if other != index:
                factor, row[index] = row[index], 0.0
                matrix[other] = [a - factor * b for a, b in zip(row, lead, strict=True)]
    return matrix
