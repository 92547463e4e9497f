import pickle
import random
import tomllib

import numpy as np
import pytest
import sympy

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import Problem, load
from tests.problem.examples import SPRING, slopes, spring, value

GOAL = SPRING["goal"]
LOG = {"start": 1, "stop": 2, "count": 3, "scale": "log"}
PAPER = {
    "numbers": "float",
    "step": 0.1,
    "alpha": [-0.5, -0.5],
    "beta": [-0.25, 1.75],
    "formats": {"x": {"exponent": 3, "mantissa": 25}},
}
t, c = sympy.symbols("t c")
x, v = sympy.Function("x")(t), sympy.Function("v")(t)


def test_every_copy_is_the_same_problem(tmp_path):
    problem = spring(equations=["x' = v", "v' = k*(c - x)"], design=PAPER, title="θ")
    problem.save(tmp_path / "saved.toml")
    assert tomllib.loads((tmp_path / "saved.toml").read_text("utf-8"))["format"] == 2
    problem.document["design"]["alpha"].clear()
    pickled = pickle.loads(pickle.dumps(problem))
    for twin in (load(tmp_path / "saved.toml"), Problem(**problem.document), pickled):
        assert (twin.model, twin.pins, twin.title) == (problem.model, problem.pins, "θ")
        assert twin.document["design"] == PAPER


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (range(3, 10, 2), [3, 5, 7, 9]),
        (np.array([4, 1]), [4, 1]),
        ((np.float32(0.5), sympy.Rational(1, 4), sympy.pi, "k/m"), [0.5, 0.25, np.pi, 20]),
        (np.linspace(0, 1, 5000), np.linspace(0, 1, 5000)),
        ({"start": 1, "stop": 0, "count": np.int64(3)}, [1, 0.5, 0]),
        (7, [7]),
    ],
)
def test_candidates(given, expected):
    grid = spring(candidates={"c": given}).model.grid
    assert grid.values(np.arange(grid.count))[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("given", "form"),
    [
        (np.logspace(-3, 2, 11), "log"),
        (np.geomspace(-40, -0.5, 100_000), "log"),
        (np.geomspace(1, 1.01, 5000), "log"),
        (np.linspace(1, 2, 100_000), "linear"),
        (np.linspace(1e6, 1e6 + 1e-3, 9), "listed"),
        (np.array([1, 2, 4, 8.001]), "listed"),
        ([1.0, 2.0, 4.0, 8.0], "listed"),
    ],
)
def test_an_array_is_recognised_as_a_range(given, form):
    (parameter,) = spring(candidates={"c": given}).model.grid.parameters
    assert ("listed" if parameter.listed else parameter.scale) == form
    assert np.allclose(parameter.values(range(len(given))), given, rtol=1e-13, atol=0)


def test_accuracy_and_bounds_reach_their_states():
    states = spring(accuracy={"v": 0.1}, bounds={"x": (-1, "m")}).model.states
    assert [(s.accuracy, s.bounds) for s in states] == [(None, (-1, 2)), (0.1, None)]


@pytest.mark.parametrize(
    "equations",
    [
        [sympy.Eq(x.diff(t), v), sympy.Eq(2 * v.diff(t) + c * v + 40 * x, 0)],
        [x.diff(t) - v, "m*v' + c*v + k*x = 0"],
        {x: v, v: -(c * v + 40 * x) / 2},
        {"x'": "v", sympy.Symbol("v"): -c * v / 2 - 20 * x},
    ],
)
def test_sympy_equations(equations):
    problem = spring(equations=equations, initial={x.subs(t, 0): 0, v: c**2})
    assert slopes(problem, x=1, v=2, c=3) == [2, -23]
    assert value(problem.model.states[1].initial, c=3) == 9


def test_sympy_initial_values_as_dsolve_takes_them():
    problem = spring(
        equations=[x.diff(t, 2) + c * x],
        initial={x.subs(t, 0): 1, x.diff(t).subs(t, 0): 2},
        goal={"minimize": x**2, "always": [x > 0], "until": x.diff(t) <= c, "tolerance": 1},
    )
    assert [state.initial for state in problem.model.states] == [1, 2]
    assert value(problem.model.goal.until.margin, x_=1, c=3) == 2


