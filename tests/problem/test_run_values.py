import numpy as np
import pytest
import sympy

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import load
from tests.problem.examples import decay, objective, value

AREA, END = 1 - np.exp(-2), 2 * np.exp(-2)


@pytest.mark.parametrize(
    ("goal", "expected", "counts"),
    [
        ("integral(y)", AREA, (2, 0, 0)),
        ("integral(k*y)^2 + integral( y*k )/t", 4 * AREA**2 + 2 * AREA, (2, 0, 0)),
        ("integral(y') + integral(1)", END - 1, (3, 0, 0)),
        ("mean", AREA / 2, (2, 0, 0)),
        ("peak(-y)", -END, (1, 0, 0)),
        ("100*(peak(-y) - 1)/4 + k", 25 * (-END - 1) + 2, (1, 0, 0)),
        ("peak(y) - y(0)", 0, (1, 0, 0)),
        ("-peak(y)", -2, (1, 0, 1)),
        ("(1 - k)*peak(y)", -2, (1, 0, 1)),
        ("peak(y) + t", 3, (1, 0, 1)),
        ("peak(y) + y + peak(y)^2", 6 + END, (1, 0, 1)),
        ("peak(y) + peak(-y)", 2 - END, (1, 0, 2)),
        ("y(0.5) + y'(1/4) + h(1)", 2 / np.e - 4 * np.exp(-0.5) + END + 1, (1, 3, 0)),
        ("y(0.5)/y(0) + y(1/2)", 3 / np.e, (1, 1, 0)),
    ],
)
def test_value_and_form(goal, expected, counts):
    problem = decay(goal, equations=["y' = -k*y", "h = y + t", "mean = integral(y)/2"])
    model = problem.model
    assert objective(problem, k=2) == pytest.approx(expected, abs=1e-7)
    assert (len(model.states), len(model.goal.sums), len(model.goal.maxima)) == counts


def test_a_peak_bounded_above_is_an_always():
    at_end = ["1 < peak(y) <= 3*k", "2*peak(-y) + 1 < 0", "peak(y) < y + 5", "peak(y) < 1 or k > 1"]
    goal = decay({"at_end": at_end}).model.goal
    assert [(c.text, value(c.margin, y=1, k=2), c.strict) for c in goal.always] == [
        ("peak(y) <= 3*k", 5, False),
        ("2*peak(-y) + 1 < 0", 1, True),
    ]
    assert [condition.text for condition in goal.at_end] == ["1 < peak(y)", *at_end[2:]]
    assert [each.text for each in goal.maxima] == ["peak(y)"]


def test_an_integral_in_an_equation_runs_from_the_start():
    problem = decay(equations=["y' = -k^2*integral(y)"])
    assert objective(problem, k=2) == pytest.approx(2 * np.cos(2))


def test_a_state_called_integral_leaves_the_function_in_reach():
    equations, initial = ["y' = -k*y", "integral' = 1"], {"y": 2, "integral": 0}
    problem = decay(
        "integral(y) + integral(t) + integral(0.5)", equations=equations, initial=initial
    )
    assert objective(problem, k=2) == pytest.approx(AREA + 1 + 0.5)


def test_an_integral_in_sympy():
    t = sympy.Symbol("t")
    goal = {"minimize": sympy.Integral(sympy.Function("y")(t), t)}
    assert objective(decay(goal), k=2) == pytest.approx(AREA)


def test_an_integral_is_named_as_a_state_is(tmp_path):
    name = "integral((y - 1)^2)"
    problem = decay(
        name,
        accuracy={"integral((y-1)^2)": 0.5},
        bounds={name: [0, 3]},
        design={"formats": {name: {"bits": 9}}},
    )
    problem.save(tmp_path / "p.toml")
    saved = load(tmp_path / "p.toml")
    state = saved.model.states[1]
    assert (state.name, state.initial, state.accuracy, state.bounds) == (name, 0, 0.5, (0, 3))
    assert saved.pins.formats[name].bits == 9


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"goal": "y(1.5)"}, "at t = 1.5, outside the run from 0 to 1"),
        ({"goal": "y(k)"}, "at a constant one"),
        ({"goal": "y(0,5)"}, "decimals with a point"),
        ({"goal": "sum(y)"}, r"there is none.*`integral\(…\)`"),
        ({"goal": "peak(y - peak(y))"}, "not known at every moment, as `peak` needs"),
        ({"goal": "integral(y - y(1))"}, "as an integral needs"),
        ({"goal": "integral((y - integral(y))^2)"}, "whole run or up to each time"),
        ({"goal": "integral(y, 0, 1)"}, "covers the whole run"),
        ({"goal": {"minimize": "y(0.5)", "until": "y < 1"}}, "Leave out `until`"),
        ({"goal": {"always": "peak(y) < 2"}}, "without `peak`"),
        ({"goal": {"until": "y < y(0.5)"}}, "as `until` needs"),
        ({"equations": ["y' = -y(0.5)"]}, "as an equation needs"),
        ({"initial": {"y": "peak(t)"}}, "as an initial value needs"),
        ({"initial": {"y": "y(0)"}}, "defined by itself"),
        ({"constants": {"c": "integral(1)"}}, "Move it to `equations`"),
    ],
)
def test_refusal(changes, message):
    with pytest.raises(InputError, match=message):
        decay(**changes)
