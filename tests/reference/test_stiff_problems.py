import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from qlmm_qiskit.reference import Reference, Solutions
from qlmm_qiskit.reference.solver.solver_pass import Solver
from qlmm_qiskit.tape.evaluator import Tape
from qlmm_qiskit.tape.gradients import gradient
from qlmm_qiskit.tape.operations import VARYING, Lowering

pytestmark = pytest.mark.filterwarnings("error")

TIMES = np.array([0, 1e-8, 1e-4, 0.3, 10])


@pytest.mark.parametrize("count", [5, 2**16 + 1])
def test_rates_from_slow_to_very_fast(build, count):
    rates = {"start": 1, "stop": 1e8, "count": count, "scale": "log"}
    equations = "a' = -a + p*b; b' = a - p*b - 3*b; c' = 3*b"
    model = build(equations, {"a": 1, "b": 0, "c": 0}, 10, rates, maximize="peak(b*p)")
    states, outcome = Reference.at(model, TIMES).solve(np.arange(5)[::-1] * (count // 4))
    for lane, p in enumerate([1e8, 1e6, 1e4, 1e2, 1]):
        matrix = np.array([[-1, p, 0], [1, -p - 3, 0], [0, 3, 0]])
        expected = expm(TIMES[:, None, None] * matrix)[..., 0]
        np.testing.assert_allclose(states[..., lane], expected, atol=1e-5)
        fast, slow = np.sort(np.roots([1, p + 4, 3]))
        top = np.log(fast / slow) / (slow - fast)
        peak = p * (np.exp(slow * top) - np.exp(fast * top)) / (slow - fast)
        assert outcome.objective[lane] == pytest.approx(peak, abs=2e-5)


def test_the_heat_equation(build):
    names = [f"u{n}" for n in range(15)]
    rows = zip(["1", *names], names, [*names[1:], "0"], strict=False)
    equations = ";".join(f"{b}' = 256*p*({a} - 2*{b} + {c})" for a, b, c in rows)
    solutions = Solutions(build(equations, dict.fromkeys(names, 0), 10, [1, 100]), [0, 1])
    matrix = 256 * (np.eye(15, k=1) + np.eye(15, k=-1) - 2 * np.eye(15))
    steady = np.arange(15, 0, -1) / 16
    for lane, p in enumerate([1, 100]):
        expected = steady - expm(p * TIMES[:, None, None] * matrix) @ steady
        np.testing.assert_allclose(solutions.states(TIMES)[..., lane], expected, atol=1e-8)


def test_a_stiff_circuit_follows_a_square_wave_until_an_event(build):
    equations = "x' = p*(where(t % 1 < 0.25, 1, 0) - x); y' = x"
    model = build(equations, {"x": 0, "y": 0}, 10, [1e7], minimize="t", until="y > 1.1")
    assert Solutions(model, [0]).outcome(10).objective == pytest.approx([4.1 + 1e-7], abs=1e-8)


def test_robertsons_reactions_agree_with_radau(build):
    equations = "a' = -0.04*a + p*b*c; b' = 0.04*a - p*b*c - 3e7*b^2; c' = 3e7*b^2"
    solutions = Solutions(build(equations, {"a": 1, "b": 0, "c": 0}, 400, [1e4]), [0])

    def slopes(_, y):
        back, on = 1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] ** 2
        return [back, -back - on, on]

    true = solve_ivp(slopes, (0, 400), [1, 0, 0], "Radau", rtol=1e-9, atol=1e-14).y[:, -1]
    np.testing.assert_allclose(solutions.states([400])[0, :, 0], true, rtol=1e-6)


def test_the_stiff_pair_has_the_fourth_order(build):
    model = build("x' = p*cos(t)*x^2", {"x": 0.3}, 1)
    solver, times = Solver(model, 1, 0, stiff=True), np.linspace(0, 1, 301)
    runs = [solver(level, np.ones((1, 1)), times, None) for level in (0, 1)]
    errors = [abs(run.states[:, 0, 0] - 1 / (1 / 0.3 - np.sin(times))).max() for run in runs]
    steps = [run.lanes["steps"][0] for run in runs]
    assert np.log(errors[0] / errors[1]) / np.log(steps[1] / steps[0]) > 3.7


def test_gradients_agree_with_sympy():
    x, y = sympy.symbols("x y", real=True)
    functions = [sympy.sin, sympy.cos, sympy.tan, sympy.exp, sympy.log, sympy.tanh, sympy.Abs]
    functions += [sympy.atan, sympy.asin, sympy.acos, sympy.sqrt]
    expressions = [*(each(x * y) for each in functions), x / y - y / x, x**y, y**x, y - x]
    expressions += [sympy.atan2(x, y), sympy.atan2(y, x), sympy.Min(x**2, y), sympy.Max(x**2, x), y]
    program = Lowering([VARYING, VARYING])
    slopes = gradient(program, program.values(expressions, {x: 0, y: 1}), 0)
    expected = [float(each.diff(x).subs({x: 0.4, y: 0.7})) for each in expressions[:-1]]
    np.testing.assert_allclose(Tape.of(program, slopes.values())(0.4, 0.7), expected)
