"""How far the mean of independent draws may be from their expectation."""

import math

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.estimation.iterative import clopper_pearson


def share_reach(share: float, draws: int, risk: float) -> float:
    low, high = clopper_pearson(share * draws, draws, risk)
    return max(share - low, high - share)


def mean_reach(deviation: float, span: float, draws: float, risk: float) -> float:
    """By the empirical Bernstein inequality of Maurer and Pontil, for values within a span."""
    if draws < 2:
        return span
    rate = math.log(4 / risk) / (draws - 1)
    return min(deviation * math.sqrt(2 * rate) + 7 * span * rate / 3, span)


def upper_limit(values: NDArray[np.float64], risk: float) -> float:
    """Of the expectation, where nothing is known of the values' span but what they show."""
    reach = mean_reach(float(values.std()), float(np.ptp(values)), len(values), risk)
    return float(values.mean()) + reach
