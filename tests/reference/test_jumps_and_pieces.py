"""Jumps at set times, inputs in pieces, steps of unequal size, and the times of switches."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlmm_qiskit.problem import Problem
from qlmm_qiskit.reference import (
    Reference,
    Solutions,
    agreement,
    hunt_for,
    read_steps,
    switch_times,
)
from qlmm_qiskit.reference.samples import sampled_solutions, samples_at

pytestmark = pytest.mark.filterwarnings("error")

TIMES = (0, 0.25, 1, 1, 1.1, 2, 2, 3)
DOSES = np.array([1, 2])


def dosed(count=2, **goal):
    """x decays, and gains p at t = 1 and t = 2."""
    return Problem(
        equations=["x' = -x"],
        time=[0, 3],
        initial={"x": 1},
        jumps=[{"at": [1, 2], "x": "x + p"}],
        candidates={"p": {"start": 1, "stop": 2, "count": count}},
        goal={"tolerance": 1e-3, **goal},
    ).model


def level(time, doses):
    return np.exp(-time) + DOSES * sum(np.exp(at - time) for at in range(1, doses + 1))


@pytest.mark.parametrize("solver", ["fine", "quick", "scipy"])
def test_both_sides_of_a_jump_are_read(solver, monkeypatch):
    if solver == "scipy":
        monkeypatch.setattr(agreement, "AGREEMENT", -1)
    count = 2**16 if solver == "quick" else 2
    goal = {"maximize": "peak(x)", "always": ["x > 0.1"], "at_end": ["x(2) > 0"]}
    model, indices = dosed(count, **goal), [0, count - 1]
    expected = [level(t, n) for t, n in zip(TIMES, (0, 0, 0, 1, 1, 1, 2, 2), strict=True)]
    states, outcome = Reference.at(model, TIMES).solve(indices)
    solutions = Solutions(model, indices)
    for found in (states, solutions.states(TIMES)):
        np.testing.assert_allclose(found[:, 0], expected, atol=2e-6)
    np.testing.assert_allclose(solutions.states([2, 1])[:, 0], [level(2, 1), level(1, 0)])
    for found in (outcome, read_steps(model, TIMES, states, solutions.parameters)):
        np.testing.assert_allclose(found.objective, level(2, 2), atol=2e-6)
        np.testing.assert_allclose(found.margins, [level(1, 0) - 0.1, level(2, 1)], atol=2e-6)


@pytest.mark.parametrize("key", ["until", "always"])
def test_a_run_may_end_at_a_jump(key):
    model = dosed(minimize="x", **({"until": "x > 1.4"} if key == "until" else {key: ["x < 1.37"]}))
    solutions = Solutions(model, [0, 1])
    samples = samples_at(solutions, TIMES)
    for found in (samples.truth, read_steps(model, TIMES, samples.states, solutions.parameters)):
        np.testing.assert_allclose(found.out_time, [2, 1])
        np.testing.assert_allclose(found.objective, [level(2, 2)[0], level(1, 1)[1]])
    assert samples.event_step.tolist() == ([6, 3] if key == "until" else [7, 7])
    assert np.isfinite(samples.states[:, 0]).sum(axis=0).tolist() == [8, 5]


def test_a_run_may_stop_on_either_side_of_a_jump():
    for doses, times in enumerate([(0, 1), (0, 1, 1)]):
        states, outcome = Reference.at(dosed(minimize="x"), times).solve([0, 1])
        np.testing.assert_allclose([states[-1, 0], outcome.objective], [level(1, doses)] * 2)


def pushed(equation, pieces, **goal):
    return Problem(
        equations=[equation],
        time=[0, 10],
        initial={"x": 0, "x'": 0},
        candidates={"push": {"values": [-1, 1], "pieces": pieces}},
        goal={"tolerance": 0.01, **goal},
    ).model


def test_an_input_in_pieces_agrees_with_scipy():
    model = pushed("x'' + 0.1*x' + sin(x) = 0.25*push", 20, maximize="x")
    indices = [0b11111110000000111111, 0, 123456]
    _, outcome = Reference(model, 0.1, 100).solve(indices)
    for index, found in zip(indices, outcome.objective, strict=True):
        y = [0, 0]
        for piece in range(20):
            force = 0.25 if index >> piece & 1 else -0.25
            slopes = lambda _, y, f=force: [y[1], f - 0.1 * y[1] - np.sin(y[0])]  # noqa: E731
            y = solve_ivp(slopes, (0, 0.5), y, rtol=1e-10, atol=1e-12).y[:, -1]
        assert found == pytest.approx(y[0], abs=1e-5)
    assert outcome.objective[0] == pytest.approx(1.3172, abs=1e-4)
    np.testing.assert_allclose(switch_times(model), np.arange(1, 20) / 2, rtol=1e-15)


def test_the_hunt_finds_the_extreme_of_sixty_pieces():
    model = pushed("x'' + x = push + 0.001*max(x - 9, 0)", 60, maximize="peak(x)")
    edges = np.linspace(0, 10, 61)
    assert hunt_for(model).unsettled == ()
    furthest = abs(np.diff(np.cos(edges))).sum()
    assert sampled_solutions(model).outcome(10).objective.max() > 0.99 * furthest


@pytest.mark.parametrize(
    ("slope", "times"),
    [
        ("sin(t) + abs(x - 1) + abs(t - p)", []),
        ("where(t > 0.1, 1, max(t, 0.05)) + abs(t - 1)", [0.05, 0.1]),
        ("where(t % 0.3 < 1e-6, 1, 0)", [1e-6, 0.3, 0.300001, 0.6, 0.600001, 0.9, 0.900001]),
        ("sign(sin(10*t))", np.pi / 10 * np.arange(1, 4)),
        ("where((t - 0.37)^2 < 1e-14, 1, 0)", [0.37 - 1e-7, 0.37 + 1e-7]),
        ("interp(2*t, [-1, 0.3, 0.30001, 5], [0, 1, 0, 1])", [0.15, 0.150005]),
        ("floor(40000*t)", np.arange(1, 40000) / 40000),
    ],
)
def test_the_times_of_switches(build, slope, times):
    found = switch_times(build(f"x' = p*({slope})", {"x": 0}, 1))
    np.testing.assert_allclose(found, times, rtol=0, atol=1e-15)
