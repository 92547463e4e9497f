"""Inputs that were misread or refused, and advice that, when followed, gives SciPy's answer."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from qlmm_qiskit import InputError, Problem
from qlmm_qiskit.reference import Solutions
from tests.faults import pasted

HERE = Path(__file__).parent


def document(name):
    return tomllib.loads((HERE / f"{name}.toml").read_text())


def advice(tables, pattern):
    with pytest.raises(InputError, match=pattern) as caught:
        Problem(**tables)
    return re.search(pattern, str(caught.value))[1]


def best(tables):
    model = Problem(**tables).model
    outcome = Solutions(model, range(model.grid.count)).outcome(model.end)
    ranks = outcome.objective * (-1 if model.goal.maximize else 1)
    index = np.where((outcome.margins >= 0).all(axis=0), ranks, np.inf).argmin()
    return model.grid.candidate(index), outcome.objective[index]


def test_a_value_before_the_start():
    tables = document("late_start")
    tables["time"][0] = float(advice(tables, r"`time` starts at 2. Start `time` at (\S+);"))
    assert best(tables) == ({"k": 0.4}, pytest.approx(0.00019888, rel=1e-3))


def test_a_value_at_a_negative_start():
    tables = document("late_start") | {"time": [-1, 5], "initial": {"y(-1)": 7}}
    assert Problem(**tables).model.states[0].initial == 7


def test_an_algebraic_loop():
    tables = document("power_loop")
    tables["equations"][0] = advice(tables, r"let it settle: write `(.*?)`")
    tables["constants"], tables["initial"]["V"] = {"lag": 0.1}, 5
    assert best(tables) == ({"P": 6}, pytest.approx(0.6613, abs=0.01))


def test_the_gamma_function_of_a_constant():
    tables = document("gamma_constant")
    assert best(tables) == ({"r": 2}, pytest.approx(0.0031167, rel=1e-3))
    for divisor in ("factorial(n)", "gamma(n + 1)"):
        tables["equations"] = [f"y' = r*(r*t)^n*exp(-r*t)/{divisor} - 0.3*y"]
        assert best(tables) == ({"r": 2}, pytest.approx(0.0031167, rel=1e-3))


def test_the_gamma_function_of_a_candidate():
    tables = document("gamma_constant") | {"equations": ["y' = gamma(x)"]}
    tables["candidates"] = {"x": [2, 3]}
    tables["equations"] = ["y' = " + advice(tables, r"only a constant.* as in `(.*)`")]
    assert best(tables) == ({"x": 2}, pytest.approx(2 - 0.53))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("script", "answer"),
    [
        (pasted.in_a_global, {"off": 5}),
        (pasted.in_an_attribute, {"k": 0.25}),
        (pasted.in_a_value, {"k": 0.3}),
        (pasted.with_an_if, {"off": 5}),
        (pasted.with_copysign, {"push": 2}),
    ],
)
def test_a_pasted_function(script, answer):
    assert best(script().document)[0] == answer
