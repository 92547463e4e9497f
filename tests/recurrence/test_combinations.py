"""Features are drawn in pairs and triples. Each draw agrees with SciPy, or is refused by name."""

import itertools
import random

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlmm_qiskit import InputError, Problem, compile_oracle, verify
from qlmm_qiskit.search.answer import GateSpace
from tests.oracle.test_construction import check_closed_forms

RATES, LEVELS, TOLERANCE = [0.5, 1.0, 2.0], [0.0, 0.2], 0.02
ROWS = {"t": [0.13, 0.5, 0.91], "y": [0.9, 0.5, 0.4]}

# Of one group a draw takes at most one.
GROUPS = [
    {"floats": {"numbers": "float"}},
    {"qft": {"adders": "qft"}},
    {"time register": {"readout": "time-register"}},
    {"guard": {"guard": True}},
    {"measured": {"uncompute": "measure"}},
    {"sums": {"history": "sums"}},
    {"raw": {"latches": "raw"}},
    {"fused": {"functions": "fused"}},
    {"fast": {"workspace": "fast"}},
    {"cap": {}},
    {"jump": {}},
    {"pieces": {}},
    {"stretches": {"stretches": [{"end": 0.5, "steps": 24}, {"end": 1, "steps": 16}]}},
    {
        "implicit": {"alpha": [-0.25, 1.125, -1.875], "implicit": 1.0},
        "rk4": {"method": "rk4", "alpha": None},
        "four steps": {"alpha": [-0.5, -0.5, 0, 0]},
    },
    {"event": {}, "rows": {}, "peak": {}, "maximum": {}},
]
SETTINGS = {name: design for group in GROUPS for name, design in group.items()}
GOALS = {
    "event": {"minimize": "t + x", "until": "x < 0.93"},
    "rows": {"minimize": "sum((x - data.y)^2)"},
    "peak": {"maximize": "peak(x*t)"},
    "maximum": {"maximize": "peak(x*t) - x"},
}
REFUSED = {
    "design.guard": ({"guard"}, {"floats", "time register"}),
    "design.history": ({"sums"}, {"floats", "time register", "implicit", "rk4"}),
    "design.readout": (
        {"time register"},
        {"jump", "pieces", "stretches", "rk4", "rows", "maximum"},
    ),
}


def draws():
    def all_of(size):
        groups = itertools.combinations(GROUPS, size)
        return [names for chosen in groups for names in itertools.product(*chosen)]

    chance = random.Random(21)
    return chance.sample(all_of(2), 12) + chance.sample(all_of(3), 20)


def problem_with(features):
    floats = {"exponent": 3, "mantissa": 18, "margin": 2, "bias": 3}
    stored = floats if "floats" in features else {"bits": 16}
    design = {"alpha": [-0.5, -0.5, 0], "formats": {"x": stored}}
    design |= {} if "stretches" in features else {"steps": 40}
    for name in features:
        design |= SETTINGS[name]
    pieces = {"u": {"values": LEVELS, "pieces": 2}} if "pieces" in features else {}
    return Problem(
        equations=["x' = -a*x/(1 + x^2) - x/4" + " + u" * bool(pieces)],
        time=[0, 1],
        initial={"x": 1},
        candidates={"a": RATES} | pieces,
        data=ROWS if "rows" in features else None,
        jumps=[{"at": [0.5], "x": "x^2 + 0.1"}] if "jump" in features else None,
        goal={"tolerance": TOLERANCE}
        | next((GOALS[name] for name in features if name in GOALS), {"minimize": "x"}),
        design={key: value for key, value in design.items() if value is not None},
    )


def true_value(features, a, u=(0, 0)):
    halves, start = [], 1.0
    for first, push in zip((0, 0.5), u, strict=True):
        times = np.linspace(first, first + 0.5, 2001)
        solved = solve_ivp(
            lambda t, x, push=push: -a * x / (1 + x**2) - x / 4 + push,
            times[[0, -1]],
            [start],
            t_eval=times,
            rtol=1e-10,
        )
        halves.append([times, solved.y[0]])
        start = solved.y[0, -1] ** 2 + 0.1 if "jump" in features else solved.y[0, -1]
    t, x = np.hstack(halves)
    if "event" in features:
        return (t + x)[np.argmax(x < 0.93)]
    if "rows" in features:
        return ((x[np.searchsorted(t, np.array(ROWS["t"]) - 1e-9)] - ROWS["y"]) ** 2).sum()
    highest = (x * t).max()
    return highest if "peak" in features else highest - x[-1] if "maximum" in features else x[-1]


@pytest.mark.parametrize("features", draws(), ids=" + ".join)
def test_a_draw_agrees_with_scipy_or_is_refused_by_name(features):
    problem, drawn = problem_with(features), set(features)
    if keys := [key for key, (one, others) in REFUSED.items() if one & drawn and others & drawn]:
        with pytest.raises(InputError, match="|".join(keys)):
            compile_oracle(problem)
        return
    oracle = compile_oracle(problem)
    if "cap" in drawn:
        capped = min(oracle.num_qubits, oracle.footprint.smallest_cap + 8)
        oracle = compile_oracle(problem, max_qubits=capped)
        assert oracle.num_qubits <= capped
    check_closed_forms(oracle)
    assert verify(oracle).ok
    space, pinned = GateSpace(oracle), oracle.pinned_problem().document["design"]
    found = [oracle.candidate(int(index)) for index in space.feasible]
    assert len(found) == oracle.problem.model.grid.count
    true = [true_value(features, **candidate) for candidate in found]
    assert oracle.blocks.objective.values(space.scores) == pytest.approx(true, abs=TOLERANCE)
    for name in features:
        assert all(pinned.get(key) == value for key, value in SETTINGS[name].items())
