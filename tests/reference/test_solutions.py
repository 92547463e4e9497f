import math
import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.reference import Solutions, solutions_for

pytestmark = pytest.mark.filterwarnings("error")

SINE = ("x' = p*v; v' = -p*x", {"x": 0, "v": 1})


def solved(model):
    return Solutions(model, model.grid.sample(256))


def test_states_eigenvalues_and_derivatives_of_a_sine(build):
    solutions, times = solved(build(*SINE, 4, [1, 3])), np.linspace(0, 4, 57)
    expected = np.sin(times[:, None] * [1, 3])
    np.testing.assert_allclose(solutions.states(times)[:, 0], expected, atol=1e-10)
    assert np.isnan(solutions.states([4.1])).all()
    np.testing.assert_allclose(np.sort(solutions.eigenvalues().imag), [-3, -1, 1, 3])
    for order in range(1, 7):
        np.testing.assert_allclose(solutions.derivative_bounds(order), 3**order, rtol=1e-4)


def test_windows_of_the_goal(build):
    goal = {"maximize": "peak(x)", "always": ["x >= 0"], "at_end": ["v < 0.5"]}
    solutions = solved(build(*SINE, 6, accuracy={"x": 0.01}, **goal))
    for end, peak, least in [(1, math.sin(1), math.sin(1)), (3, 1, math.sin(3)), (6, 1, -1)]:
        outcome = solutions.outcome(end)
        assert outcome.objective == pytest.approx([peak], abs=1e-9)
        assert outcome.margins[:, 0] == pytest.approx([least, 0.5 - math.cos(end)], abs=1e-9)
        assert (outcome.margin, outcome.end_time) == (outcome.margins.min(), end)


def test_events_agree_with_scipy(build):
    equations = "x'' = -0.01*sqrt(x'^2 + y'^2)*x'; y'' = -9.8 - 0.01*sqrt(x'^2 + y'^2)*y'"
    initial = {"x": 0, "y": 0, "x'": "30*cos(p)", "y'": "30*sin(p)"}
    outcome = solved(build(equations, initial, 7, [0.3, 1], maximize="x", until="y < 0")).outcome(7)

    def slope(_, s):
        return [*s[2:], *(-0.01 * np.hypot(*s[2:]) * s[2:] - [0, 9.8])]

    for lane, angle in enumerate([0.3, 1]):
        start = [0, 0, 30 * math.cos(angle), 30 * math.sin(angle)]
        true = solve_ivp(slope, (0, 7), start, events=lambda _, s: s[1], rtol=1e-11, atol=1e-11)
        assert outcome.end_time[lane] == pytest.approx(true.t_events[0][-1], abs=1e-7)
        assert outcome.objective[lane] == pytest.approx(true.y_events[0][-1, 0], abs=1e-6)
    assert (outcome.margin > 0).all()
    assert not outcome.doubtful.any()


def test_events_that_graze_miss_or_come_at_once(build):
    levels = [-0.5, -0.005, 0.5, 0.995, 1 - 1e-9, 1.005, 1.5]
    goal = {"minimize": "t", "until": "x > p"}
    model = build("x' = v; v' = -x", SINE[1], 3, levels, 0.01, **goal)
    outcome = solved(model).outcome(3)
    times = [0, 0, *np.arcsin(levels[2:5]), 3, 3]
    np.testing.assert_allclose(outcome.end_time, times, atol=1e-6)
    np.testing.assert_allclose(outcome.margins[0], 1 - np.array(levels), atol=1e-9)
    assert outcome.doubtful.tolist() == [False, True, False, True, True, True, False]
    assert (outcome.margin > 0).tolist() == [True] * 5 + [False] * 2
    assert not solved(model).outcome(1).doubtful[2:].any()


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("where(t > p, where(t < p + 1e-6, 1e6, 0), 0)", 1),
        ("where(abs(t - p) < 1e-6, 1e6, 0)", 2),
        ("where((t - p)^2 < 1e-12, 1e6, 0)", 2),
        ("1e8*max(0, 1e-4 - abs(t - p))", 1),
        ("1e4*exp(-((t - p)*1e4)^2)", math.sqrt(math.pi)),
        ("1e3*(tanh(1e5*(t - p)) - tanh(1e5*(t - p - 0.001)))", 2),
        ("where(sin(2*pi*t + p) > 0.9999, 1, 0)", 10 * math.acos(0.9999) / math.pi),
    ],
)
def test_no_pulse_is_stepped_over(build, pulse, area):
    solutions = solved(build(f"x' = {pulse}", {"x": 0}, 10, [3.21, 7.777]))
    np.testing.assert_allclose(solutions.states([10]), area, rtol=1e-6)


