"""x' = 4000·a·(t - ½)·x falls to e^(-500a) and comes back: x = exp(2000·a·(t² - t))."""

import numpy as np
import pytest

from qlmm_qiskit import InputError, Problem
from qlmm_qiskit.reference import Solutions, agreement, second_opinion


def solved(values, end=1, objective="x"):
    problem = Problem(
        equations=["x' = 4000*a*(t - 0.5)*x"],
        time=[0, end],
        initial={"x": 1},
        candidates={"a": list(values)},
        goal={"minimize": objective, "tolerance": 0.01},
    )
    return Solutions(problem.model, range(len(values))).outcome(end).objective


def test_a_state_comes_back_from_far_below_its_size_without_scipys_slow_steps(monkeypatch):
    monkeypatch.setattr(agreement, "decide", lambda *_: pytest.fail("SciPy was asked"))
    assert solved(np.linspace(0.1, 1, 32)) == pytest.approx(1, abs=1e-3)
    assert solved([0.3, 1], 0.4, "log(x)") == pytest.approx([-144, -480], abs=1e-3)


def test_growth_is_not_damped_away_and_the_advice_works():
    with pytest.raises(InputError, match=r"blows up.* for a = 1; end `time` earlier"):
        solved([1, 2], end=2)
    assert solved([1, 2], end=0.4) == pytest.approx(0, abs=1e-3)


def test_a_fall_below_every_double_is_refused_by_its_candidate():
    with pytest.raises(InputError, match=r"for a = 3; .*narrow the candidates"):
        solved([1, 3])


def test_the_budget_names_the_candidate_that_uses_it_up(monkeypatch):
    monkeypatch.setattr(agreement, "_keep_digits", lambda *arguments: arguments[4])
    monkeypatch.setattr(agreement, "Budget", lambda: second_opinion.Budget(100))
    with pytest.raises(InputError, match=r"budget of .* ran out at a = 0.2"):
        solved([0.01, 0.2, 0.21])
