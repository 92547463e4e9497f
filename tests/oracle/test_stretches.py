"""Runs in stretches: restarts, jumps, inputs in pieces and implicit steps, against closed forms."""

import itertools

import numpy as np
import pytest
from scipy.linalg import expm

from qlmm_qiskit import InputError, Problem, compile_oracle, load, verify
from qlmm_qiskit.search.answer import GateSpace
from tests.oracle.test_construction import check_closed_forms
from tests.oracles import marked

RATES = np.array([0.5, 1, 1.5, 2])
METHODS = {
    "two steps": {"alpha": [-0.5, -0.5], "steps": 300},
    "three steps": {"alpha": [-0.5, -0.5, 0]},
    "packed": {"alpha": [-0.75, -0.5, 0.25]},
    "four steps": {"alpha": [-0.5, -0.5, 0, 0]},
    "guarded": {"alpha": [-0.5, -0.5, 0], "guard": True},
    "recomputed": {"alpha": [-0.5, -0.5, 0], "steps": 400, "max_qubits": 420},
    "rk4": {"method": "rk4", "steps": 12},
    "implicit": {"alpha": [0.25, -0.25, -1], "implicit": 1.0, "steps": 120},
}


def decay(goal=None, slope="-a*x", candidates=None, jumps=None, bits=18, **design):
    pinned = {"formats": {"x": {"bits": bits}}} | ({} if "stretches" in design else {"steps": 60})
    return Problem(
        equations=[f"x' = {slope}"],
        time=[0, 2],
        initial={"x": 1},
        candidates=candidates or {"a": RATES.tolist()},
        jumps=jumps,
        goal={"tolerance": 0.01} | (goal or {"minimize": "x"}),
        design=pinned | design,
    )


def values(oracle):
    check_closed_forms(oracle)
    return oracle.blocks.objective.values(GateSpace(oracle).scores)


@pytest.mark.parametrize("design", METHODS.values(), ids=METHODS)
def test_doses_and_harvests(design):
    jumps = [{"at": [0.5, 1.5], "x": "x + a*t"}, {"at": [0.9], "x": "x^2/2"}]
    x = ((np.exp(-RATES / 2) + RATES / 2) * np.exp(-0.4 * RATES)) ** 2 / 2
    x = (x * np.exp(-0.6 * RATES) + 1.5 * RATES) * np.exp(-RATES / 2)
    assert values(compile_oracle(decay(jumps=jumps, **design))) == pytest.approx(x, abs=0.01)


@pytest.mark.parametrize("design", METHODS.values(), ids=METHODS)
def test_an_input_in_pieces(design):
    levels = [-1, 0.2, 1]
    candidates = {"u": {"values": levels, "pieces": 3}}
    oracle = compile_oracle(decay({"maximize": "x + u/4"}, "u - x", candidates, **design))
    inputs = np.array([each[::-1] for each in itertools.product(levels, repeat=3)])
    x = np.exp(-2) + inputs @ np.exp([-4 / 3, -2 / 3, 0]) * (1 - np.exp(-2 / 3))
    assert values(oracle) == pytest.approx(x + inputs[:, 2] / 4, abs=0.01)
    assert oracle.candidate(0b10_00_01) == {"u": [0.2, -1, 1]}


def test_the_goal_sees_both_sides_of_a_jump():
    def oracle(**goal):
        jumps = [{"at": [1], "x": "x + 0.8"}]
        return compile_oracle(decay(goal, jumps=jumps, **METHODS["three steps"]))

    before = np.exp(-RATES)
    assert marked(oracle(always=["x < 1.1"]).circuit()) == {2, 3}
    assert values(oracle(maximize="peak(x*t*(2 - t))")) == pytest.approx(before + 0.8, abs=0.01)
    assert values(oracle(maximize="x(1) + x(1.01)")) == pytest.approx(
        before + (before + 0.8) * np.exp(-RATES / 100), abs=0.01
    )
    at_the_jump = oracle(maximize="x + t", until="x > 1.1")
    assert values(at_the_jump) == pytest.approx(before[:2] + 1.8, abs=0.01)


def test_the_guard_lets_pass_an_event_that_no_step_leads_up_to():
    goal, design = {"maximize": "x^2 + t", "until": "x > 1.1"}, METHODS["guarded"]
    jumps = [{"at": [1], "x": "x + 2*a"}]
    jumped = compile_oracle(decay(goal, jumps=jumps, **design))
    assert values(jumped) == pytest.approx((np.exp(-RATES) + 2 * RATES) ** 2 + 1, abs=0.01)
    goal = {"maximize": "t", "until": "x < 0.9*a"}
    started = compile_oracle(decay(goal, **design))
    assert values(started) == pytest.approx(np.maximum(-np.log(0.9 * RATES) / RATES, 0), abs=0.01)
    assert not marked(jumped.circuit(escaped=True)) | marked(started.circuit(escaped=True))


