"""Partial sums and raw latches keep their savings under the guard, which still sees overflows."""

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qlmm_qiskit import Oracle, Problem, compile_oracle
from qlmm_qiskit.cli import main
from tests.oracle.test_construction import check_closed_forms
from tests.oracle.test_guard import VALUES, growth, where
from tests.oracle.test_stretches import RATES, decay, values
from tests.oracles import marked

SUMS = {
    "three steps": {},
    "partial sums far out of range": {"alpha": [-0.5, 0.5, 1.25, -2.25]},
    "through checkpoints": {"alpha": [-0.5, -0.5, 0, 0], "steps": 200, "max_qubits": 300},
}


@pytest.mark.parametrize("design", SUMS.values(), ids=SUMS)
def test_partial_sums_escape_just_where_the_state_overflows(design):
    oracle = compile_oracle(growth({"minimize": "x"}, history="sums", guard=True, **design))
    assert oracle.design.scatters
    assert bool(oracle.footprint.schedule.hops) == ("max_qubits" in design)
    assert marked(oracle.circuit(escaped=True)) == where(np.exp(VALUES) > 4)
    assert marked(oracle.circuit(1.2)) == where(np.exp(VALUES) < 1.2)
    check_closed_forms(oracle)


def test_the_escapes_of_an_unguarded_design_with_partial_sums_are_exported(tmp_path):
    pinned = compile_oracle(growth({"minimize": "x"}, history="sums")).pinned_problem()
    pinned.save(tmp_path / "problem.toml")
    output = tmp_path / "escaped.qasm"
    assert main(["export", str(tmp_path / "problem.toml"), "--escaped", "-o", str(output)]) == 0
    assert marked(QuantumCircuit.from_qasm_file(output)) == where(np.exp(VALUES) > 4)


def test_a_raw_latch_that_the_sample_never_filled_is_noticed():
    """The design is sized on a ≥ 1.5, whose events come early, and then given a wider grid."""
    design = {"guard": True, "latches": "raw", "steps": 80}
    wide = growth({"minimize": "t", "until": "x > 1.5"}, "(2.5 - a)*x", count=64, **design)
    narrow = wide.document
    narrow["candidates"]["a"] = {"start": -1, "stop": -1 + 32 * 3 / 63, "count": 33}
    oracle = Oracle(wide, compile_oracle(Problem(**narrow)).design)
    events = np.log(1.5) / (2.5 - np.linspace(-1, 2, 64))
    escaped = marked(oracle.circuit(escaped=True))
    assert {62, 63} <= escaped <= set(range(33, 64))
    for threshold in (0.15, 0.25, 0.5):
        flagged = marked(oracle.circuit(threshold))
        assert where(events < threshold - 0.02) - escaped <= flagged
        assert flagged <= where(events < threshold + 0.02) - escaped


@pytest.mark.parametrize("guard", [False, True])
@pytest.mark.parametrize(
    ("goal", "jumps", "true"),
    [
        ({"until": "x < 0.9*a"}, None, np.maximum(-np.log(0.9 * RATES) / RATES, 0)),
        ({"until": "x < 0.4"}, [{"at": [1], "x": "x/2"}], np.minimum(-np.log(0.4) / RATES, 1)),
        ({"until": "x < 0.95", "maximize": "2 - t"}, None, 2 + np.log(0.95) / RATES),
    ],
    ids=["at the start", "at a jump", "after a step"],
)
def test_raw_latches_take_every_kind_of_event(goal, jumps, true, guard):
    goal = {"maximize": "t"} | goal
    problem = decay(goal, jumps=jumps, alpha=[-0.5, -0.5, 0], guard=guard)
    raw, rounded = (compile_oracle(problem, latches=each) for each in ("raw", "rounded"))
    assert values(raw) == pytest.approx(true, abs=0.01)
    assert raw.blocks.watch.cost.toffoli < rounded.blocks.watch.cost.toffoli


def test_a_fitted_formula_passes_over_no_spike():
    problem = Problem(
        equations=["x' = a"],
        time=[0, 1],
        initial={"x": 0},
        candidates={"a": [0.2, 0.61803, 1]},
        goal={"minimize": "x*exp(-((x - 0.61803)*2000)^2)", "tolerance": 0.01},
        design={"method": "euler", "steps": 2, "formats": {"x": {"bits": 24}}},
    )
    oracle = compile_oracle(problem, functions="fused", guard=True)
    assert values(oracle) == pytest.approx([0, 0.61803, 0], abs=0.01)
