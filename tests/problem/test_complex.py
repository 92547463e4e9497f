import cmath

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import Problem
from tests.problem.examples import decay, objective, slopes, value

QUBIT = {"candidates": {"A": [0.16]}, "goal": {"maximize": "abs(e)^2", "tolerance": 0.005}}


def rabi(equations, **changes):
    return Problem(equations=equations, time=[0, 20], initial={"g": 1, "e": 0}, **(QUBIT | changes))


def schroedinger(t, psi, A):
    drive = A * np.sin(np.pi * t / 20) ** 2
    return -1j * np.array([[0, drive], [drive, 0.05]]) @ psi


def in_sympy():
    t, A = sympy.symbols("t A")
    g, e = sympy.Function("g")(t), sympy.Function("e")(t)
    drive = A * sympy.sin(sympy.pi * t / 20) ** 2
    equations = [
        sympy.Eq(sympy.I * g.diff(t), drive * e),
        e.diff(t) + sympy.I * (drive * g + e / 20),
    ]
    return rabi(equations, goal={"maximize": e * sympy.conjugate(e), "tolerance": 0.005})


@pytest.mark.parametrize(
    "make",
    [
        lambda: rabi(["W = A*sin(pi*t/20)^2", "g' = -1j*W*e", "e' = -1j*(W*g + 0.05*e)"]),
        in_sympy,
        lambda: Problem.from_function(schroedinger, (0, 20), [1 + 0j, 0], states="g e", **QUBIT),
    ],
)
def test_a_driven_qubit(make):
    problem = make()
    truth = solve_ivp(schroedinger, (0, 20), [1 + 0j, 0], args=(0.16,), rtol=1e-9, atol=1e-11)
    assert objective(problem, A=0.16) == pytest.approx(abs(truth.y[1, -1]) ** 2, abs=1e-6)
    assert [s.name for s in problem.model.states] == ["real(g)", "imag(g)", "real(e)", "imag(e)"]
    assert problem.model.goal.objective == sum(s.symbol**2 for s in problem.model.states[2:])


def test_only_the_parts_that_leave_zero_are_states():
    problem = Problem(
        equations=[
            "g' = -1j*A*e",
            "e' = -1j*A*g",
            "n' = 1j*(conj(e)*g - conj(g)*e)",
            "idle' = idle",
        ],
        time=[0, 2],
        initial={"g": 1, "e": 0, "n": 0, "idle": 0},
        accuracy={"e": 0.5},
        **QUBIT,
    )
    states = problem.model.states
    assert [(s.name, s.accuracy) for s in states] == [
        ("g", None),
        ("imag(e)", 0.5),
        ("n", None),
        ("idle", None),
    ]
    assert objective(problem, A=0.3) == pytest.approx(np.sin(0.6) ** 2)


@pytest.mark.parametrize(
    "text",
    [
        *("y*y*z - 2.5j", "z/y + 1/(1j + t)", "y**5 - y**-2", "exp(-1j*t)*exp(y*z)"),
        *("abs(y)*conj(y + z) + real(y*z) - 1j*imag(1/y)", "sin(y) + cos(z*y) + sinh(y)"),
        *("sqrt(y) + log(y) + 2**y", "where(abs(y) > t, y, z)*angle(y)", "sin(y)/y"),
    ],
)
def test_arithmetic_is_that_of_complex_numbers(text):
    problem = decay(
        "abs(y)", equations={"y": text}, initial={"y": 1 + 1j}, constants={"z": 2 - 0.5j}
    )
    for y in (0.3 - 1.2j, -0.2 + 0.1j):
        expected = eval(text, vars(np) | {"y": y, "z": 2 - 0.5j, "t": 0.7})
        found = slopes(problem, t=0.7, **{"real(y)": y.real, "imag(y)": y.imag})
        assert complex(*found) == pytest.approx(expected)


def lindblad(t, y, A):
    rho, lower = y.reshape(2, 2), np.array([[0, 1], [0, 0]])
    H = np.array([[0, A * np.exp(1j * t)], [A * np.exp(-1j * t), 1]], dtype=complex)
    return (-1j * (H @ rho - rho @ H) + lower @ rho @ lower.conj().T - rho.conj().T / 9).ravel()


def filled_in(t, y, A):
    rate = np.zeros(4, dtype=complex)
    rate[:2] = y[2:].real * np.imag(y[:2]) + np.vdot(y, y) * y[0].conjugate()
    rate[2] += y[1].imag * np.linalg.norm(y) + cmath.exp(1j * A * t)
    return rate + np.conj(y).astype(complex) * np.angle(y)


def parts_of_a_plain_array(t, y, A):
    return np.array([y[1], y[0], y[3], 1j * y[2]]).imag + A * 1j


@pytest.mark.parametrize("fun", [lindblad, filled_in, parts_of_a_plain_array])
def test_traced_functions(fun):
    y = np.array([0.3 + 1j, -0.2 + 0.4j, 0.9 - 0.7j, 0.5 + 0.1j])
    problem = Problem.from_function(fun, (0, 1), y, states="e f g h", **QUBIT)
    point = dict(zip((state.name for state in problem.model.states), y.view(float), strict=True))
    assert slopes(problem, t=0.7, A=2, **point) == pytest.approx(fun(0.7, y, 2).view(float))


def test_readings_and_integrals_of_complex_values():
    goal = "abs(y(0.5) + integral(y))"
    problem = decay(goal, equations=["y' = 1j*k*y"])
    assert objective(problem, k=2) == pytest.approx(abs(2 * np.exp(1j) + (np.exp(2j) - 1) / 1j))


def test_a_complex_start_may_depend_on_a_candidate():
    states = decay(
        "abs(y)", initial={"y": "exp(1j*k)"}, bounds={"y": [-1, 1], "imag(y)": [0, 1]}
    ).model.states
    assert [value(state.initial, k=2) for state in states] == [np.cos(2), np.sin(2)]
    assert [state.bounds for state in states] == [(-1, 1), (0, 1)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"goal": "y^2"}, r"minimize: a goal must be real.* `abs\(…\)`"),
        ({"goal": {"always": "y > 0"}}, "always, item 1: a goal must be real"),
        ({"goal": "peak(y)"}, "must be real"),
        ({"equations": ["y' = where(y > 0, 1j, 0)"]}, "inequality must be real"),
        ({"equations": ["y' = 1j*floor(y)"]}, "`floor` is given a complex value"),
        ({"candidates": {"k": [1j]}}, "must be real"),
        ({"equations": ["y' = 2j*y"], "constants": {"j": 3}}, r"`2\*j` .* `2\*1j`"),
        ({"equations": ["y' = -i*y"]}, "imaginary unit is `1j`"),
        ({"equations": ["y' = 2i*y"]}, "`2j`"),
    ],
)
def test_refusal(changes, message):
    with pytest.raises(InputError, match=message):
        decay(**({"goal": "abs(y)", "equations": ["y' = 1j*k*y"]} | changes))
