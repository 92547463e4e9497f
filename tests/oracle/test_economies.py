"""A history of sums, raw latches and fused functions: as right as the plain forms, and cheaper."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlmm_qiskit import InputError, Problem, compile_oracle, verify
from tests.oracle.test_expressions import uses
from tests.oracle.test_stretches import RATES, decay, values

THREE_STEPS = [-0.5, -0.5, 0]
METHODS = {
    "three steps": {"alpha": THREE_STEPS},
    "packed": {"alpha": [-0.75, -0.5, 0.25]},
    "negated": {"alpha": [0.5, -0.75, -0.75]},
    "four steps": {"alpha": [-0.5, -0.5, 0, 0]},
    "five steps": {"alpha": [-0.25, -0.25, 0, 0, -0.5], "steps": 80},
    "recomputed": {"alpha": THREE_STEPS, "steps": 300, "max_qubits": 380},
    "pebbled": {"alpha": [-0.5, -0.5, 0, 0], "uncompute": "measure", "max_qubits": 190},
    "lean": {"alpha": THREE_STEPS, "workspace": "lean"},
}


def toffolis(oracle):
    return oracle.footprint.cost.toffoli


@pytest.mark.parametrize("design", METHODS.values(), ids=METHODS)
def test_a_history_of_sums_solves_a_riccati_equation(design):
    oracle = compile_oracle(decay(slope="-a*x^2", history="sums", **design))
    assert values(oracle) == pytest.approx(1 / (1 + 2 * RATES), abs=2e-3)


@pytest.mark.parametrize("steps", [3, 4, 5, 6, 20])
def test_a_history_of_sums_restarts_after_stretches_of_any_length(steps):
    stretches = [{"end": 0.1, "steps": steps}, {"end": 1, "steps": 24}, {"end": 2, "steps": 24}]
    problem = decay(
        slope="-a*x^2",
        jumps=[{"at": [1], "x": "2*x"}],
        alpha=[-0.5, -0.5, 0, 0],
        stretches=stretches,
        history="sums",
    )
    assert values(compile_oracle(problem)) == pytest.approx(1 / (0.5 + 1.5 * RATES), abs=3e-3)


@pytest.mark.parametrize("own", [[-1, 0, 0], [-1, 0, 0, 0]])
def test_a_forced_pendulum_takes_one_sine_a_step(own):
    def slope(t, y, a):
        return [y[1], np.cos(3 * t) + 0.5 - a * np.sin(y[0]) - y[1]]

    problem = Problem(
        equations=["x' = v", "v' = cos(3*t) + 0.5 - a*sin(x) - v"],
        time=[0, 2],
        initial={"x": 1, "v": 0},
        candidates={"a": RATES.tolist()},
        goal={"minimize": "x", "tolerance": 0.01},
        design={
            "steps": 60,
            "workspace": "fast",
            "alpha": [-0.5, -0.5, 0, 0],
            "formats": {"x": {"bits": 16, "alpha": own}, "v": {"bits": 16}},
        },
    )
    plain, summed = compile_oracle(problem), compile_oracle(problem, history="sums")
    ends = [solve_ivp(slope, (0, 2), [1, 0], args=(a,), rtol=1e-9).y[0, -1] for a in RATES]
    assert values(summed) == pytest.approx(ends, abs=3e-3)
    assert uses(plain.blocks.step, "function") == 3 * uses(summed.blocks.step, "function")
    assert toffolis(summed) < 0.75 * toffolis(plain)


@pytest.mark.parametrize(
    "design",
    [{"alpha": [-0.5, -0.5]}, {"alpha": [0.25, -0.25, -1], "implicit": 1}, {"method": "rk4"}],
)
def test_a_history_of_sums_is_refused_where_it_cannot_be_built(design):
    with pytest.raises(InputError, match=r"design\.history"):
        compile_oracle(decay(history="sums", **design))


SPEEDS = np.array([3, 4, 5, 6.5])
LANDINGS = (SPEEDS + np.sqrt(SPEEDS**2 + 20)) / 10
AT_THE_LANDING = {
    "x": 7 - SPEEDS * LANDINGS,
    "3 - x/2": SPEEDS * LANDINGS / 2 - 0.5,
    "t": LANDINGS,
    "1 - t": 1 - LANDINGS,
    "z": 5 * LANDINGS**2 - SPEEDS * LANDINGS - 1,
    "2 - 3*z": 5 - 15 * LANDINGS**2 + 3 * SPEEDS * LANDINGS,
    "x*w": (7 - SPEEDS * LANDINGS) * (SPEEDS - 10 * LANDINGS),
}


@pytest.mark.parametrize("event", ["y < 0", "z > 0"])
@pytest.mark.parametrize("objective", AT_THE_LANDING)
def test_raw_latches_read_any_sign_and_offset(objective, event):
    steady, wide = {"bits": 20, "alpha": [-1]}, {"bits": 20}
    problem = Problem(
        equations=["x' = -u", "y' = w", "z' = -w", "w' = -10"],
        time=[0, 1.6],
        initial={"x": 7, "y": 1, "z": -1, "w": "u"},
        candidates={"u": SPEEDS.tolist()},
        goal={"minimize": objective, "until": event, "tolerance": 0.02},
        design={
            "steps": 90,
            "alpha": [-1, 0],
            "formats": {"x": steady, "w": steady, "y": wide, "z": wide},
        },
    )
    raw = compile_oracle(problem, latches="raw")
    assert values(raw) == pytest.approx(AT_THE_LANDING[objective], abs=0.01)
    assert toffolis(raw) < toffolis(compile_oracle(problem))


@pytest.mark.parametrize(
    ("slope", "function"),
    [
        ("-a*50*exp(-1500/(x + 300))", lambda x: 50 * np.exp(-1500 / (x + 300))),
        ("-a*exp(-1/(x + 1))*x", lambda x: np.exp(-1 / (x + 1)) * x),
        ("-a*x^2/(0.3 + x^2)/3", lambda x: x**2 / (0.3 + x**2) / 3),
    ],
)
def test_a_formula_of_one_state_is_one_function(slope, function):
    problem = decay(slope=slope, alpha=THREE_STEPS, bits=15, workspace="fast")
    ends = solve_ivp(lambda t, x: -RATES * function(x), (0, 2), np.ones(4), rtol=1e-9).y[:, -1]
    fused = compile_oracle(problem, functions="fused")
    assert values(fused) == pytest.approx(ends, abs=3e-3)
    assert (
        uses(fused.blocks.step, "divide") == 0 < uses(compile_oracle(problem).blocks.step, "divide")
    )


def test_a_kink_is_never_fitted():
    problem = decay(slope="-a*abs(x - 0.6)/(1 + x^2)", alpha=THREE_STEPS, functions="fused")
    assert verify(compile_oracle(problem)).ok


def test_they_are_pinned_with_the_design():
    economies = {"history": "sums", "latches": "raw", "functions": "fused"}
    goal = {"minimize": "t", "until": "x < 0.8"}
    oracle = compile_oracle(decay(goal, "-a*exp(-1/(x + 1))", alpha=THREE_STEPS), **economies)
    pinned = oracle.pinned_problem()
    assert economies.items() <= pinned.document["design"].items()
    assert compile_oracle(pinned).fingerprint == oracle.fingerprint
