"""A model of flicker against VCOM code, and its least-squares fit.

Flicker falls to a minimum at the best VCOM and rises on either side, in a V:

    arm = slope * (code - bottom)    with a slope for each side
    r = sharpness * floor + hypot((1 - sharpness) * floor, arm)
    level = r / sqrt(1 + flattening * r * r)

The bottom is rounded if the flicker that VCOM cannot cancel adds as a power, like noise. It is
pointed if that adds as an amplitude. A fit keeps the sharpness that it starts with.

The fit is to the logarithm of the level, as a meter's noise is proportional to its reading. A weak
prior on each of the other five parameters makes it well posed from three readings on. This is
plain Python, so that a VCOM search can run without NumPy.
"""

import math
from collections.abc import Sequence
from operator import mul
from statistics import median_high
from typing import NamedTuple

Point = tuple[float, float]  # a VCOM code, and its flicker level on a linear scale
Matrix = list[list[float]]

ROUNDED, HALF_POINTED, POINTED = 0.0, 0.65, 0.98  # sharpnesses. At 1, a fit catches on the corner

_MODEL_ERROR = 0.04  # relative, at the top of an arm, where a real panel differs most
_MAX_STEPS = 25
_CONVERGED = 0.02  # a fall in chi squared that is too small to be worth another step
_MAX_LOG = 30  # bounds the logarithmic parameters, so that nothing overflows


class FlickerModel(NamedTuple):
    """The parameters of the V, as in the formula above."""

    bottom: float  # the code of least flicker
    log_floor: float  # the logarithm of the flicker that is left there
    log_slope: float  # the mean of the logarithms of the two arms' slopes
    skew: float  # half the logarithm of the upper arm's slope over the lower arm's
    flattening: float  # how much the arms level off far from the bottom; 0 or more
    sharpness: float = ROUNDED

    @property
    def width(self) -> float:
        """The distance from the bottom, in codes, at which an arm is as high as the floor."""
        return math.exp(self.log_floor - self.log_slope)

    def at(self, code: float) -> tuple[float, tuple[float, ...]]:
        """The logarithm of the level at `code`, and its derivative by each fitted parameter."""
        bottom, log_floor, log_slope, skew, flattening, sharpness = self
        side = 1 if code > bottom else -1
        slope, floor = math.exp(log_slope + side * skew), math.exp(log_floor)
        arm = slope * (code - bottom)
        curve = math.hypot((1 - sharpness) * floor, arm)
        r = sharpness * floor + curve
        bend = 1 + flattening * r * r
        level2 = r * r / bend
        by_arm = arm / (curve * r * bend)
        by_slope = arm * by_arm
        gradient = (-slope * by_arm, 1 / bend - by_slope, by_slope, side * by_slope, -level2 / 2)
        return math.log(level2) / 2, gradient


class Fit(NamedTuple):
    """A fitted model, and how good the fit is."""

    model: FlickerModel
    cost: float  # chi squared, including the priors
    misfit: float  # chi squared of the readings alone
    covariance: Matrix  # of the fitted parameters, so [0][0] is the variance of the bottom


