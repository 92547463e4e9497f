"""Every tableau has its stated order in gates, and the manual's recurrence is today's."""

import re
from pathlib import Path

import numpy as np
import pytest

from qlmm_qiskit import compile_oracle, verify
from qlmm_qiskit.methods import RUNGE_KUTTA
from tests.oracle.test_stretches import RATES, decay


@pytest.mark.parametrize("name", RUNGE_KUTTA)
def test_a_tableau_has_its_order_in_gates(name):
    def error(steps):
        goal = {"minimize": "x", "tolerance": 1e-10}
        oracle = compile_oracle(decay(goal, "-a*x*t", bits=40, method=name, steps=steps))
        found = oracle.blocks.objective.values(verify(oracle)._findings.scores)
        return np.abs(found - np.exp(-2 * RATES)).max()

    assert np.log2(error(32) / error(64)) == pytest.approx(RUNGE_KUTTA[name].order, abs=0.25)


def test_the_manual_shows_what_its_example_prints(capsys):
    page = (Path(__file__).parents[2] / "docs/recurrence.md").read_text(encoding="utf-8")
    example, shown = re.findall(r"(?s)```\w+\n(.*?)```", page)
    exec(example, {})
    assert capsys.readouterr().out == shown
