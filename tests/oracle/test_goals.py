"""Each kind of goal against closed forms, for x' = -a·x with a = 0.5, 1, 1.5, 2 and 2.5."""

import numpy as np
import pytest

from qlmm_qiskit import Problem, compile_oracle, find_best, verify
from tests.oracle.test_construction import FLOATS, check_closed_forms
from tests.oracles import decay, marked

A = np.linspace(0.5, 2.5, 5)
GOALS = {
    "time to an event": ({"minimize": "t", "until": "x < 0.4"}, np.log(2.5) / A, A > 0.92),
    "at the end": (
        {"maximize": "a*x", "at_end": ["x < 0.5", "a < 2.2"]},
        A * np.exp(-A),
        (A > 0.7) & (A < 2.2),
    ),
    "least peak": (
        {"minimize": "peak(3*t*x)"},
        3 * np.minimum(1, 1 / A) * np.exp(-np.minimum(A, 1)),
        A > 0,
    ),
    "largest peak": ({"maximize": "peak(a*x)"}, A, A > 0),
    "peak at the event": ({"maximize": "peak(t)", "until": "x <= 0.4"}, np.log(2.5) / A, A > 0.92),
    "always, until": (
        {"minimize": "t^2", "until": "x < 0.4", "always": ["t < 0.6"]},
        (np.log(2.5) / A) ** 2,
        A > 1.53,
    ),
    "always at its limit": (
        {"minimize": "t", "until": "x < 0.4", "always": ["x >= 0.4"]},
        np.log(2.5) / A,
        A > 0.92,
    ),
    "over at the start": (
        {"minimize": "t + a", "until": "x < a - 0.8", "always": ["x < 0.999"]},
        A + np.log(1 / np.clip(A - 0.8, 1e-9, 1)) / A,
        A > 1.2,
    ),
}


@pytest.mark.parametrize("numbers", [{}, FLOATS], ids=["fixed", "float"])
@pytest.mark.parametrize(("goal", "objective", "feasible"), GOALS.values(), ids=GOALS)
def test_goals(goal, objective, feasible, numbers):
    oracle = compile_oracle(decay(goal, steps=48, **numbers))
    assert verify(oracle).ok
    assert marked(oracle.circuit()) == set(np.flatnonzero(feasible))
    sign = -1 if "maximize" in goal else 1
    for threshold in [*(objective[feasible] - 0.011), *(objective[feasible] + 0.011)]:
        sure = set(np.flatnonzero(np.abs(objective - threshold) > 0.01))
        better = set(np.flatnonzero(feasible & (sign * objective < sign * threshold)))
        assert marked(oracle.circuit(threshold)) & sure == better & sure
    assert find_best(oracle, seed=0).value == pytest.approx(
        sign * (sign * objective)[feasible].min(), abs=0.01
    )
    check_closed_forms(oracle)


@pytest.mark.slow
def test_a_state_that_blows_up_after_the_event_does_no_harm():
    problem = Problem(
        equations=["x' = a*x^2"],
        time=[0, 3],
        initial={"x": 1},
        candidates={"a": [0.2, 0.5, 1, 2]},
        goal={"maximize": "t", "until": "x > 4", "tolerance": 0.02},
    )
    answer = find_best(compile_oracle(problem, k=3), seed=0)
    assert answer.best == {"a": 0.5}
    assert answer.value == pytest.approx(1.5, abs=0.02)


def test_parameters_take_their_bits_in_order_and_spare_indices_are_never_marked():
    problem = Problem(
        equations=["x' = b - a*x"],
        time=[0, 1],
        initial={"x": "c"},
        candidates={"a": [3, 1, 2], "c": [0], "b": {"start": 1, "stop": 5, "count": 5}},
        goal={"maximize": "x", "tolerance": 0.01},
        design={"steps": 40, "alpha": [-0.5, -0.5, 0], "formats": {"x": {"bits": 16}}},
    )
    oracle = compile_oracle(problem)
    ends = {
        i + 4 * j: (j + 1) / a * (1 - np.exp(-a)) for i, a in enumerate([3, 1, 2]) for j in range(5)
    }
    assert marked(oracle.circuit()) == set(ends)
    assert marked(oracle.circuit(1.4)) == {index for index, end in ends.items() if end > 1.4}
    assert oracle.candidate(6) == {"a": 2, "c": 0, "b": 2}
    assert oracle.candidate(3) is None


def test_gates_grow_with_the_logarithm_of_a_large_grid():
    def toffolis(count):
        document = decay({"minimize": "x + sqrt(a)"}).document
        document["candidates"]["a"]["count"] = count
        return compile_oracle(Problem(**document)).footprint.cost.toffoli

    assert toffolis(2**30) < 2 * toffolis(2**10)


def test_when_nothing_is_feasible_the_answer_names_the_condition():
    goal = {"minimize": "x", "always": ["x > 0", "x > 0.9"]}
    answer = find_best(compile_oracle(decay(goal)), seed=0)
    assert answer.best is None
    assert answer.reason.startswith('always "x > 0.9" fails for 5 of 5 candidates')


def test_a_time_register_ends_a_run_that_starts_over_at_step_zero():
    """For a = 0.5 the event holds at the start alone; a = 2 and 2.5 meet it at t = 0.6 and 0.48."""
    goal = {"minimize": "t", "until": "x > 0.48 + a or x < 0.3 and a > 1.7"}
    oracle = compile_oracle(decay(goal, steps=12, readout="time-register"))
    assert marked(oracle.circuit()) == {0, 3 + (7 << 3), 4 + (5 << 3)}
    check_closed_forms(oracle)
