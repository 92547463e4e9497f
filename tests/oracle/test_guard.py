"""A guarded oracle marks no candidate whose arithmetic left its range, and can mark just those."""

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qlmm_qiskit import InputError, Oracle, Problem, Simulator, compile_oracle, verify
from qlmm_qiskit.cli import main
from tests.oracle.test_construction import DESIGNS, check_closed_forms
from tests.oracles import decay, marked

VALUES = np.linspace(-1, 2, 61)


def growth(goal, slope="a*x", count=61, **design):
    """x = exp(a·t), in a register that holds only up to 4."""
    formats = {"x": {"bits": 16, "resolution": 2**-13, "offset": 0}}
    return Problem(
        equations=[f"x' = {slope}"],
        time=[0, 1],
        initial={"x": 1},
        candidates={"a": {"start": -1, "stop": 2, "count": count}},
        goal={"tolerance": 0.02} | goal,
        design={"steps": 40, "alpha": [-0.5, -0.5, 0], "formats": formats} | design,
    )


def where(truths):
    return set(np.flatnonzero(truths).tolist())


@pytest.mark.parametrize("design", [{}, {"workspace": "fast"}, {"max_qubits": 260, "steps": 200}])
def test_with_too_small_a_range_only_the_guard_keeps_overflows_unmarked(design):
    problem, x = growth({"minimize": "x"}, **design), np.exp(VALUES)
    assert marked(compile_oracle(problem).circuit(1.2)) - where(x < 1.2)
    guarded = compile_oracle(problem, guard=True)
    assert marked(guarded.circuit(1.2)) == where(x < 1.2)
    assert marked(guarded.circuit(escaped=True)) == where(x > 4)
    assert verify(guarded).faults[0].kind == "overflow"
    check_closed_forms(guarded)


@pytest.mark.parametrize(
    ("goal", "feasible"),
    [
        ({"always": ["x < 3.1"]}, np.exp(VALUES) < 3.1),
        ({"until": "x > 3.1", "minimize": "t"}, np.exp(VALUES) > 3.1),
    ],
)
def test_one_that_is_out_of_the_running_overflows_harmlessly(goal, feasible):
    oracle = compile_oracle(growth(goal, guard=True))
    assert verify(oracle).ok
    assert marked(oracle.circuit()) == where(feasible)
    assert marked(oracle.circuit(escaped=True)) == set()


@pytest.mark.parametrize(
    "objective",
    [
        "x^3",
        "1/(4.2 - x)",
        "exp(2*x)",
        "log(4.1 - x)",
        "sqrt(x)*x",
        "peak(x^2)",
        "peak(x^2) + x",
        "where(x > 2, 1/(x - 1), x)",
        "sum_of_readings",
    ],
)
def test_intermediate_values_that_the_sample_never_reached_are_noticed(objective):
    """The design is sized on a ≤ 0.5, and then given the same gates' wider grid."""
    text = objective.replace("sum_of_readings", "x(0.9)^3 + x(0.51)")
    wide = growth({"minimize": text}, count=64, guard=True)
    narrow = wide.document
    narrow["candidates"]["a"] = {"start": -1, "stop": -1 + 32 * 3 / 63, "count": 33}
    oracle = Oracle(wide, compile_oracle(Problem(**narrow)).design)

    a = np.linspace(-1, 2, 64)
    x, highest = np.exp(a), np.maximum(np.exp(a), 1)
    with np.errstate(all="ignore"):
        names = {"x": x, "peak": lambda _: highest**2, "where": np.where, **vars(np)}
        names["sum_of_readings"] = np.exp(2.7 * a) + np.exp(0.51 * a)
        true = eval(objective.replace("^", "**"), names | {"x": x})
    escaped = marked(oracle.circuit(escaped=True))
    assert where(x > 4) <= escaped <= set(range(33, 64))
    for threshold in np.nanquantile(true[:48], [0.1, 0.5, 0.9]):
        flagged = marked(oracle.circuit(threshold))
        assert where(true < threshold - 0.05) - escaped <= flagged
        assert flagged <= where(true < threshold + 0.05) - escaped


@pytest.mark.parametrize("name", [name for name in DESIGNS if "float" not in name])
def test_every_fixed_point_design_can_be_guarded(name):
    oracle = compile_oracle(decay(**DESIGNS[name], guard=True))
    assert verify(oracle).ok
    assert marked(oracle.circuit(0.5)) == {1, 2}
    assert marked(oracle.circuit(escaped=True)) == set()
    check_closed_forms(oracle)


def test_a_grid_that_is_not_wholly_verified_is_guarded_and_exports_its_escapes(tmp_path):
    problem = growth({"minimize": "x"}, count=3 << 20)
    assert compile_oracle(problem).design.guarded
    problem.save(tmp_path / "problem.toml")
    output = tmp_path / "escaped.qasm"
    assert main(["export", str(tmp_path / "problem.toml"), "--escaped", "-o", str(output)]) == 0
    indices = np.arange(0, 4 << 20, 99_991)
    run = Simulator(QuantumCircuit.from_qasm_file(output)).run({tuple(range(22)): indices})
    overflows = (np.exp(-1 + indices / 2**20) > 4) & (indices < 3 << 20)
    assert run.read([22]).tolist() == overflows.tolist()


def test_what_has_no_guard_says_so():
    with pytest.raises(InputError, match="guard=True"):
        compile_oracle(decay()).circuit(escaped=True)
    with pytest.raises(InputError, match=r"design\.guard"):
        compile_oracle(decay(readout="time-register", guard=True))
