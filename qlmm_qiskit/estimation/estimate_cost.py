"""What an estimate costs, beside sampling on an ordinary computer."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from qlmm_qiskit.estimation.iterative import IterativeEstimator, clopper_pearson, simulated
from qlmm_qiskit.estimation.narrowing import narrow_share
from qlmm_qiskit.estimation.operators import estimation_circuits
from qlmm_qiskit.estimation.precisions import USUAL_PRECISION, check_share
from qlmm_qiskit.oracle import Oracle

# An even chance costs both methods the most. A spread around it averages out lucky angles.
_SHARES = np.linspace(0.4, 0.6, 64)
_PRECISIONS = [float(f"{each:.2g}") for each in np.geomspace(0.5, 1e-6, 115)]
# Beyond this, the normal approximation is as good as exact.
_MOST_EXACT_SAMPLES = 10**8


@dataclass(frozen=True)
class EstimateCost:
    """Of a probability near one half, as means over seeded runs of the estimator."""

    precision: float
    confidence: float
    expected_calls: float
    toffoli: int
    """Of all state preparations and Grover operators, their reflections included."""
    classical_samples: int
    break_even_precision: float | None
    """At this precision and finer, the estimate takes fewer calls than sampling takes samples."""
    verdict: str


def estimate_cost(
    oracle: Oracle, precision: float = USUAL_PRECISION, confidence: float = 0.99
) -> EstimateCost:
    """It runs no gate, so the grid may have any size."""
    model = oracle.problem.model
    check_share(model, None, precision, confidence)
    circuits = estimation_circuits(oracle)
    shots, iterations = _mean_work(precision, confidence, circuits.occupancy)
    samples = samples_for_share(0.5, precision, confidence)
    return EstimateCost(
        precision,
        confidence,
        shots + iterations,
        circuits.toffoli(shots, iterations),
        samples,
        _break_even(confidence, circuits.occupancy),
        verdict(shots + iterations, samples, model.grid.count),
    )


def samples_for_share(share: float, precision: float, confidence: float) -> int:
    """The random candidates whose Clopper–Pearson interval would reach no further."""
    normal = samples_for_mean(math.sqrt(share * (1 - share)), precision, confidence)
    if normal > _MOST_EXACT_SAMPLES:
        return normal

    def suffices(samples: int) -> bool:
        low, high = clopper_pearson(share * samples, samples, 1 - confidence)
        return max(share - low, high - share) <= precision

    hoeffding = math.ceil(math.log(2 / (1 - confidence)) / (2 * precision**2))
    return 1 + bisect_left(range(1, hoeffding), True, key=suffices)


def samples_for_mean(deviation: float, precision: float, confidence: float) -> int:
    """By the normal approximation, with the deviation known, which flatters sampling."""
    return max(math.ceil((ndtri((1 - confidence) / 2) * deviation / precision) ** 2), 1)


def verdict(calls: float, samples: int, candidates: int) -> str:
    solves, way = min((samples, "Sampling"), (candidates, "Trying each candidate"))
    if calls >= solves:
        return (
            f"{way} wins: it takes {solves:,} solves against {calls:,.0f} oracle calls, and each "
            "is far quicker."
        )
    return (
        f"The estimate takes {calls:,.0f} oracle calls. {way} takes {solves:,} solves, and in time "
        f"still wins unless a call is less than {solves / calls:,.3g} times as slow as a solve."
    )


def _mean_work(precision: float, confidence: float, occupancy: float) -> tuple[float, float]:
    """Shots, and iterations."""
    rng, work = np.random.default_rng(0), []
    for share in _SHARES:
        estimator = IterativeEstimator(simulated(share * occupancy, rng), 1 - confidence, occupancy)
        narrow_share(estimator, precision)
        work.append((estimator.shots, estimator.iterations))
    shots, iterations = np.mean(work, axis=0).tolist()
    return shots, iterations


@lru_cache
def _break_even(confidence: float, occupancy: float) -> float | None:
    def ahead(precision: float) -> bool:
        calls = sum(_mean_work(precision, confidence, occupancy))
        return calls < samples_for_share(0.5, precision, confidence)

    return [*_PRECISIONS, None][bisect_left(_PRECISIONS, True, key=ahead)]
