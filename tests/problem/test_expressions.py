import math
import random
import subprocess
import sys

import pytest
import sympy

from qlmm_qiskit.errors import InputError
from tests.problem.examples import slopes, spring, value

X, V, C, T = 0.7, -1.3, 3.0, 0.4


def read(text, **changes):
    return spring(equations=["x' = v", f"v' = {text}"], **changes).model.states[1].derivative


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(X**2)),
        ("2^-x", 2**-X),
        ("2^3^2*x", 512 * X),
        ("x/v*c", X / V * C),
        ("x/v/c", X / V / C),
        ("x - -v - (c - x)", X + V - C + X),
        ("1e-3*x + .5 + 2.E1 + 1_000", 1e-3 * X + 1020.5),
        ("−c·v × x² ÷ ½", -C * V * X**2 * 2),
        ("x⁻² + v\u00a0–\u200b1", X**-2 + V - 1),
        ("√x + √(x + 1) + |v| + ||v| - 2|", X**0.5 + (X + 1) ** 0.5 + 2),
        ("numpy.sin(x) + math.cos(np.pi*t) + π", math.sin(X) + math.cos(math.pi * T) + math.pi),
        ("ln(x) + log10(c) + log(c, 2)", math.log(X) + math.log10(C) + math.log2(C)),
        ("sinh(v) + cosh(v) + cot(x) + cbrt(v)", math.exp(V) + 1 / math.tan(X) - 1.3 ** (1 / 3)),
        ("e^(-t) + np.e", math.exp(-T) + math.e),
        ("tan(x + pi/2)", math.tan(X + math.pi / 2)),
        ("sqrt(v^2) + (v^2)^1.5 + sqrt(2*x)", 1.3 + 1.3**3 + 1.4**0.5),
        ("min(x, v, 0) + max(0,5*x) + clip(v, -1, 1)", V + 5 * X - 1),
        ("hypot(x, v) + degrees(radians(c))", math.hypot(X, V) + C),
        ("where(t <= 0.4, 1, 2) + where(t < 0.4, 10, 20)", 21),
        ("where(t ≥ 0.4, 1, 2) + where(t > 0.4, 10, 20)", 21),
        ("where(0 < t < 1, 1, 2) + where(0 < v < 1, 10, 20)", 21),
        ("np.where((t > 1) | (v < 0), 1, 2) + where((t > 1) & (v < 0), 10, 20)", 21),
        ("where(not (t > 1 or x > 1) and v < 0, 1, 2)", 1),
        ("where(m > 2, 1/(m - 2), x)", X),
        ("heaviside(t - 0.4) + heaviside(t - 0.4, 1) + Heaviside(v) + heaviside(x, 0)", 2.5),
        ("x(t) + x'(t) + dx/dt", X + 2 * V),
    ],
)
def test_value(text, expected):
    assert value(read(text), x=X, v=V, c=C, t=T) == pytest.approx(expected, rel=1e-12)


def random_expression(rng, depth):
    """Python source with few brackets, so that precedence decides its meaning."""
    if depth == 0:
        return rng.choice(["x", "v", "c", "t", "x", "v", "2", "0.5", "1", "k"])
    a, b, c = (random_expression(rng, rng.randrange(depth)) for _ in range(3))
    return rng.choice(
        [
            *(f"{a} + {b}", f"{a} - {b}", f"{a}*{b}", f"{a}/{b}", f"-({a})", f"({a} - {b})*{c}"),
            *(f"({a})**2", f"{a}/({b})**3", f"abs({a})**-0.5", f"sin({a})", f"tanh({a} + {b})"),
            *(f"max({a}, {b})", f"where({a} > {b} + 0.01, {c}, {a})", f"{a}/({b}*{c})"),
        ]
    )


def test_random_expressions_mean_what_they_mean_to_python():
    rng = random.Random(1)
    point = {"x": X, "v": V, "c": C, "t": T}
    python = {"sin": math.sin, "tanh": math.tanh, "where": lambda test, a, b: a if test else b}
    compared = 0
    for _ in range(150):
        text = random_expression(rng, 5)
        try:
            expected = eval(text, python | point | {"k": 40})
        except ZeroDivisionError:
            continue
        assert value(read(text), **point) == pytest.approx(expected, rel=1e-8, abs=1e-10), text
        compared += 1
    assert compared > 120