@pytest.mark.parametrize("jumps", [None, [{"at": [0.5], "x": "x + 1"}]], ids=["step", "jump"])
@pytest.mark.parametrize(
    ("design", "order"),
    [
        ({"alpha": [-0.5, -0.5]}, 1),
        ({"alpha": [-0.5, -0.25, -0.25], "startup": "euler"}, 2),
        ({"alpha": [-0.5, 0, 1, -1.5], "startup": "rk2"}, 3),
        ({"alpha": [0.25, -0.25, -1], "implicit": 1.0}, 2),
    ],
)
def test_a_restart_keeps_the_order(design, order, jumps):
    def error(count):
        stretches = [{"end": 0.5, "steps": count}, {"end": 2, "steps": 2 * count}]
        problem = decay(
            {"minimize": "x", "tolerance": 1e-11}, "-a*x", None, jumps, 44, stretches=stretches
        )
        oracle = compile_oracle(problem, **design)
        true = np.exp(-2 * RATES) + bool(jumps) * np.exp(-1.5 * RATES)
        return np.abs(oracle.blocks.objective.values(verify(oracle)._findings.scores) - true).max()

    counts = [32, 64, 128]
    slope = -np.polyfit(np.log(counts), np.log([*map(error, counts)]), 1)[0]
    assert slope == pytest.approx(order, abs=0.2)


def test_an_explicit_restart_leaves_no_qubit_behind():
    stretches = [{"end": end / 4, "steps": 12} for end in range(1, 9)]
    broken = compile_oracle(decay(stretches=stretches, alpha=[-1, 0], slope="a*cos(x)"))
    whole = compile_oracle(decay(steps=96, alpha=[-1, 0], slope="a*cos(x)"))
    assert verify(broken).ok
    assert broken.footprint.widths.garbage == 0
    assert broken.footprint.widths.other == whole.footprint.widths.other


def test_a_switch_in_time_is_folded_into_its_stretch():
    stretches = [{"end": 0.7, "steps": 20}, {"end": 2, "steps": 2}]
    problem = decay(slope="where(t < 0.7, -a*x, 0.1)", stretches=stretches, alpha=[-0.5, -0.5, 0])
    oracle = compile_oracle(problem)
    assert values(oracle) == pytest.approx(np.exp(-0.7 * RATES) + 0.13, abs=0.002)
    assert not oracle.blocks.givens


def test_stiff_rates_take_long_steps_and_an_inverse_from_the_gates():
    rates = np.geomspace(10, 1e5, 5)
    problem = Problem(
        equations=["x' = k*(y - x) - x^2/100", "y' = x - 2*y + 1"],
        time=[0, 2],
        initial={"x": 1.5, "y": 1.5},
        candidates={"k": rates.tolist()},
        goal={"minimize": "x", "tolerance": 0.01},
        design=METHODS["implicit"] | {"steps": 30, "formats": {n: {"bits": 16} for n in "xy"}},
    )
    oracle = compile_oracle(problem)
    linear = [1 + expm(2 * np.array([[-k, k], [1, -2]]))[0].sum() / 2 for k in rates]
    assert values(oracle) == pytest.approx(linear, abs=0.01)
    assert any(
        "divide" in str(part.definition) or "divide" in part.name for part in parts_of(oracle)
    )


def parts_of(oracle):
    return [part for part, _ in oracle.blocks.loader.netlist().operations if hasattr(part, "ports")]


def test_stretches_are_pinned_and_checked(tmp_path):
    jumps = [{"at": [0.7], "x": "x + 1"}]
    oracle = compile_oracle(decay(jumps=jumps, alpha=[-0.5, -0.5, 0]))
    oracle.pinned_problem().save(tmp_path / "pinned.toml")
    assert compile_oracle(load(tmp_path / "pinned.toml")).design == oracle.design
    for design, cause in [
        ({"stretches": [{"end": 2, "steps": 9}]}, "none ends at t = 0.7"),
        ({"stretches": [{"end": 2, "steps": 9}, {"end": 0.7, "steps": 9}]}, "must rise"),
        ({"stretches": [{"end": 0.7, "steps": 1}, {"end": 2, "steps": 9}]}, "a restart takes 2"),
        ({"readout": "time-register"}, "sweep"),
    ]:
        with pytest.raises(InputError, match=cause):
            compile_oracle(decay(jumps=jumps, alpha=[-0.5, -0.5, 0], **design))
