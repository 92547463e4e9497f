"""Whole estimates, against x' = -a·x, whose solution is exp(-a·t)."""

import numpy as np
import pytest
from scipy import stats

from qlmm_qiskit import (
    InputError,
    Oracle,
    Problem,
    VerificationError,
    compile_oracle,
    count_resources,
    estimate_mean,
    estimate_probability,
    find_best,
)
from qlmm_qiskit.estimation.estimate_cost import estimate_cost

TOLERANCE = 0.004
NORMAL = {"normal": [1.5, 0.3], "count": 300}
RATES = stats.norm(1.5, 0.3).ppf((np.arange(300) + 0.5) / 300)
ENDS = np.exp(-RATES)


def decay(a=NORMAL, goal=(), initial=1, others=(), **design):
    return compile_oracle(
        Problem(
            equations=["x' = -a*x"],
            time=[0, 1],
            initial={"x": initial},
            candidates={"a": a, **dict(others)},
            goal={"tolerance": TOLERANCE} | dict(goal or {"minimize": "x", "at_end": ["x > 0.2"]}),
            design={"steps": 40, "alpha": [-0.5, -0.5, 0], "formats": {"x": {"bits": 15}}} | design,
        )
    )


@pytest.fixture(scope="module")
def oracle():
    return decay()


def holds(found, truth):
    low, high = found.interval
    return low - found.errors.tolerance <= truth <= high + found.errors.tolerance


def test_a_probability_with_each_term_of_its_error(oracle):
    found = estimate_probability(oracle, precision=0.002, seed=1)
    assert holds(found, np.mean(ENDS > 0.2))
    assert found.errors.statistical <= 0.002
    assert found.errors.tolerance == pytest.approx(np.mean(abs(ENDS - 0.2) <= TOLERANCE))
    assert found.errors.tails == pytest.approx(2 * stats.norm(1.5, 0.3).cdf(RATES[0]))
    assert found.errors.escaped == 0
    exact = stats.norm(1.5, 0.3).cdf(-np.log(0.2))
    assert abs(found.probability - exact) <= 0.002 + found.errors.tolerance + found.errors.tails
    assert found == estimate_probability(oracle, precision=0.002, seed=1)
    assert found.interval != estimate_probability(oracle, precision=0.002, seed=2).interval


def test_a_threshold_is_one_more_condition(oracle):
    found = estimate_probability(oracle, 0.3, precision=0.002, seed=1)
    assert holds(found, np.mean((ENDS > 0.2) & (ENDS < 0.3)))
    near = (abs(ENDS - 0.2) <= TOLERANCE) | (abs(ENDS - 0.3) <= TOLERANCE)
    assert found.errors.tolerance == pytest.approx(near.mean())


@pytest.mark.parametrize(
    ("goal", "values"),
    [
        ({"minimize": "x", "at_end": ["x > 0.2"]}, ENDS[ENDS > 0.2]),
        ({"maximize": "0.3 - 2*x"}, 0.3 - 2 * ENDS),
        ({"maximize": "peak(0.5 - x)", "always": ["x > 0.3"]}, 0.5 - ENDS[ENDS > 0.3]),
        ({"minimize": "peak(-x)"}, -ENDS),
    ],
)
def test_a_mean_is_over_the_feasible_candidates(goal, values):
    oracle = decay(goal=goal)
    found = estimate_mean(oracle, precision=1e-4, seed=1)
    assert holds(found, values.mean())
    assert TOLERANCE <= found.errors.tolerance < 3 * TOLERANCE
    assert found.errors.statistical <= 1e-4 * (1 + 1e-9)
    samples = (stats.norm.ppf(0.995) * values.std() / 1e-4) ** 2 * 300 / len(values)
    assert found.classical_samples == pytest.approx(samples, rel=0.1)


def test_a_mean_is_exact_to_far_below_the_registers_last_place():
    oracle = decay([1.0, 2.0, 3.0], {"maximize": "a", "tolerance": 0.5})
    assert estimate_mean(oracle, precision=0.005, seed=1).mean == pytest.approx(2, abs=0.005)


