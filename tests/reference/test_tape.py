import numpy as np
import pytest
import sympy
from sympy import Abs, Max, Min, Rational, cos, exp, log, pi, sign, sin, sqrt, tan, tanh

from qlmm_qiskit.problem.model import Where
from qlmm_qiskit.problem.tabulated import ARGUMENT, Definition, Interp, Patched
from qlmm_qiskit.tape.evaluator import Tape
from qlmm_qiskit.tape.instructions import run_tape
from qlmm_qiskit.tape.series import time_derivatives

t, x, p = sympy.symbols("t x p", real=True)

SMOOTH = [
    x,
    sympy.Integer(3),
    -x - p - t,
    x * p / (t + 2) - pi / x,
    x**7 - p**-3 + x ** Rational(5, 2) + 1 / sqrt(x + t),
    x**p + 2**t + x ** Rational(-1, 3),
    sin(t) * cos(p * t) + tan(x / 2) * sin(t),
    exp(-x * t) + log(x + p) * tanh(3 * x - 2),
    sympy.atan(x * t) + sympy.atan2(t - 2 * x, p - 3 * x),
    sympy.asin(x / 3) + sympy.acos(t - x / 2) * x,
]
SWITCHED = [
    sympy.floor(3 * x - p),
    Abs(x - p),
    sign(x - 1) * t,
    Min(x, p, t),
    Max(x * x, p),
    Where(x - p, t, x * p),
]


def with_numpy(expression, *arrays):
    where = {"Where": lambda margin, a, b: np.where(margin > 0, a, b)}
    return sympy.lambdify((t, x, p), expression, [where, "numpy"])(*arrays)


@pytest.mark.parametrize("shape", [(), (0,), (3, 1), (5000,)])
def test_values_agree_with_numpy(shape):
    rng = np.random.default_rng(0)
    arrays = (0.7, rng.uniform(0.5, 2, shape), rng.uniform(0.5, 2, shape[-1:]))
    values = Tape(SMOOTH + SWITCHED, (t, x, p))(*arrays)
    assert values.shape[1:] == shape
    for value, expression in zip(values, SMOOTH + SWITCHED, strict=True):
        np.testing.assert_allclose(value, with_numpy(expression, *arrays), rtol=1e-12, atol=1e-14)


def test_hoisted_work_gives_the_same_values_run_after_run():
    expressions, rng = [*SMOOTH, *SWITCHED, t, p, sin(t), exp(p)], np.random.default_rng(1)
    tape = Tape(expressions, (t, x, p), steady=[p], uniform=[t])
    registers = tape.registers(37)
    registers[2] = rng.uniform(0.5, 2, 37)
    run_tape(tape.setup, registers)
    assert len(tape.setup)
    assert tape.outputs.min() >= 3
    for time in (0.3, 1.1):
        registers[0, 0], registers[1] = time, rng.uniform(0.5, 2, 37)
        run_tape(tape.code, registers)
        for row, expression in zip(tape.outputs, expressions, strict=True):
            expected = with_numpy(expression, time, *registers[1:3])
            np.testing.assert_allclose(registers[row], expected, rtol=1e-12, atol=1e-14)


@pytest.mark.filterwarnings("error")
def test_domain_errors_are_nan_unless_their_branch_is_not_taken():
    bad = log(x)
    passed_on = [sqrt(x), x**0.3, sign(bad), Min(bad, p), Max(bad, p), Where(bad, 1, 2)]
    *undefined, guarded = Tape([*passed_on, Where(x, bad, 5)], (x, p))(-1, 1)
    assert np.isnan(undefined).all()
    assert guarded == 5


def test_shared_subexpressions_are_computed_once_in_few_rows():
    expression, expected = x, 0.3
    for _ in range(10):
        expression, expected = (
            sin(expression) + cos(expression),
            np.sin(expected) + np.cos(expected),
        )
    tape = Tape([expression], [x])
    assert tape(0.3)[0] == pytest.approx(expected)
    assert len(tape.code) == 30
    assert len(tape.registers(1)) <= 5


def test_tables_and_patched_functions():
    rng = np.random.default_rng(5)
    tables = [(np.sort(rng.uniform(0, 1, n)), rng.normal(size=n)) for n in (2, 7, 1000)]
    short, middling, long = (Definition(*map(tuple, table)) for table in tables)
    patch = Definition(Where(Abs(ARGUMENT) - 1e-3, sin(ARGUMENT) / ARGUMENT, 1 - ARGUMENT**2 / 6))
    expressions = [Interp(x, long) + Interp(x / 2, long), Interp(p, short) * Interp(t, middling)]
    tape = Tape([*expressions, Patched(x, patch) + Patched(p, patch)], (t, x, p), steady=[p])
    points = np.append(rng.uniform(-0.2, 1.2, 3000), [0, np.nan, *tables[2][0]])
    expected = [
        np.interp(points, *tables[2]) + np.interp(points / 2, *tables[2]),
        np.interp(points, *tables[0]) * np.interp(points, *tables[1]),
        2 * np.sinc(points / np.pi),
    ]
    np.testing.assert_allclose(tape(points, points, points), expected, atol=1e-12)
    ramp = Tape([Interp(x, Definition((0.0, 2.0), (1.0, 7.0)))], (t, x))
    found = time_derivatives(ramp, np.array([[0, 0.0], [1, 3]]), 3)[:, 0]
    np.testing.assert_allclose(found.T, [[1, 4, 12, 36], [3, 7, 0, 0]])


def test_an_unknown_symbol_is_named():
    with pytest.raises(ValueError, match="p is not among"):
        Tape([x + p], [x])


@pytest.mark.parametrize(
    ("slope", "branch"),
    [
        *((each, each) for each in SMOOTH),
        (Abs(x - p) + sign(x), p - x + 1),
        (Min(x * t, p) + Max(x * x, t) + Where(x - p, t, x * p), x * t + x * x + x * p),
    ],
)
def test_taylor_series_agree_with_symbolic_derivatives(slope, branch):
    point = {t: 0.4, x: 0.9, p: 1.3}
    found = time_derivatives(Tape([slope], (t, x, p)), np.array([[*point.values()]]).T, 3)
    derivative = x
    for order in range(4):
        assert found[order, 0, 0] == pytest.approx(float(derivative.xreplace(point)), rel=1e-10)
        if order < 3:
            derivative = derivative.diff(t) + derivative.diff(x) * branch
