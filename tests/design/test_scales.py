"""Goals whose conditions are in other units than the tolerance, against closed forms."""

import numpy as np
import pytest

from qlmm_qiskit import Problem, compile_oracle, find_best
from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.problem.model import Goal

pytestmark = pytest.mark.usefixtures("few_methods")


def solved(equations, end, initial, values, goal, **design):
    problem = Problem(
        equations=equations, time=[0, end], initial=initial, candidates={"a": values}, goal=goal
    )
    return find_best(compile_oracle(problem, **design), seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("design", [{}, {"numbers": "float"}, {"readout": "time-register"}])
def test_a_time_to_a_low_level_keeps_a_tolerance_larger_than_that_level(design):
    goal = {"minimize": "abs(t - 300)", "until": "h < 0.1", "tolerance": 2}
    answer = solved(["h' = -a*sqrt(h)"], 600, {"h": 2}, [0.005, 0.008, 0.011], goal, **design)
    assert (answer.best, answer.caveat) == ({"a": 0.008}, None)
    assert answer.value == pytest.approx(300 - 2 * (2**0.5 - 0.1**0.5) / 0.008, abs=2)


@pytest.mark.slow
def test_an_event_in_a_small_sum_of_states_is_found_at_the_right_step():
    goal = {"minimize": "t", "until": "x + 0.7*y < 0.001", "tolerance": 1}
    answer = solved(["x' = -a*x", "y' = -a*y"], 400, {"x": 0.01, "y": 0.02}, [0.01, 0.02], goal)
    assert answer.value == pytest.approx(np.log(24) / 0.02, abs=1)


@pytest.mark.slow
def test_a_small_condition_is_still_decided():
    """The largest x'² is a·1e-4."""
    goal = {"maximize": "100*a", "always": ["x'^2 + x^2 < 5.3e-4"], "tolerance": 1}
    answer = solved(["x'' = -a*x"], 3, {"x": 0.01, "x'": 0}, list(range(2, 9)), goal, k=3)
    assert answer.best == {"a": 5}


@pytest.mark.slow
@pytest.mark.parametrize(
    "friction", ["-7*sign(v)", "where(2*v > 0, -7, 0)", "where(v <= 0, 0, -7)"]
)
def test_a_stop_under_friction_is_a_clear_event(friction):
    goal = {"maximize": "x", "until": "v <= 0", "at_end": ["x < 50"], "tolerance": 0.05}
    answer = solved(["x' = v", f"v' = {friction}"], 6, {"x": 0, "v": "a"}, [20, 26, 27], goal)
    assert (answer.best, answer.caveat) == ({"a": 26}, None)
    assert answer.value == pytest.approx(26**2 / 14, abs=0.05)


@pytest.mark.slow
def test_a_switch_elsewhere_than_the_event_is_kept():
    goal = {"minimize": "t", "until": "v <= 1", "tolerance": 0.05}
    answer = solved(["v' = where(v > 2, -a, -1)"], 4, {"v": 4}, [1, 2], goal)
    assert answer.value == pytest.approx(2, abs=0.05)


def test_an_answer_that_only_the_tolerance_allows_says_so():
    formats = {"x": {"bits": 8, "resolution": 1 / 64, "offset": 0}}
    pins = {"steps": 4, "alpha": [-1, 0], "formats": formats}
    # 1.003 rounds to 1, which is within the limit.
    goal = {"maximize": "a", "at_end": ["x <= 1.001"], "tolerance": 0.02}
    answer = solved(["x' = 0*x"], 1, {"x": "a"}, [0.5, 1.003], goal, **pins)
    assert answer.best == {"a": 1.003}
    assert '"x <= 1.001" fails, by 0.002' in answer.caveat


def test_an_event_that_grazes_says_so():
    goal = {"maximize": "t", "until": "x > a", "tolerance": 0.05}
    formats = {name: {"bits": 20} for name in ("x", "x'")}
    pins = {"steps": 400, "alpha": [-1, 0], "formats": formats}
    answer = solved(["x'' = -x"], 3, {"x": 0, "x'": 1}, [0.5, 0.998], goal, **pins)
    assert answer.best == {"a": 0.998}
    assert "grazes" in answer.caveat


@pytest.mark.parametrize(
    ("value", "text"), [(1000049.59375, "1000049.594"), (0.0, "0"), (-1 / 3, "-0.333333")]
)
def test_a_value_is_shown_to_its_tolerance(value, text):
    assert Goal(tolerance=0.1).shown(value) == text


@pytest.mark.parametrize(
    ("push", "jumps"),
    [
        ("where(t < 0.5, sin(2*pi*t), 0)", False),
        ("where(t < 0.5, cos(2*pi*t), 0)", True),
        ("where(t < 0.5, 1e-3*a, 0)", True),
        ("where(x < 0.5, 1, 0)", True),
    ],
)
def test_a_switch_is_a_jump_only_if_its_branches_differ_there(push, jumps):
    problem = Problem(
        equations=[f"x' = {push} - a*x"],
        time=[0, 1],
        initial={"x": 1},
        candidates={"a": [0.3, 0.6]},
        goal={"minimize": "x", "tolerance": 0.01},
    )
    assert Analysis(problem.model, (), 0.125).jumps == jumps
