"""The estimator alone, against coins whose truth is known."""

import math

import numpy as np
import pytest
from scipy import stats

from qlmm_qiskit.estimation import iterative
from qlmm_qiskit.estimation.estimate_cost import samples_for_share
from qlmm_qiskit.estimation.iterative import IterativeEstimator, simulated
from qlmm_qiskit.estimation.narrowing import narrow_ratio, narrow_share


def estimator(share, seed, risk=0.01, occupancy=1.0):
    measure = simulated(share * occupancy, np.random.default_rng(seed))
    return IterativeEstimator(measure, risk, occupancy)


@pytest.mark.parametrize(
    ("share", "precision", "risk", "occupancy"),
    [
        (0, 1e-3, 0.01, 1),
        (1e-4, 2e-5, 0.05, 1),
        (0.3, 1e-2, 0.01, 1),
        (0.25, 1e-2, 0.5, 1),
        (1, 1e-3, 0.01, 1),
        (1, 1e-2, 0.05, 21 / 1024),
    ],
)
def test_the_interval_covers_as_often_as_it_claims(share, precision, risk, occupancy):
    misses = 0
    for seed in range(1000):
        _, low, value, high = narrow_share(estimator(share, seed, risk, occupancy), precision)[-1]
        assert 0 <= low <= value <= high <= 1
        assert max(value - low, high - value) <= precision
        misses += not low <= share <= high
    assert misses <= 1000 * risk


@pytest.mark.parametrize("share", [0, 1])
def test_a_certain_outcome_is_estimated_exactly(share):
    assert narrow_share(estimator(share, 1), 0.01)[-1].value == share


def test_the_risks_of_all_looks_stay_within_the_budget(monkeypatch):
    risks, exact = [], iterative.clopper_pearson
    monkeypatch.setattr(
        iterative, "clopper_pearson", lambda *given: risks.append(given[2]) or exact(*given)
    )
    for seed, share in enumerate(np.linspace(0, 1, 21)):
        risks.clear()
        looks = narrow_share(estimator(share, seed), 1e-5)
        assert len(risks) == len(looks)
        assert sum(risks) <= 0.01


def test_the_binomial_interval_is_scipys():
    for hits, shots in [(0, 10), (3, 14), (28, 28)]:
        exact = stats.binomtest(hits, shots).proportion_ci(0.998)
        assert iterative.clopper_pearson(hits, shots, 0.002) == pytest.approx(tuple(exact))


@pytest.mark.parametrize("share", [0.3, 0.7076])
def test_calls_grow_as_the_inverse_of_the_precision(share):
    precisions = np.geomspace(1e-2, 1e-4, 5)
    calls = [
        np.mean([narrow_share(estimator(share, seed), each)[-1].oracle_calls for seed in range(30)])
        for each in precisions
    ]
    assert 0.7 < np.polyfit(np.log(1 / precisions), np.log(calls), 1)[0] < 1.2


def test_every_shot_and_iteration_is_counted():
    asked, measure = [], simulated(0.3, np.random.default_rng(1))
    counted = IterativeEstimator(lambda *job: asked.append(job) or measure(*job), 0.01)
    calls = narrow_share(counted, 1e-9)[-1].oracle_calls
    assert calls == sum((iterations + 1) * shots for iterations, shots in asked)


@pytest.mark.parametrize(("ratio", "whole"), [(0.4, 0.7), (0.9, 1e-4), (0, 0.5), (1, 1)])
def test_a_ratios_interval_covers_too(ratio, whole):
    misses = 0
    for seed in range(200):
        pair = estimator(ratio * whole, 2 * seed, 0.025), estimator(whole, 2 * seed + 1, 0.025)
        _, low, value, high = narrow_ratio(*pair, 0.01, 1e-5)[-1]
        assert max(value - low, high - value) <= 0.01
        misses += not low <= ratio <= high
    assert misses <= 200 * 0.05


def test_an_empty_whole_is_shown_to_be_so_in_about_the_root_of_the_candidates():
    whole = estimator(0, 1)
    assert narrow_ratio(estimator(0, 0), whole, 0.01, 2.0**-21) == []
    assert whole.oracle_calls < 20 * 2**10


def test_classical_samples_follow_the_textbook():
    assert samples_for_share(0.5, 0.01, 0.95) == pytest.approx(9604, rel=0.02)
    assert samples_for_share(0.5, 1e-6, 0.95) == pytest.approx(9604e8, rel=1e-3)
    assert samples_for_share(0, 0.01, 0.95) == math.ceil(math.log(0.025) / math.log(0.99))