def test_brackets_are_not_multiplied_out():
    x, v = sympy.symbols("x v", real=True)
    assert read("k*(x - v)").args == (40, x - v)


def test_a_right_angle_leaves_no_rounding_term():
    assert read("x*cos(radians(90))") == 0


@pytest.mark.parametrize(
    "name", ["lambda", "E", "I", "S", "N", "d", "e", "dt", "pi", "x_1", "gamma", "sign", "Ω", "ṁ"]
)
def test_any_name_is_the_users(name):
    assert value(read(f"{name}*x", constants={name: 7}), x=X) == pytest.approx(7 * X)


@pytest.mark.parametrize("name", ["lambda", "E", "I", "d", "e", "dt", "x2", "θ", "Höhe", "delta"])
def test_any_name_can_be_a_state(name):
    problem = spring(
        equations=[f"d{name}/dt = -c*{name}"], initial={name: 1}, goal={"tolerance": 1}
    )
    assert slopes(problem, c=C, **{name: X}) == pytest.approx([-C * X])


def test_a_constant_named_dt_divides():
    derivative = read("drag/dt + dx/dt", constants={"drag": 3, "dt": 0.5})
    assert value(derivative, v=V) == pytest.approx(6 + V)


def test_names_that_look_alike_are_one():
    assert value(read("\u03bc*x₁", constants={"\u00b5": 2, "x1": 3})) == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2x", r"equation 2, column 7: .*`2\*x`"),
        ("1/2x", "brackets round a whole divisor"),
        ("2(x + v)", "operator is missing"),
        ("c(x + v)", r"`c\*\(…\)`"),
        ("1,5*x", "decimals with a point"),
        ("sin(1,5*x)", "decimals with a point"),
        ("max(x, 0,5)", "decimals with a point"),
        ("sin x", r"`sin\(x\)`"),
        ("sin^2(x)", "operator is missing"),
        ("sinn(x)", "Did you mean `sin`"),
        ("arcsinh(x)", "unknown function `arcsinh`. The main"),
        ("K*x", "Did you mean `k`"),
        ("kx", r"Did you mean `k\*x`"),
        ("e^2", r"exp\(1\)"),
        ("where(m > 0, x, typo)", "unknown name `typo`"),
        ("x(t - 1)", "is a delay"),
        ("(x + v", "closing `\\)`"),
        ("x + v)", "closes nothing"),
        ("x +", "missing at the end"),
        ("x = v", "belongs once"),
        ("x > 0", "where"),
        ("where(x, 1, 2)", "must be an inequality"),
        ("where(x > 0, 1)", "takes 3 arguments, not 2"),
        ("peak(x)", "not known at every moment"),
        ("dx/dt^2", "orders .* differ"),
        ("x/(m - 2)", "divides by zero"),
        ("sqrt(-k)", "not a real number"),
        ("log(0)", "not a real number"),
        ("tan(pi/2)", "infinite"),
        ("(-2)^x", "positive base"),
        ("9^9^9^9", "beyond 1e308"),
        ("1e999", "beyond 1e308"),
        ("(x^60)^60", "limit of 64"),
        ("x if t < 1 else v", "never code"),
        ("__import__('os').getcwd()", "column 17"),
        ("x.real", r"`real\(x\)`"),
        ("x.shape", "never code"),
        ("y[0]", "name of its own"),
        pytest.param("(" * 500 + "x" + ")" * 500, "nests more than 40", id="brackets"),
        pytest.param("-" * 500 + "x", "nests more than 40", id="signs"),
        pytest.param("x+" * 20_000 + "x", "longer than 20,000", id="length"),
    ],
)
def test_refusal(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_deepest_nesting_allowed_is_read():
    assert value(read("sin(" * 39 + "x" + ")" * 39), x=X) > 0


def test_any_run_of_tokens_is_read_or_refused():
    rng = random.Random(2)
    pieces = [*"xvct()()+-*/^,<'|=²√. 01", "sin(", "where(", "d", "/dt", "np.", "e", " and ", "pi"]
    for _ in range(1500):
        try:
            read("".join(rng.choices(pieces, k=rng.randint(1, 7))))
        except InputError as error:
            message = str(error)
        else:
            continue
        assert message.startswith("equation")


def test_reading_a_problem_needs_no_heavy_library():
    code = "import sys, qlmm_qiskit.problem; print({'scipy', 'numba', 'qiskit'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
