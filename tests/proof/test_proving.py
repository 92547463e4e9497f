"""The proved bounds against every candidate's gates, with SciPy and closed forms as the truth."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlmm_qiskit import Problem, compile_oracle
from qlmm_qiskit.proof import prove, tightened
from qlmm_qiskit.proof.candidate_boxes import Boxes
from qlmm_qiskit.proof.promise import Promise
from qlmm_qiskit.proof.true_flow import truth_over
from qlmm_qiskit.verification.gate_runner import GateRunner

EQUATIONS = {
    "-a*v - 6*x": lambda t, x, v, a: -a * v - 6 * x,
    "-a*v - 4*x - x^3": lambda t, x, v, a: -a * v - 4 * x - x**3,
    "-a*v - 5*sin(x)": lambda t, x, v, a: -a * v - 5 * np.sin(x),
    "t - a*v - 9*x/(2 + x^2)": lambda t, x, v, a: t - a * v - 9 * x / (2 + x**2),
}
METHODS = [{"alpha": [-0.5, -0.5]}, {"alpha": [-0.75, -0.25]}, {"method": "rk4"}]


def oscillator(slope="-a*v - 6*x", count=64, bits=18, steps=40, goal=None, **more):
    design = {"steps": steps, "formats": {name: {"bits": bits} for name in "xv"}}
    return Problem(
        equations=["x' = v", f"v' = {slope}"],
        time=[0, 1.5],
        initial={"x": "b", "v": 0},
        candidates={
            "a": {"start": 1, "stop": 3, "count": count},
            "b": {"start": 0.5, "stop": 1, "count": 7},
        },
        goal={"minimize": "x", "always": ["x >= -0.2"], "tolerance": 0.02} | (goal or {}),
        **more | {"design": design | more.get("design", METHODS[0])},
    )


def solved(slope, a, b, times):
    """Shaped (state, candidate, time)."""

    def slopes(t, y):
        x, v = y.reshape(2, -1)
        return np.concatenate([v, EQUATIONS[slope](t, x, v, a)])

    start = np.concatenate([b, 0 * b])
    found = solve_ivp(slopes, (0, times[-1]), start, "DOP853", times, rtol=1e-12, atol=1e-13)
    return found.y.reshape(2, len(a), -1)


@pytest.mark.parametrize("seed", range(4))
def test_a_bound_is_never_below_the_true_worst_error(seed):
    rng, slope = np.random.default_rng(seed), [*EQUATIONS][seed]
    method = METHODS[seed % 3] | {"guard": bool(seed % 2)}
    bits, steps = (
        int(rng.integers(12, 17)),
        int(rng.integers(8, 14)) * (1 if "method" in method else 3),
    )
    goal = {"at_end": ["v <= 0.1"], "tolerance": 0.01}
    oracle = compile_oracle(
        oscillator(slope, 48, bits, steps, goal, accuracy={"v": 0.1}, design=method)
    )
    grid, runner = oracle.problem.model.grid, GateRunner(oracle, None)
    indices = grid.sample(grid.count)
    seen, at = runner.observe(indices), grid.positions(indices)
    x, v = solved(slope, 1 + at[0] * 2 / 47, 0.5 + at[1] / 12, np.linspace(0, 1.5, 20 * steps + 1))
    margin, marked = (
        np.minimum(x.min(axis=1) + 0.2, 0.1 - v[:, -1]),
        np.isin(indices, seen.feasible),
    )
    objective = np.zeros(len(indices))
    objective[marked] = oracle.blocks.objective.values(seen.scores) - x[marked, -1]
    state = abs(runner.trajectories(seen.run, len(indices))[:, 1].T - v[:, ::20]).max(axis=1)
    errors = np.array([-margin * marked, margin * ~marked, abs(objective), state])
    assert 0 < marked.mean() < 1

    promise, last = Promise(oracle), Boxes.whole(grid).last
    alone = promise(Boxes(at, at))
    assert (alone >= errors).all()
    assert (alone[2:].max(axis=1) < 40 * errors[2:].max(axis=1)).all()
    reach = rng.integers(0, [[4], [2]], (2, *at.shape))
    assert (
        promise(Boxes((at - reach[0]).clip(0), np.minimum(at + reach[1], last))) >= errors
    ).all()
    assert (np.array([*prove(oracle).bounds.values()]) >= errors.max(axis=1)).all()


def test_a_long_rotation_stays_narrow():
    model = Problem(
        equations=["x' = w*v", "v' = -w*x"],
        time=[0, 60],
        initial={"x": 1, "v": 0},
        candidates={"w": [1, 1.5]},
        goal={"minimize": "x + x(7)", "tolerance": 0.01},
    ).model
    at = np.array([[0, 1]])
    low, high = truth_over(model, Boxes(at, at), np.array([]), None).objective.bounds
    true = np.cos([60, 90]) + np.cos([7, 10.5])
    assert ((low <= true) & (true <= high) & (high - low < 1e-5)).all()


def test_a_dip_between_the_steps_is_seen():
    problem = Problem(
        equations=["x' = 2*(t - c)"],
        time=[0, 1],
        initial={"x": "c^2 - 0.004"},
        candidates={"c": [0.25, 0.75]},
        goal={"always": ["x >= 0"], "tolerance": 0.001},
        design={"method": "rk4", "steps": 2, "formats": {"x": {"bits": 20}}},
    )
    proof = prove(compile_oracle(problem))
    assert (proof.closed, proof.term) == (False, "(marked)")
    assert 0.004 <= proof.bounds["(marked)"] < 0.0042


@pytest.mark.parametrize("key", ["always", "at_end"])
def test_a_boundary_through_the_grid_is_not_followed_to_the_tolerance(key):
    def problem(count):
        span = {"start": 1, "stop": 2, "count": count}
        return Problem(
            equations=["x' = b - a*x"],
            time=[0, 1],
            initial={"x": 0},
            candidates={"a": span, "b": span},
            goal={key: ["x <= 0.8"], "tolerance": 1e-4},
            design={"method": "rk4", "steps": 12, "formats": {"x": {"bits": 26}}, "guard_bits": 2},
        )

    proof = prove(compile_oracle(problem(1 << 16)))
    assert proof.closed
    assert proof.boxes < 2000


def test_tightening_closes_and_four_bits_fewer_do_not():
    problem = Problem(
        equations=["x' = 1 - a*x"],
        time=[0, 1],
        initial={"x": 0},
        candidates={"a": {"start": 1, "stop": 3, "count": 1 << 30}},
        goal={"minimize": "x", "at_end": ["x >= 0.4"], "tolerance": 0.01},
    )
    start = compile_oracle(problem, alpha=[-0.5, -0.5], steps=8, formats={"x": {"bits": 8}})
    assert not prove(start).closed
    start.problem = problem
    tight = tightened([start], compile_oracle, None)
    proof = prove(tight)
    assert proof.closed
    assert proof.share == 1
    assert all(proof.bounds[name] <= allowed for name, allowed in proof.allowed.items())

    table = tight.design.pins(tight.problem.model)
    del table["ranges"]
    for stored in table["formats"].values():
        stored |= {"bits": stored["bits"] - 4, "resolution": stored["resolution"] * 16}
    coarse = prove(compile_oracle(tight.problem.replacing_design(table)))
    assert not coarse.closed
    assert coarse.share < 1
    assert coarse.bounds[coarse.term] > coarse.allowed[coarse.term]
    assert 1 <= coarse.box["a"][0] <= 3
    assert f"at a = {coarse.box['a'][0]:.8g}" in str(coarse)


def test_the_users_pins_are_not_tightened():
    assert tightened([compile_oracle(oscillator(bits=7))], compile_oracle, None) is None


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"goal": {"until": "x <= 0.3"}}, "the event `until`"),
        ({"slope": "-a*sign(v) - 6*x"}, "the switch sign in the equation of v"),
        ({"slope": "-a*v - atan(x)"}, "the function atan in the equation of v"),
        ({"design": METHODS[0] | {"readout": "time-register"}}, "a time register"),
    ],
)
def test_what_has_no_rule_is_unproved_by_name(changes, name):
    proof = prove(compile_oracle(oscillator(count=2, steps=12, **changes)))
    assert (proof.closed, proof.proved, proof.term) == (False, 0, name)
    assert name in str(proof)
