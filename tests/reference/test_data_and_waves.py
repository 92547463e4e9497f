"""Sums over rows, maxima, tables and remainders, in the truth and as an oracle reads them."""

from dataclasses import replace

import numpy as np
import pytest

from qlmm_qiskit.problem import Problem
from qlmm_qiskit.problem.model import TIME
from qlmm_qiskit.problem.tabulated import Definition, Interp
from qlmm_qiskit.reference import Reference, Solutions, read_steps

pytestmark = pytest.mark.filterwarnings("error")

ROWS = {"t": [0, 0.13, 0.13, 0.5, 0.77, 1], "y": [2.1, 1.5, 1.6, 0.6, 0.3, 0.1]}


def fit(count):
    return Problem(
        equations=["y' = -k*y"],
        time=[0, 1],
        initial={"y": 2},
        data=ROWS,
        candidates={"k": {"start": 1, "stop": 4, "count": count}},
        goal={
            "minimize": "sum((y - data.y)^2) + peak(t*y)",
            "at_end": ["y(0.4) > 2*peak(t*y)"],
            "tolerance": 1e-4,
        },
    ).model


@pytest.mark.parametrize("count", [4, 3 * 2**14 + 1])
@pytest.mark.parametrize("end", [1, 0.6])
def test_sums_and_maxima_are_read_in_continuous_time(count, end):
    model, indices, k = fit(count), np.arange(4) * (count // 3), np.arange(1, 5)
    y = 2 * np.exp(-np.outer(np.minimum(ROWS["t"], end), k))
    squares, reading = ((y.T - ROWS["y"]) ** 2).sum(axis=1), 2 * np.exp(-0.4 * k)
    summit = np.minimum(1 / k, end)
    peak = 2 * summit * np.exp(-k * summit)
    states, outcome = Reference(model, end / 2, 2).solve(indices)
    np.testing.assert_allclose(states[1, 0], 2 * np.exp(-k * end / 2), atol=1e-5)
    for found in (outcome, Solutions(model, indices).outcome(end)):
        np.testing.assert_allclose(found.objective, squares + peak, atol=3e-6)
        np.testing.assert_allclose(found.margin, reading - 2 * peak, atol=3e-6)
        np.testing.assert_allclose(found.sums, [squares, reading], atol=3e-6)
        np.testing.assert_allclose(found.maxima, [peak], atol=3e-6)


def test_an_oracle_reads_rows_from_two_steps_and_a_slope():
    times, k = np.linspace(0, 0.9, 4), 3.0
    y = np.array([2, 1.3, 4, 0.2])

    def at(time):
        n = max(int(np.ceil(min(time, 0.9) / 0.3)), 1)
        back, move = n - min(time, 0.9) / 0.3, -0.3 * k * y[n]
        return y[n] - back * (move - back * (y[n - 1] - y[n] + move))

    outcome = read_steps(fit(4), times, y[:, None, None], np.array([[k]]))
    squares = sum((at(t) - value) ** 2 for t, value in zip(*ROWS.values(), strict=True))
    np.testing.assert_allclose(outcome.sums[:, 0], [squares, at(0.4)])
    np.testing.assert_allclose(
        [*outcome.objective, *outcome.margin], [squares + 2.4, at(0.4) - 4.8]
    )


@pytest.mark.parametrize("count", [2, 2**20])
def test_no_periodic_pulse_is_missed(build, count):
    periods = {"start": 0.0137, "stop": 0.3, "count": count}
    model = build("x' = where(t % p < 1e-5, 1e5, 0)", {"x": 0}, 1, periods)
    _, outcome = Reference(model, 0.5, 2).solve([0, count - 1])
    np.testing.assert_allclose(outcome.objective, [73, 4], atol=1e-5)


def test_a_staircase_on_a_state(build):
    model = build("x' = p*(1 + floor(x))", {"x": 0}, 1, [1 + 1 / 2 + 1 / 3 + 1 / 8])
    assert Solutions(model, [0]).outcome(1).objective == pytest.approx([3.5], abs=1e-9)


@pytest.mark.slow
def test_every_knot_of_a_long_table_counts(build):
    knots, values = np.linspace(0, 1, 100_000), np.zeros(100_000)
    values[[777, 61_234]] = 1e5, -3e4
    model = build("x' = p", {"x": 0}, 1, [1, 2])
    (state,), table = model.states, Interp(TIME, Definition(tuple(knots), tuple(values)))
    model = replace(model, states=(replace(state, derivative=state.derivative * table),))
    states = Solutions(model, [0, 1]).states([0.5, 1])[:, 0]
    np.testing.assert_allclose(states, np.outer([1, 0.7], [1, 2]) / 0.99999, atol=1e-8)


def test_inverse_functions_and_a_removable_singularity(build):
    equations = "x' = p; a' = atan2(sin(x), cos(x)); b' = asin(t/4) + acos(t/4)"
    equations += "; c' = (x - 1)/(1 - exp(1 - x))"
    model = build(equations, dict.fromkeys("xabc", 0), 4, [1])
    _, a, b, c = Solutions(model, [0]).states([4])[0, :, 0]
    assert (a, b) == pytest.approx(((2 * np.pi - 4) ** 2 / 2, 2 * np.pi), abs=1e-8)
    u = np.linspace(-1, 3, 40_000)
    assert c == pytest.approx(np.trapezoid(u / -np.expm1(-u), u), abs=1e-7)
