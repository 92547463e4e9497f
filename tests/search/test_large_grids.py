"""A search that is too large to simulate, and how many calls an unlucky search takes."""

import math

import numpy as np
import pytest

from qlmm_qiskit import Problem, compile_oracle, find_best
from qlmm_qiskit.search.call_counts import calls_quantile
from qlmm_qiskit.search.extremum import run_search


def decay(condition):
    return compile_oracle(
        Problem(
            equations=["x' = -a*x"],
            time=[0, 1],
            initial={"x": 1},
            candidates={"a": {"start": 0.5, "stop": 2.5, "count": 2**30}},
            goal={"minimize": "x", "at_end": [condition], "tolerance": 0.01},
            design={"steps": 24, "alpha": [-0.5, -0.5, 0], "formats": {"x": {"bits": 14}}},
        )
    )


def test_the_answer_is_clearly_feasible_and_says_what_it_is():
    answer = find_best(decay("x > 0.2"))
    assert not answer.simulated
    assert math.exp(-answer.best["a"]) == pytest.approx(0.21, abs=1e-3)
    assert answer.value == pytest.approx(math.exp(-answer.best["a"]), abs=0.01)
    assert "The gates also mark index" in answer.caveat
    assert 2**15 < answer.oracle_calls < 22.5 * 2**15


def test_finding_nothing_claims_only_what_was_tried():
    answer = find_best(decay("x > 0.9"))
    assert (answer.best, answer.simulated) == (None, False)
    assert f"none of the {answer.tried:,} that a classical search tried" in answer.reason


class Ranked:
    """Index i has score i, and only the first so many are feasible."""

    size = 256

    def __init__(self, feasible):
        self.feasible = feasible

    def marked(self, threshold):
        return np.arange(self.feasible if threshold is None else threshold)

    def measure(self, index):
        return index if index < self.feasible else None


@pytest.mark.parametrize(("optimise", "feasible"), [(True, 256), (False, 1)])
def test_the_quantile_is_that_of_whole_searches(optimise, feasible):
    runs = [run_search(Ranked(feasible), optimise=optimise, seed=seed) for seed in range(600)]
    within = np.mean(
        [run.oracle_calls <= calls_quantile(256, optimise, 0.99, 0.95) for run in runs]
    )
    assert 0.92 < within < 0.98
