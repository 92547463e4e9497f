"""Every row of the table of functions works in every reader, by mpmath's values."""

import mpmath
import numpy as np
import pytest
import sympy
from scipy import special
from scipy.integrate import solve_ivp

from qlmm_qiskit import Problem, compile_oracle, verify
from qlmm_qiskit.problem.elementary import ELEMENTARY
from qlmm_qiskit.problem.model import TIME
from qlmm_qiskit.reference import Solutions
from qlmm_qiskit.reference.hunt.intervals import enclose
from qlmm_qiskit.tape.evaluator import Tape
from qlmm_qiskit.tape.series import time_derivatives
from tests.oracles import marked

X = sympy.Symbol("x", real=True)
each_function = pytest.mark.parametrize("name", [each.name for each in ELEMENTARY.values()])


def driven(slope, values=(0.2, 0.8), bits=14):
    return Problem(
        equations=[f"x' = {slope}"],
        time=[0, 0.3],
        initial={"x": "a"},
        candidates={"a": list(values)},
        goal={"minimize": "x", "tolerance": 0.005},
        design={"steps": 16, "alpha": [-0.5, -0.5, 0], "formats": {"x": {"bits": bits}}},
    )


@each_function
def test_constants_fold(name):
    slope = driven(f"{name}(0.4)").model.states[0].derivative
    assert float(slope) == pytest.approx(float(getattr(mpmath, name)(0.4)), rel=1e-14)


@each_function
def test_the_tape_gives_its_derivatives(name):
    tape = Tape([getattr(sympy, name)(TIME**2 / 2)], [TIME, X])
    found = time_derivatives(tape, np.array([[0.9], [0.0]]), 5)[1:, 0, 0]
    true = mpmath.diffs(lambda t: getattr(mpmath, name)(t**2 / 2), 0.9, 4)
    assert found == pytest.approx([float(each) for each in true], rel=1e-9)


@each_function
def test_its_enclosure_is_its_range(name):
    found = enclose([getattr(sympy, name)(X)], {X: np.array([[0.2], [0.7]])})[0, :, 0]
    assert found == pytest.approx(sorted(float(getattr(mpmath, name)(x)) for x in (0.2, 0.7)))


@each_function
def test_the_gates_agree_with_the_reference(name):
    assert verify(compile_oracle(driven(f"0.2*{name}(x)"))).ok


def test_erf_far_into_its_tails_agrees_with_scipy():
    starts = [-40, -1, 0.3, 2, 50]
    problem = driven("-3*erf(x)", starts, bits=20)
    true = solve_ivp(lambda _, x: -3 * special.erf(x), (0, 0.3), starts, rtol=1e-10).y[:, -1]
    assert Solutions(problem.model, range(5)).outcome(0.3).objective == pytest.approx(true, 1e-5)
    oracle = compile_oracle(problem)
    for count, value in enumerate(true):
        assert marked(oracle.circuit(value - 0.006)) == set(range(count))
        assert marked(oracle.circuit(value + 0.006)) == set(range(count + 1))


def test_scipys_erf_is_traced():
    problem = Problem.from_function(
        lambda t, y, a: special.erf(a * y), (0, 1), [1], candidates={"a": 1}, goal={"tolerance": 1}
    )
    assert problem.document["equations"] == ["y0' = np.erf(a*y0)"]