@pytest.mark.parametrize(
    "expression",
    [
        sympy.Piecewise((x, (t > 0) & (t <= 0.5)), (v, (x < 0) | (c > 4)), (-1, True)),
        sympy.Heaviside(t - 0.5) * sympy.Max(x, v, 0) - sympy.sign(v),
        sympy.Abs(sympy.exp(x)) + sympy.tan(x + sympy.pi / 2) + sympy.E,
        -(x ** sympy.Rational(-3, 2)) / (c * v) + 2**-v - sympy.sqrt(2) / (x - v) ** 2,
        sympy.Derivative(x**2, t) - sympy.cosh(v) / 3,
    ],
)
@pytest.mark.parametrize("time", [0.5, 0.75])
def test_sympy_expressions_keep_their_value(expression, time):
    expected = expression.doit().subs(x.diff(t), v).subs({x: 0.7, v: -1.3}).subs({c: 3, t: time})
    problem = spring(equations={x: v, v: expression})
    assert slopes(problem, x=0.7, v=-1.3, c=3, t=time)[1] == pytest.approx(float(expected))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"numbers": "float", "k": 2, "adders": None}, PAPER | {"k": 2}),
        ({"numbers": "fixed"}, PAPER | {"numbers": "fixed", "formats": None}),
        ({"k": 3}, PAPER | {"k": 3, "alpha": None, "beta": None}),
        ({"steps": 10}, PAPER | {"steps": 10, "step": None}),
        ({"alpha": (0, -1)}, PAPER | {"alpha": [0, -1], "beta": None}),
        ({"method": "rk4"}, PAPER | {"method": "rk4", "alpha": None, "beta": None}),
    ],
)
def test_an_override_drops_what_it_makes_meaningless(changes, expected):
    problem = spring(design=PAPER)
    changed = problem.with_design(**changes)
    assert changed.document["design"] == {k: v for k, v in expected.items() if v is not None}
    assert changed.model is problem.model
    assert problem.document["design"] == PAPER


def test_a_new_k_drops_each_states_alpha():
    problem = spring(design={"formats": {"x": {"bits": 9, "alpha": [0, -1]}}}).with_design(k=3)
    assert problem.document["design"] == {"formats": {"x": {"bits": 9}}, "k": 3}


