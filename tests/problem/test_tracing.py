import math

import numpy as np
import pytest

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import Problem
from tests.problem.examples import slopes

A = np.array([[0.0, 1.0], [-4.0, -0.5]])


def traced(fun, y0=(0, 1), **options):
    options = {"constants": {"k": 40}, "candidates": {"c": [3, 5]}} | options
    return Problem.from_function(fun, (0, 1), y0, goal={"tolerance": 0.1}, **options)


def unpacked(t, y, c, k):
    x, v = y
    return [v, -c * v * abs(v) - k * np.sin(x) + np.float64(2) * np.cos(np.pi * t) ** 2 / 2**x]


def matrix(t, y, c, k):
    return A @ y + np.array([[0, c], [k, 0]]).dot(y) + np.dot(y, y) * np.array([0, 1.5])


def filled_in(t, y, c, k):
    dydt = np.zeros(2)
    dydt[0] = y[1]
    dydt[1] -= k * y[0]
    dydt += c * y[::-1]
    return dydt


def filled_like(t, y, c, k):
    dydt = np.empty_like(y)
    dydt[:] = np.tanh(y) - np.roll(y, 1) * np.sum(y**2) + y.mean()
    return dydt


def switched(t, y, c, k):
    push = np.where((t > 0.2) & ~(y[0] >= 0), c, -k) + (t < 0.5) * 3 + np.heaviside(y[1], 0)
    return np.maximum(y, 0) + np.where(y > 0, push, np.clip(y, -0.5, None)) + np.max(y)


def mass_matrix(t, y, c, k):
    mass = np.array([[2, np.cos(y[0])], [np.cos(y[0]), c]])
    return np.linalg.solve(mass, -k * y * np.linalg.norm(y))


def inverted(t, y, c, k):
    mass = np.eye(2)
    mass[0, 1] = c * y[0]
    return np.linalg.inv(mass) @ y + np.piecewise(t, [t < 0.6, t < 0.2], [1.0, np.sin, 7])


def packed(t, y, c, k):
    dydt = np.zeros(2)
    dydt[0], dydt[1] = (np.exp(1j * c * t) * (y[0] + 1j * y[1])).imag, y[0]
    return dydt


def joined(t, y, c, k):
    return np.concatenate([y[1:], np.exp(np.array([y[0], 1.0], dtype=float))[:1] * c])


def plain_constants(t, y, c, k):
    return y[1], -math.sqrt(k) * y[0] - (c if k > 1 else 0) * np.hypot(*y)


@pytest.mark.parametrize(
    "fun",
    [
        unpacked,
        matrix,
        filled_in,
        filled_like,
        switched,
        mass_matrix,
        inverted,
        packed,
        joined,
        plain_constants,
    ],
)
def test_the_equations_agree_with_the_function(fun):
    problem = traced(fun)
    rng = np.random.default_rng(4)
    for t, y in zip(rng.random(5), rng.normal(size=(5, 2)), strict=True):
        found = slopes(problem, t=t, y0=y[0], y1=y[1], c=3)
        assert found == pytest.approx(list(fun(t, y, 3, 40)))


def test_args_name_parameters_or_are_passed_as_they_are():
    def fun(t, y, pair, table, gain):
        return [y[1], gain * pair[0] * y[0] + pair[1] + table["drag"]]

    problem = traced(fun, (0, "2*c"), states=["x", "v"], args=(("c", 1), {"drag": "k"}, 2))
    assert slopes(problem, x=5, v=7, c=3) == [7, 71]
    assert problem.document["initial"] == {"x": 0, "v": "2*c"}


def test_odeints_times_give_the_span():
    goal = {"tolerance": 1}
    times = np.linspace(2, 5, 10_000)
    problem = Problem.from_function(lambda y, t, c: c * y, times, 1, candidates={"c": 1}, goal=goal)
    assert (problem.model.start, problem.model.end) == (2, 5)


def test_default_names_avoid_the_parameters():
    problem = traced(lambda t, y, rate=2: -rate * y, ["y0"], candidates={"y0": [1, 2]})
    assert problem.document["equations"] == ["y_0' = -2*y_0"]


@pytest.mark.parametrize(
    ("fun", "options", "message"),
    [
        (lambda t, y: [float(y[0]), 0], {}, r"test_tracing.py line \d+: .*Leave out float"),
        (lambda t, y: [np.arcsinh(y[0]), 0], {}, "`arcsinh` is not supported"),
        (lambda t, y: y ^ 2, {}, r"Write `\*\*`"),
        (lambda t, y: np.where(y == 0, 1, y), {}, "tested for equality"),
        (lambda t, y: [round(t), 0], {}, "np.floor"),
        (lambda t, y: np.divide(1, y, out=0 * y, where=y > 0), {}, "cannot take `where=`"),
        (lambda t, y: [y[2], 0], {}, "IndexError"),
        (lambda t, y: [y[0]], {}, "returns 1 derivatives"),
        (lambda t, y: None, {}, "returns nothing"),
        (lambda t, y, C: y, {}, "Did you mean `c`"),
        (lambda t, y, a: y, {"args": ("K",)}, "Did you mean `k`"),
        (lambda t, y, a: y, {"args": "c"}, "must be a tuple"),
        (lambda t, y: y, {"states": ["x"]}, "2 different names"),
        (lambda t, y: y, {"states": ["x", "t"]}, "cannot also be a state"),
        (lambda t, y, k: y, {"states": ["x", "k"]}, "cannot also be a state"),
    ],
)
def test_refusal(fun, options, message):
    with pytest.raises(InputError, match=message):
        traced(fun, **options)