class Fitter:
    """Fits a `FlickerModel` to a set of readings.

    Args:
        points: The readings, scaled so that the highest level is about 1. All must be above 0.
        span: The width of the range being searched, in codes.
        noise: The relative error of one reading, such as 0.02.
    """

    def __init__(self, points: Sequence[Point], span: float, noise: float) -> None:
        self._noise = noise
        lowest_code, self._least = min(points, key=lambda point: point[1])
        self._top = max(level for _, level in points)
        self._data = [(code, math.log(level), self._error(level)) for code, level in points]
        self._prior = (lowest_code, math.log(self._least / 2), math.log(2 / span), 0, 0.2)
        self._prior_sigmas = (span, 2, 2, 0.4, 0.5)

    def fit(self, start: FlickerModel) -> Fit:
        """Find the best fit near `start`, by Gauss-Newton steps with a backtracking line search."""
        model, rows = start, self._rows(start)
        for _ in range(_MAX_STEPS):
            *columns, residuals = zip(*rows, strict=True)
            normal = [_times(columns, column) for column in columns]
            downhill = _times(columns, residuals)
            covariance = _inverse(normal)
            step = _times(covariance, downhill)
            # If the flattening is at its bound, hold it there and move only the others.
            if model.flattening <= 0 and step[-1] < 0:
                along = covariance[-1]
                step = [a - b * step[-1] / along[-1] for a, b in zip(step, along, strict=True)]
            if sum(map(mul, step, downhill)) < _CONVERGED:
                break
            for share in (1, 0.4, 0.1, 0.02):
                moved = _moved(model, step, share)
                moved_rows = self._rows(moved)
                if _chi_squared(moved_rows) < _chi_squared(rows):
                    model, rows = moved, moved_rows
                    break
            else:
                break
        return Fit(model, _chi_squared(rows), _chi_squared(rows[: len(self._data)]), covariance)

    def start_at(self, bottom: float, sharpness: float) -> FlickerModel:
        """A first guess for `fit`, with its minimum at the code `bottom`."""
        slopes = [log - math.log(abs(code - bottom) + 1) for code, log, _ in self._data]
        log_floor = math.log(self._least * 0.7)
        return FlickerModel(bottom, log_floor, median_high(slopes), 0, 0.1, sharpness)

    def variance_drop(self, fit: Fit, code: float) -> float:
        """By how much a reading at `code` would lower the variance of the bottom."""
        log, gradient = fit.model.at(code)
        coupling = _times(fit.covariance, gradient)
        error = self._error(min(math.exp(log), self._top))
        return coupling[0] ** 2 / (error**2 + abs(sum(map(mul, coupling, gradient))))

    def _error(self, level: float) -> float:
        """The relative error of a reading: the meter's noise, and the model's own error."""
        return math.hypot(self._noise, _MODEL_ERROR * ((level - self._least) / self._top) ** 2)

    def _rows(self, model: FlickerModel) -> Matrix:
        """A row for each reading, and then one for each prior.

        A row is the derivatives by the parameters and then the residual, all over its error.
        """
        rows = []
        for code, measured, error in self._data:
            log, gradient = model.at(code)
            rows.append([term / error for term in (*gradient, measured - log)])
        for index, sigma in enumerate(self._prior_sigmas):
            row = [0.0] * len(self._prior) + [(self._prior[index] - model[index]) / sigma]
            row[index] = 1 / sigma
            rows.append(row)
        return rows


def _chi_squared(rows: Matrix) -> float:
    return sum(row[-1] ** 2 for row in rows)


def _moved(model: FlickerModel, step: Sequence[float], share: float) -> FlickerModel:
    """The model after `share` of a step, with its parameters kept within their bounds."""
    bottom, *logs, flattening = (a + share * b for a, b in zip(model[:-1], step, strict=True))
    floor, slope, skew = (min(max(log, -_MAX_LOG), _MAX_LOG) for log in logs)
    return FlickerModel(bottom, floor, slope, skew, max(flattening, 0), model.sharpness)


def _times(matrix: Sequence[Sequence[float]], vector: Sequence[float]) -> list[float]:
    return [sum(map(mul, row, vector)) for row in matrix]


def _inverse(matrix: Matrix) -> Matrix:
    """Invert in place, by Gauss-Jordan. A positive definite matrix needs no pivoting."""
    for index in range(len(matrix)):
        pivot = matrix[index][index] or 1e-30
        matrix[index][index] = 1.0
        lead = matrix[index] = [entry / pivot for entry in matrix[index]]
        for other, row in enumerate(matrix):
            if other != index:
                factor, row[index] = row[index], 0.0
                matrix[other] = [a - factor * b for a, b in zip(row, lead, strict=True)]
    return matrix
