"""`always` from the start, and when a candidate is out of the running."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlmm_qiskit.reference import Reference, Solutions, read_steps
from qlmm_qiskit.reference.samples import Samples

pytestmark = pytest.mark.filterwarnings("error")


def truth(model):
    return Solutions(model, model.grid.sample(256)).outcome(model.end)


def test_an_early_dip_counts_however_long_the_step(build):
    initial = {"x": 1, "x'": "-p"}
    model = build("x'' = 1", initial, 10, [1, 1.8], 0.01, {"x": 1}, always=["x >= 0"])
    np.testing.assert_allclose(Reference(model, 5, 2).solve([0, 1])[1].margin, [0.5, -0.62])


@pytest.mark.parametrize(
    ("slope", "start", "condition", "least"),
    [
        ("1", 0, "x >= 0", 2),
        ("1", 0, "x > 0", 2),
        ("1", 5e-4, "x >= 0", 2.0005),
        ("t^5", 0, "x > 0", 64 / 6),
        ("cos(t)", 0, "x >= 0", np.sin(2)),
        ("max(t - 1, 0)", 0, "x >= 0", 0.5),
        ("max(t - 1, 0)", 0, "x > 0", 0),
        ("0", 0, "x >= 0", 0),
        ("t - 0.002", 0, "x >= 0", -2e-6),
        ("1", -0.002, "x >= 0", -0.002),
        ("1", 0.5, "x >= 0", 0.5),
        ("1", 0, "sin(x)/x > 0", np.sin(2) / 2),
        ("1", 0, "log(x) > -9", None),
    ],
)
def test_only_an_initial_rise_is_forgiven(build, slope, start, condition, least):
    model = build(f"x' = {slope}", {"x": start}, 2, always=[condition])
    solutions, times = Solutions(model, [0]), np.linspace(0, 2, 2001)
    read = read_steps(model, times, solutions.states(times), solutions.parameters)
    for outcome in (solutions.outcome(2), read):
        if least is None:
            assert (-1 < outcome.margin < -0.001, outcome.out_time) == (True, 0)
        else:
            assert outcome.margin == pytest.approx([least], abs=1e-8)


def test_a_clear_failure_ends_the_running(build):
    p, goal = np.array([0.01, 0.1, 3]), {"minimize": "x", "always": ["x > 0"]}
    model = build("x' = -p", {"x": "p^2"}, 4, p.tolist(), **goal)
    solutions = Solutions(model, [0, 1, 2])
    samples, levels = Samples(solutions, np.linspace(0, 4, 334)), np.array([0.004, 0.004, 0.9])
    read = read_steps(model, samples.times, samples.states, solutions.parameters)
    for outcome in (samples.truth, read):
        np.testing.assert_allclose(outcome.out_time, p + levels / p, atol=1e-8)
        np.testing.assert_allclose(outcome.margin, -levels, atol=1e-8)
        np.testing.assert_array_equal(outcome.end_time, 4)
    assert np.isfinite(samples.states[:, 0]).sum(axis=0).tolist() == [37, 14, 277]
    assert solutions.derivative_bounds(0) == pytest.approx([9])


@pytest.mark.parametrize("accuracy", [None, {"x": 0.01}])
@pytest.mark.parametrize("later", ["1e3*x^2", "sqrt(0.5 - t)", "-1e9*(x - cos(t))"])
def test_trouble_after_a_slight_failure_is_no_error(build, later, accuracy):
    equations = f"x' = where(t > 0.4, {later}, 0); y' = where(t < 0.2, -p, 0)"
    model = build(equations, {"x": 1, "y": 0}, 1, [0.01], accuracy=accuracy, always=["y >= 0"])
    outcome = truth(model)
    assert outcome.out_time == pytest.approx([0.1], rel=0.01)
    assert -0.002 < outcome.margin[0] < -0.001
    states = np.array([[1, 0], [1, -0.002], [np.inf, -0.002]])[..., None]
    read = read_steps(model, [0, 0.2, 1], states, np.array([[0.01]]))
    np.testing.assert_allclose([read.margin, read.out_time], [outcome.margin, outcome.out_time])


def test_unstable_gains_do_not_count(build):
    equations = "y''' + 3*y'' + 3*y' + y = p*(1 - y) + 0.4*z; z' = 1 - y; cost' = t*abs(1 - y)"
    initial = dict.fromkeys(["y", "y'", "y''", "z", "cost"], 0)
    goal = {"minimize": "cost", "always": ["abs(1 - y) < 1.5"]}
    solutions = Solutions(build(equations, initial, 30, [1, 32, 1e6], 0.1, **goal), [0, 1, 2])
    outcome = solutions.outcome(30)

    def slopes(t, s):
        y, v, a, z, _ = s
        return [v, a, 1 - 2 * y + 0.4 * z - 3 * a - 3 * v, 1 - y, t * abs(1 - y)]

    true = solve_ivp(slopes, (0, 30), np.zeros(5), rtol=1e-10, atol=1e-12)
    assert outcome.objective[0] == pytest.approx(true.y[-1, -1], abs=1e-6)
    assert outcome.margin == pytest.approx([0.5, -0.4, -0.4], abs=1e-6)
    assert (outcome.out_time < 5).tolist() == [False, True, True]
    names = [state.name for state in solutions.model.states]
    assert solutions.derivative_bounds(0)[names.index("y")] == pytest.approx(2.9, abs=1e-6)
