"""Sums, readings, integrals and maxima in gates, against closed forms."""

import numpy as np
import pytest

from qlmm_qiskit import InputError, Problem, compile_oracle, verify
from qlmm_qiskit.search.answer import GateSpace
from tests.oracle.test_construction import check_closed_forms
from tests.oracles import marked

W = np.linspace(1, 4, 7)
TIMES, MEASURED = np.array([0, 0.013, 0.4, 0.4, 0.77, 1]), np.array([0.1, 0, 0.7, 0.8, 0.9, 0.5])
FINE = np.linspace(0, 1, 2001)[:, None]
GOALS = {
    "sum((x - data.y)^2)": ((np.sin(W * TIMES[:, None]) - MEASURED[:, None]) ** 2).sum(axis=0),
    "sqrt(sum(t*abs(x)/(1 + data.y)))": np.sqrt(
        (TIMES / (1 + MEASURED)) @ abs(np.sin(W * TIMES[:, None]))
    ),
    "x(0.333) - 2*v(0.71)": np.sin(0.333 * W) - 2 * np.cos(0.71 * W),
    "peak(x) + peak(-v)": np.sin(W * FINE).max(axis=0) - np.cos(W * FINE).min(axis=0),
    "integral(x^2)/peak(x)": (0.5 - np.sin(2 * W) / (4 * W)) / np.sin(W * FINE).max(axis=0),
}
DESIGNS = {
    "fixed": {"alpha": [-0.5, 0, 1, -1.5]},
    "guarded under a cap": {"alpha": [-0.5, -0.5, 0], "guard": True, "steps": 160},
    "rk4": {"method": "rk4"},
    "float": {"alpha": [-0.5, 0, 1, -1.5], "numbers": "float"},
}


def wave(goal, **design):
    """x = sin(w·t) and v = cos(w·t)."""
    problem = Problem(
        equations=["x' = w*v", "v' = -w*x"],
        time=[0, 1],
        initial={"x": 0, "v": 1},
        data={"t": TIMES, "y": MEASURED},
        candidates={"w": {"start": 1, "stop": 4, "count": 7}},
        goal={"tolerance": 0.01} | goal,
    )
    floats = design.get("numbers") == "float"
    stored = {"exponent": 3, "mantissa": 22, "bias": 6} if floats else {"bits": 20}
    formats = {state.name: stored for state in problem.model.states}
    return compile_oracle(problem, **{"steps": 64, "formats": formats} | design)


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
@pytest.mark.parametrize("text", GOALS)
def test_the_gates_gather_the_true_value(text, design):
    oracle = wave({"minimize": text}, **design)
    values = oracle.blocks.objective.values(GateSpace(oracle).scores)
    assert values == pytest.approx(GOALS[text], abs=0.01)
    check_closed_forms(oracle)


def test_a_maximum_stops_at_the_event():
    goal = {"minimize": "peak(x + t) - x*t", "until": "v < -0.5"}
    oracle = wave(goal, **DESIGNS["fixed"])
    space, end = GateSpace(oracle), 2 * np.pi / 3 / W
    true = (np.sin(W * end * FINE) + end * FINE).max(axis=0) - np.sin(W * end) * end
    assert space.feasible.tolist() == np.flatnonzero(end < 1).tolist()
    assert oracle.blocks.objective.values(space.scores) == pytest.approx(true[end < 1], abs=0.01)


def test_conditions_read_totals():
    goal = {"at_end": ["peak(x) > 0.95", "x(0.9) > 0"]}
    assert marked(wave(goal, **DESIGNS["fixed"]).circuit()) == {1, 2, 3, 4}


def test_rows_survive_recomputation():
    free = wave({"minimize": "sum((x - data.y)^2)"}, **DESIGNS["fixed"], steps=400)
    capped = compile_oracle(free.pinned_problem(), max_qubits=free.num_qubits - 200)
    assert capped.footprint.schedule.hops
    assert GateSpace(capped).scores.tolist() == GateSpace(free).scores.tolist()


def test_a_time_register_is_refused():
    with pytest.raises(InputError, match="gathered on the way"):
        wave({"minimize": "x(0.5)"}, alpha=[-0.5, -0.5], readout="time-register")


@pytest.mark.parametrize("until", [{}, {"until": "x > -1"}])
def test_always_is_tested_at_the_start(until):
    oracle = wave({"always": ["x + 10*t > 0.1*(w - 2.2)"]} | until, **DESIGNS["fixed"])
    assert verify(oracle).ok
    assert marked(oracle.circuit()) == {0, 1, 2}
