"""The classical search of the gates, on x' = -a·x with 2^24 values of a."""

import numpy as np
import pytest

from qlmm_qiskit import Problem, compile_oracle, verify
from qlmm_qiskit.verification import sweep
from qlmm_qiskit.verification.gate_search import best_marked
from tests.oracles import decay

COUNT = 2**24
AT_LEAST = {"minimize": "x", "at_end": ["x > 0.3"]}


@pytest.fixture(autouse=True)
def _small_sample(monkeypatch):
    monkeypatch.setattr(sweep, "_SAMPLE_SIZE", 256)


def wide(goal, **design):
    document = decay(goal, **design).document
    document["candidates"]["a"]["count"] = COUNT
    return compile_oracle(Problem(**document))


def x_at_the_end(index):
    return np.exp(-0.5 - 2 * index / (COUNT - 1))


@pytest.mark.filterwarnings("ignore:.*guard")
@pytest.mark.parametrize("design", [{"readout": "time-register"}, {"uncompute": "measure"}])
def test_the_best_marked_lies_on_the_boundary_and_the_clear_one_a_tolerance_inside(design):
    oracle = wide(AT_LEAST, **design)
    assert verify(oracle).ok
    found = best_marked(oracle)
    assert found.value == pytest.approx(x_at_the_end(found.index), abs=0.002)
    assert found.value == pytest.approx(0.3, abs=0.002)
    assert 0.31 < x_at_the_end(found.clear) < 0.311


def test_a_goal_with_no_objective_gives_a_candidate_and_no_value():
    found = best_marked(wide({"at_end": ["1e3*abs(x - 0.3) < 0.3"]}))
    assert x_at_the_end(found.index) == pytest.approx(0.3, abs=0.002)
    assert found.value is None


def test_with_nothing_feasible_nothing_is_claimed():
    oracle = wide({"minimize": "x", "at_end": ["x > 5"]})
    checked = verify(oracle)
    assert (best_marked(oracle).index, checked.objective_error) == (None, None)
    assert checked.unsettled[-1].startswith("No feasible candidate")
