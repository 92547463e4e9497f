"""Features far narrower than a step, on states, on small grids and large."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.reference import Reference, agreement
from qlmm_qiskit.reference.solver import passes, solver_pass

pytestmark = pytest.mark.filterwarnings("error")

WIDTH = 1e-9
"""The narrowest that docs/limits.md promises, as a share of the span."""

SHAPES = {
    "where(abs(u) < 0.5, 1, 0)": lambda u: 1.0 * (abs(u) < 0.5),
    "where(u^2 < 0.25, 1, 0)": lambda u: 1.0 * (abs(u) < 0.5),
    "max(0, 1 - 2*abs(u))": lambda u: np.maximum(0, 1 - 2 * abs(u)),
    "exp(-4*u^2)": lambda u: np.exp(-4 * u**2),
    "1/(1 + 16*u^4)": lambda u: 1 / (1 + 16 * u**4),
    "1 - tanh(2*u)^2": lambda u: 1 - np.tanh(2 * u) ** 2,
}


@pytest.mark.parametrize("count", [8, 2**16])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_narrowest_promised_feature_is_seen_anywhere(build, shape, count):
    equations = f"x' = 1 + x; u = (x - p)/(1 + p)/{WIDTH}; y' = ({shape})/{WIDTH}"
    places = {"start": 0.0137, "stop": 1.7, "count": count}
    model = build(equations, {"x": 0, "y": 0}, 1, places, maximize=f"peak({shape})")
    states, outcome = Reference(model, 0.5, 2).solve(model.grid.sample(8))
    # Across the feature, u is the time in units of the width.
    area = solve_ivp(
        lambda u, _: [SHAPES[shape](u)], (-20, 20), [0], max_step=0.1, rtol=1e-8, atol=1e-9
    )
    np.testing.assert_allclose(states[-1, -1], area.y[0, -1], atol=1e-3)
    np.testing.assert_allclose(outcome.objective, 1, atol=1e-4)


CLOSENESS = "max(0, 1 - 100*hypot(x - 0.63, y - 0.33))"


@pytest.mark.parametrize("count", [300, 299 * 20 + 1])
@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("dose", 1.7889),
        (f"peak(0.1*y + {CLOSENESS})", 0.962),
        ("peak(0.1*y + exp(-((x - 0.63)^2 + (y - 0.33)^2)/0.005^2))", 1.013),
    ],
)
def test_a_small_target_is_found_among_the_headings(build, objective, value, count):
    equations = "x' = 1; y' = p" + f"; dose' = 0.1*p + 200*{CLOSENESS}" * (objective == "dose")
    initial = {"x": 0, "y": 0} | ({"dose": 0} if objective == "dose" else {})
    headings = {"start": -1, "stop": 1, "count": count}
    model = build(equations, initial, 1, headings, 0.01, maximize=objective)
    _, outcome = Reference(model, 0.5, 2).solve(np.arange(0, count, count // 299))
    assert outcome.objective.argmax() == 228
    assert outcome.objective.max() == pytest.approx(value, abs=5e-4)


def test_a_brief_event_or_failure_is_seen(build):
    goal = {"minimize": "t", "until": "abs(x - p) < 1e-8"}
    places = {"start": 0.1, "stop": 0.9, "count": 2**14}
    indices, p = np.array([0, 2**14 - 1]), np.array([0.1, 0.9])
    model = build("x' = cos(t)", {"x": 0}, 3, places, **goal)
    np.testing.assert_allclose(
        Reference(model, 3, 1).solve(indices)[1].objective, np.arcsin(p), atol=1e-6
    )
    model = build("x' = cos(t)", {"x": 0}, 3, places, always=["1e8*(x - p)^2 > 0.003"])
    np.testing.assert_allclose(Reference(model, 3, 1).solve(indices)[1].margin, -0.003, atol=1e-5)


@pytest.mark.slow
def test_sliding_has_error_control_on_a_large_grid(build):
    # Each half swing loses 2p of amplitude, until the spring cannot overcome p.
    frictions = {"start": 0.22, "stop": 0.4, "count": 2**20}
    model = build("x'' = -x - p*sign(x')", {"x": 1, "x'": 0}, 12, frictions, 2e-3)
    _, outcome = Reference(model, 1, 12).solve([0, 2**20 - 1])
    np.testing.assert_allclose(outcome.objective, [0.12, -0.2], atol=2e-4)


@pytest.mark.slow
def test_a_pulse_is_seen_while_sliding(build):
    equations = "x' = -sign(x); y' = where(abs(t - p) < 2^-16, 2^15, 0)"
    places = {"start": 0.2137, "stop": 0.9, "count": 2**20}
    model = build(equations, {"x": 0.1, "y": 0}, 1, places, 0.2, minimize="y")
    _, outcome = Reference(model, 1, 1).solve(model.grid.sample(6))
    np.testing.assert_allclose(outcome.objective, 1, atol=0.05)


def test_a_sensitive_candidate_gets_finer_steps(build):
    # The first pendulum all but stops upside down.
    speeds = {"start": 2 + 1e-7, "stop": 3, "count": 2**16}
    model = build("x'' = -sin(x)", {"x": 0, "x'": "p"}, 20, speeds)
    _, outcome = Reference(model, 1, 20).solve([0, 2**16 - 1])
    for speed, found in zip((2 + 1e-7, 3), outcome.objective, strict=True):
        true = solve_ivp(
            lambda _, y: [y[1], -np.sin(y[0])],
            (0, 20),
            [0, speed],
            "DOP853",
            rtol=1e-13,
            atol=1e-15,
        )
        assert found == pytest.approx(true.y[0, -1], abs=2e-5)


def test_scipy_decides_where_the_passes_disagree(build, monkeypatch):
    poor = [passes.Level(1e-2, steps, 2**13, 1000) for steps in range(20, 45, 5)]
    monkeypatch.setattr(solver_pass, "LEVELS", poor)
    monkeypatch.setattr(agreement, "AGREEMENT", 1e-5)
    model = build("x'' = -p*x", {"x": 0, "x'": 1}, 10, [1], always=["x < 2"], minimize="x")
    states, outcome = Reference(model, 1, 10).solve([0])
    np.testing.assert_allclose(states[:, 0, 0], np.sin(np.arange(11)), atol=1e-11)
    assert (*outcome.objective, *outcome.margin) == pytest.approx((np.sin(10), 1), abs=1e-7)


def test_the_logarithm_of_a_long_decay(build):
    model = build("x' = -p*x; y' = x - 2*p*y", {"x": 1, "y": 0}, 100, minimize="log(x) + log(y)")
    assert Reference(model, 50, 2).solve([0])[1].objective == pytest.approx([-200], abs=1e-6)


@pytest.mark.slow
def test_chaos_is_refused(build):
    equations = "x' = 10*(y - x); y' = x*(p - z) - y; z' = x*y - 8*z/3"
    model = build(equations, {"x": 1, "y": 1, "z": 1}, 50, [28])
    with pytest.raises(InputError, match="too sensitive"):
        Reference(model, 1, 50).solve([0])