def test_replacing_the_design():
    problem = spring(design=PAPER)
    assert problem.replacing_design({"k": 4}).pins.model_dump(exclude_unset=True) == {"k": 4}
    assert problem.replacing_design({}).document == SPRING
    with pytest.raises(InputError, match=r"\[design\] k: must be less than or equal to 8"):
        problem.with_design(k=9)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time": [1, 1]}, "time: .* must differ"),
        ({"time": [0, 1, 4]}, "two ends"),
        ({"time": [0, "c"]}, "time, item 2: .* changes with `c`"),
        ({"initial": {"x": 0}}, "no initial value for `v`"),
        ({"initial": {"x": 0, "V": 0}}, "Did you mean `v`"),
        ({"initial": {"x": 0, "v": 0, "v'": 0}}, "equations give this derivative"),
        ({"initial": {"x": 0, "v": 0, "x(0)": 0}}, "given twice"),
        ({"initial": {"x": "v", "v": "x"}}, "defined by itself"),
        ({"initial": {"x": 0, "v": "1/x"}}, r"\[initial\] v: this divides by zero"),
        ({"initial": {"x": float("nan"), "v": 0}}, "finite number"),
        ({"initial": {"x": True, "v": 0}}, "not true"),
        ({"constants": {"m": 1, "k": "2*t"}}, "Move it to `equations`"),
        ({"constants": {"m": 1, "k": 1, "t": 1}}, "`t` is time"),
        ({"constants": {"m": 1, "k": 1, "c": 1}}, "has this name too"),
        ({"constants": {"m": 1, "k": 1, "a b": 1}}, "no name"),
        ({"constants": {"m": 10**400, "k": 1j}}, "too large"),
        ({"candidates": {}}, "parameters to sweep"),
        ({"candidates": {"c": []}}, "empty"),
        ({"candidates": {"c": np.arange(4097) ** 2}}, "at most 4096"),
        ({"candidates": {"c": range(2**41)}}, r"limit of 2\^40"),
        ({"candidates": {"c": {"start": 0, "stop": 1, "step": 0.1}}}, "`count`"),
        ({"candidates": {"c": {"start": 0, "stop": 1, "count": 0}}}, "c.count: must be greater"),
        ({"candidates": {"c": {"start": 0, "stop": 1, "count": True}}}, "whole number"),
        ({"candidates": {"c": {"start": 0, "stop": 1, "count": 1}}}, "both ends included"),
        ({"candidates": {"c": LOG | {"start": -2}}}, "not their exponents"),
        ({"candidates": {"c": LOG | {"start": 0}}}, "neither zero"),
        ({"candidates": {"c": LOG | {"scale": "logs"}}}, "Did you mean `log`"),
        ({"goal": {"minimize": "x"}}, r"\[goal\] tolerance: missing"),
        ({"goal": GOAL | {"tolerance": 0}}, "greater than 0"),
        ({"goal": GOAL | {"maximise": "x"}}, "Did you mean `maximize`"),
        ({"goal": GOAL | {"maximize": "x"}}, "not both"),
        ({"goal": GOAL | {"minimize": "max(x)"}}, "peak"),
        ({"goal": GOAL | {"minimize": "x''"}}, "do not give this derivative"),
        ({"goal": GOAL | {"always": ["x > 0", "x"]}}, "always, item 2, column 1"),
        ({"goal": GOAL | {"until": "x == 0"}}, "needs <, <="),
        ({"goal": GOAL | {"steps": 3}}, r"belongs in \[design\]"),
        ({"accuracy": {"y": 1}}, "not a state"),
        ({"design": {"number": "float"}}, "Did you mean `numbers`"),
        ({"design": {"numbers": "floats"}}, "Did you mean `float`"),
        ({"design": {"formats": {"y": {"bits": 8}}}}, "formats.y: not a state"),
        ({"design": {"formats": {"x": {"mantissa": 8}}}}, "key of float numbers"),
        ({"design": {"formats": {"x": {"mantisa": 8}}}}, "Did you mean `mantissa`"),
        ({"design": {"k": 3, "alpha": [0, -1]}}, "has 2 coefficients, but k is 3"),
        ({"design": {"step": 2}}, "longer than the time span"),
        ({"design": {"step": 1e-6}}, "20,000 steps"),
        ({"design": {"step": 0.1, "steps": 3}}, "not both"),
        ({"equations": lambda t, y: y}, "from_function"),
        ({"equations": {x: v, v: sympy.zoo}}, "not a finite number"),
        ({"equations": {x: v, v: sympy.zeta(x)}}, "`zeta` is not supported"),
        ({"equations": {x: v, v: sympy.Piecewise((1, x > 0))}}, "gaps"),
        ({"equations": {x: v, v: sympy.Symbol("x+v")}}, "no name"),
        ({"equations": [sympy.Function("x")(c).diff(c)]}, "named `t`"),
    ],
)
def test_refusal(changes, message):
    with pytest.raises(InputError, match=message):
        spring(**changes)


def test_a_wrong_value_anywhere_is_an_input_error():
    rng = random.Random(3)
    wrong = [None, True, -1, 1e308, 5e-324, "", "x", [], [[1]], ["x"], {}, {"x": {}}, {1: 2}, b"x"]
    span = {"c": {"start": 0, "stop": 1, "count": 2}}
    whole = spring(design=PAPER, candidates=span, bounds={"x": [0, 1]}, accuracy={"x": 1})
    refused = 0
    for _ in range(500):
        holder = document = whole.document
        while True:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not isinstance(holder[key], dict | list) or rng.random() < 0.3:
                break
            holder = holder[key]
        holder[key] = rng.choice(wrong)
        try:
            Problem(**document)
        except InputError:
            refused += 1
    assert refused > 350