def test_a_time_register_and_unnamed_indices_do_not_dilute_the_share():
    goal = {"minimize": "t", "until": "x < 0.3", "tolerance": 0.05}
    oracle = decay([0.5, 0.8, 1.5, 2.0, 2.5], goal, readout="time-register")
    assert estimate_probability(oracle, seed=1).probability == pytest.approx(0.6, abs=0.01)
    times = -np.log(0.3) / np.array([1.5, 2.0, 2.5])
    assert holds(estimate_mean(oracle, precision=0.001, seed=1), times.mean())


def test_a_lognormal_from_scipy_beside_a_uniform():
    rates = stats.lognorm(0.2, scale=1.5)
    oracle = decay(rates, initial="b", others={"b": {"uniform": [0.9, 1.1], "count": 5}})
    count = oracle.problem.model.grid.parameters[0].count
    a = rates.ppf((np.arange(count) + 0.5) / count)
    ends = np.outer(np.linspace(0.92, 1.08, 5), np.exp(-a))
    assert holds(estimate_probability(oracle, precision=0.001, seed=1), np.mean(ends > 0.2))
    assert find_best(oracle, seed=1).value == pytest.approx(0.2, abs=2 * TOLERANCE)


def test_nothing_feasible_is_a_probability_of_zero_and_no_mean():
    oracle = decay(goal={"minimize": "x", "at_end": ["x > 0.9"]})
    assert estimate_probability(oracle, seed=1).probability == 0
    found = estimate_mean(oracle, seed=1)
    assert (found.mean, found.interval) == (None, None)
    assert '"x > 0.9" fails' in found.reason


def test_escaped_candidates_are_counted():
    goal = {"minimize": "x", "always": ["x < 1.2"], "tolerance": 0.02}
    formats = {"x": {"bits": 12, "resolution": 2**-10, "offset": 0}}
    oracle = decay([-100.0, -1.0, 1.0, 2.0], goal, guard=True, formats=formats)
    found = estimate_probability(oracle, seed=1)
    assert found.probability == pytest.approx(0.5, abs=0.01)
    assert found.errors.escaped == 0.25


def test_a_wrong_comparison_with_the_register_is_noticed(oracle, monkeypatch):
    other = decay(goal={"maximize": "x", "at_end": ["x > 0.2"]}).layout_with_threshold_register()
    monkeypatch.setattr(Oracle, "layout_with_threshold_register", lambda _: other)
    with pytest.raises(VerificationError, match="comparison with a register"):
        estimate_mean(oracle)


@pytest.mark.parametrize("estimate", [estimate_probability, estimate_mean])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"precision": each}, "not a positive") for each in (0, -0.1, np.nan, np.inf)),
        ({"precision": 1e-6}, "finer than .* supports"),
        ({"confidence": 1}, "not between 0 and 1"),
        ({"seed": -1}, "negative"),
    ],
)
def test_a_bad_request_is_refused(oracle, estimate, options, message):
    with pytest.raises(InputError, match=message):
        estimate(oracle, **options)


def test_the_predicted_cost_is_what_runs_take(oracle):
    cost = estimate_cost(oracle, 0.002)
    runs = [estimate_probability(oracle, precision=0.002, seed=seed) for seed in range(8)]
    assert cost.expected_calls == pytest.approx(np.mean([r.oracle_calls for r in runs]), rel=0.3)
    call = count_resources(oracle).toffoli
    # A state preparation is counted as a call, and is only the first half of one.
    assert 0.9 < cost.toffoli / (cost.expected_calls * call) < 1.01
    ahead, behind = (estimate_cost(oracle, cost.break_even_precision * by) for by in (0.7, 1.5))
    assert ahead.expected_calls < ahead.classical_samples
    assert behind.expected_calls > behind.classical_samples


@pytest.mark.slow
def test_a_huge_grid_is_counted_at_a_logarithmic_cost():
    def oracle_of(count):
        others = {"b": {"lognormal": [1, 0.05], "count": count}}
        return decay({"normal": [1.5, 0.1], "count": count}, initial="b", others=others)

    small, huge = oracle_of(2**10), oracle_of(2**20)
    assert estimate_cost(huge).toffoli <= 3 * estimate_cost(small).toffoli
