"""Every tableau has its stated order in gates, and the manual's recurrence is today's."""

import re
from pathlib import Path

import numpy as np
import pytest

from qlmm_qiskit import InputError, compile_oracle, verify
from qlmm_qiskit.methods import RUNGE_KUTTA
from qlmm_qiskit.methods.runge_kutta import runge_kutta
from qlmm_qiskit.report.attribution import order_of
from tests.oracle.test_stretches import RATES, decay, values


def fitted_order(**method):
    def error(steps):
        goal = {"minimize": "x", "tolerance": 1e-10}
        oracle = compile_oracle(decay(goal, "-a*x*t", bits=40, steps=steps, **method))
        found = oracle.blocks.objective.values(verify(oracle)._findings.scores)
        return np.abs(found - np.exp(-2 * RATES)).max()

    return np.log2(error(32) / error(64))


@pytest.mark.parametrize("name", RUNGE_KUTTA)
def test_a_tableau_has_its_order_in_gates(name):
    assert fitted_order(method=name) == pytest.approx(runge_kutta(name).order, abs=0.25)


def test_the_manual_shows_what_its_example_prints(capsys):
    page = (Path(__file__).parents[2] / "docs/recurrence.md").read_text(encoding="utf-8")
    example, shown = re.findall(r"(?s)```\w+\n(.*?)```", page)
    exec(example, {})
    assert capsys.readouterr().out == shown


@pytest.mark.parametrize(
    ("method", "order"),
    [
        ({"method": {"a": [["2/3"]], "b": [0.25, 0.75]}}, 2),
        ({"method": {"a": [[0, 0, 0], [0.5, 0, 0], [-1, 2, 0]], "b": ["1/6", "2/3", "1/6"]}}, 3),
        ({"alpha": [0, -1], "beta": [-0.5, 1.5]}, 2),
        ({"alpha": [0, 0, 0, -1], "history": "sums", "guard": True}, 3),
    ],
    ids=["Ralston", "Kutta", "Adams-Bashforth 2", "Adams-Bashforth 3"],
)
def test_a_typed_method_has_its_order_and_is_pinned(method, order):
    assert fitted_order(**method) == pytest.approx(order, abs=0.25)
    oracle = compile_oracle(decay(**method))
    assert compile_oracle(oracle.pinned_problem()).fingerprint == oracle.fingerprint
    assert order_of(oracle.design) == order


def test_adams_bashforth_leaves_a_whole_state_at_each_step():
    oracle = compile_oracle(decay(alpha=[0, -1], beta=[-0.5, 1.5], formats={}, steps=40))
    assert oracle.footprint.widths.garbage == 38 * oracle.design.formats[0].bits
    assert values(oracle) == pytest.approx(np.exp(-2 * RATES), abs=0.01)


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("rk7", "none of euler"),
        ({"a": [[0.5]], "b": [0.5, 0.6]}, "sums to 1.1"),
        ({"a": [[0.5]], "b": [1]}, "implicit"),
        ({"a": [[0.5]], "b": [0, 0, 1]}, "needs rows"),
        ({"a": [["1/0"]], "b": [0, 1]}, "nor a tableau"),
        ({"a": [[1]], "b": [0.5, 0.5], "c": [0, 1]}, "follows from"),
    ],
)
def test_a_wrong_tableau_is_refused_with_its_cause(method, cause):
    with pytest.raises(InputError, match=cause):
        compile_oracle(decay(method=method))


def test_coefficients_that_a_baseline_cannot_use_are_named():
    with pytest.warns(UserWarning, match="does not use alpha"):
        compile_oracle(decay(method="rk4", alpha=[-0.5, -0.5]))