def test_a_switch_on_a_state(build):
    solutions = solved(build("x' = where(x < 1, p, 1)", {"x": 0}, 2, [2, 4]))
    np.testing.assert_allclose(solutions.states([2])[0, 0], [2.5, 2.75], atol=1e-9)


def test_coulomb_friction_sticks_where_it_should(build):
    # Each half swing loses 2p of amplitude, until the spring cannot overcome p.
    solutions = solved(build("x'' = -x - p*sign(x')", {"x": 1, "x'": 0}, 12, [0.22, 0.4, 2]))
    np.testing.assert_allclose(solutions.outcome(12).objective, [0.12, -0.2, 1], atol=5e-4)


def test_tiny_units_keep_their_digits(build):
    solutions = solved(build("x' = 1e-9*cos(300*t)", {"x": 0}, 2))
    assert solutions.states([2]).item() == pytest.approx(
        1e-9 * math.sin(600) / 300, rel=1e-7, abs=0
    )


@pytest.mark.parametrize("slope", ["p*x^2", "p*x*abs(x)"])
def test_a_blow_up_after_the_event_is_no_error(build, slope):
    p = np.linspace(1, 2, 8)
    solutions = solved(build(f"x' = {slope}", {"x": 1}, 2, p.tolist(), until="x > 4"))
    np.testing.assert_allclose(solutions.outcome(2).end_time, 0.75 / p, atol=1e-8)
    np.testing.assert_allclose(np.diag(solutions.states(0.9 / p)[:, 0]), 10, rtol=1e-6)
    assert np.isnan(solutions.states([1.1])).all()
    assert solutions.derivative_bounds(1) == pytest.approx([32], rel=1e-6)


def test_a_tank_that_runs_dry_just_after_the_event(build):
    solutions = solved(build("x' = -p*sqrt(x)", {"x": 1}, 3, [1, 2], until="x < 1e-6"))
    np.testing.assert_allclose(solutions.outcome(3).end_time, [1.998, 0.999], atol=1e-6)


@pytest.mark.parametrize(
    ("equations", "start", "goal", "cause", "time"),
    [
        ("x' = p*x^2", 1, {}, "blows up", 0.5),
        ("x' = p*x*abs(x)", 1, {}, "blows up", 0.5),
        ("x' = -p/x", 1, {}, "singular", 0.25),
        ("x' = 1/(p*t - 1)", 1, {}, "singular", 0.5),
        ("x' = sign(x + 99)/(p*t - 1.01)", 1, {}, "singular", 0.505),
        ("x' = sqrt(1 - p*t)", 1, {}, "domain", 0.5),
        ("x' = 1/(p - 2)", 1, {}, "slope of x", 0),
        ("x' = 1", "log(1 - p)", {}, "initial", 0),
        ("x' = -p", 1, {"always": ["sqrt(x) < 5"]}, "always", 0.5),
        ("x' = -p", 1.01, {"minimize": "peak(1/x)"}, "minimize", 0.505),
        ("x' = -p", 1, {"maximize": "log(x)"}, "maximize", 1),
        ("x' = cos(10^(4*p)*t)", 0, {}, "too fast", 0),
    ],
)
def test_refusals_name_the_candidate_and_the_time(build, equations, start, goal, cause, time):
    with pytest.raises(InputError, match=cause) as error:
        solved(build(equations, {"x": start}, 1, [0.1, 2], **goal)).outcome(1)
    named = re.search(r"at t = (\S+) for p = 2;", str(error.value))
    assert float(named[1]) == pytest.approx(time, abs=2e-3)


def test_solutions_are_shared(build):
    assert solutions_for(build(*SINE, 1), [0]) is solutions_for(build(*SINE, 1), np.array([0]))


def test_a_square_wave_of_each_candidates_own_frequency(build):
    p = np.linspace(80, 100, 16)
    solutions = solved(build("x' = sign(sin(p*t))", {"x": 0}, 5, p.tolist()))
    np.testing.assert_allclose(solutions.states([5])[0, 0], np.arccos(np.cos(5 * p)) / p, atol=1e-3)


def test_mild_stiffness_is_followed(build):
    solutions = solved(build("x' = -p*(x - cos(t)) - sin(t)", {"x": 1}, 5, [2000]))
    assert solutions.states([5]).item() == pytest.approx(math.cos(5), abs=1e-7)
