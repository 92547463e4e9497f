"""The recurrence in doubles, as text, and as the goal's readings of an input in pieces."""

import re

import numpy as np
import pytest

from qlmm_qiskit import Problem, compile_oracle, find_best, verify
from qlmm_qiskit.recurrence.doubles import run_in_doubles
from qlmm_qiskit.recurrence.formulas import Formula, Role, rule_for
from qlmm_qiskit.recurrence.updates import Recurrence, Update
from tests.oracle.test_stretches import METHODS, RATES, decay

JUMPS = [{"at": [0.5], "x": "x + a*t"}, {"at": [0.9], "x": "x^2/2"}]


def in_doubles(recurrence):
    return run_in_doubles(recurrence, RATES[None], np.zeros((len(recurrence.times), 1, 4)))[:, 0]


@pytest.mark.parametrize("name", ["three steps", "four steps", "rk4", "implicit"])
def test_doubles_and_wide_gates_give_one_result_which_is_near_the_truth(name):
    goal = {"minimize": "x", "tolerance": 1e-9}
    oracle = compile_oracle(decay(goal, jumps=JUMPS, bits=40, **METHODS[name]))
    ends = in_doubles(oracle.blocks.recurrence)[-1]
    true = ((np.exp(-RATES / 2) + RATES / 2) * np.exp(-0.4 * RATES)) ** 2 / 2 * np.exp(-1.1 * RATES)
    assert 1e-7 < np.abs(ends - true).max() < 1e-3
    scores = verify(oracle)._findings.scores
    assert oracle.blocks.objective.values(scores) == pytest.approx(ends, abs=1e-9)


@pytest.mark.parametrize("history", ["values", "sums"])
def test_the_text_run_as_a_program_gives_the_recurrence(history):
    oracle = compile_oracle(decay(slope="-a*x^2", alpha=[-0.5, -0.5, 0, 0], history=history))
    t, x = np.linspace(0, 2, 61), np.ones((61, 4))
    names = {"t": t, "h": t[1], "x": x, "y": x, "f": lambda _, y: -RATES * y**2}
    paragraphs = re.findall(r"n = (\d+)(?: to (\d+))?, .*:\n((?:  .*\n)+)", oracle.recurrence())
    assert len(paragraphs) == (6 if history == "sums" else 2)
    for first, last, body in paragraphs:
        for names["n"] in range(int(first), int(last or first) + 1):
            exec(re.sub(r"(?m)^  |\.x", "", body), names)
    assert x == pytest.approx(in_doubles(oracle.blocks.recurrence), abs=1e-12)
    assert x[-1] == pytest.approx(1 / (1 + 2 * RATES), abs=1e-3)


def test_a_reader_raises_on_what_it_has_no_rule_for():
    plain = compile_oracle(decay(method="euler")).blocks.recurrence
    strange = Update(Formula(Role.STEP, "", 1.0, {"noise": 0.5}, ()), 1)
    with pytest.raises(NotImplementedError, match="no rule for float"):
        in_doubles(Recurrence(plain.model, plain.scheme, plain.times, plain.insides, (strange,)))
    assert rule_for({float: "found"}, 0.5) == "found"


@pytest.mark.parametrize(
    ("goal", "true"),
    [
        ({"maximize": "x - u(0.5)", "tolerance": 0.03}, 0.7259),
        ({"minimize": "sum((x - data.x)^2 + 0.05*u^2)", "tolerance": 0.02}, 0.1132),
    ],
)
def test_a_row_at_a_boundary_reads_the_later_piece(goal, true):
    problem = Problem(
        equations=["x' = u - x"],
        time=[0, 1],
        initial={"x": 1},
        data={"t": [0, 0.5, 1], "x": [1, 1.2, 0.7]} if "minimize" in goal else None,
        candidates={"u": {"values": [0, 1.5], "pieces": 2}},
        goal=goal,
    )
    found = find_best(compile_oracle(problem), seed=1)
    assert found.best == {"u": [1.5, 0]}
    assert found.value == pytest.approx(true, abs=goal["tolerance"])
