"""The bounds hold the real problem's figure, which is known here in closed form."""

import math

import numpy as np
import pytest
from scipy import stats

from qlmm_qiskit import InputError, Problem, compile_oracle, estimate_mean, estimate_probability

RISEN = 1 - math.exp(-1)


def filling(goal, **candidates):
    """x' = d - x ends at RISEN·d + c/e."""
    return Problem(
        equations=["x' = d - x"],
        time=[0, 1],
        initial={"x": "c" if "c" in candidates else 0},
        candidates=candidates,
        goal=goal,
        design={"method": "rk4", "steps": 8, "formats": {"x": {"bits": 22}}},
    )


def level(count):
    """The problem whose x ends above a limit, and the distribution of that x."""
    d, c = {"normal": [1, 0.1], "count": count}, {"normal": [0, 0.02], "count": count}
    problem = filling({"minimize": "x", "at_end": ["x > 0.8287"], "tolerance": 1e-3}, d=d, c=c)
    return problem, stats.norm(RISEN, math.hypot(0.1 * RISEN, 0.02 / math.e))


def within(truth, ends):
    return ends[0] <= truth <= ends[1]


def test_an_event_in_the_tails():
    problem, end = level(256)
    found = estimate_probability(compile_oracle(problem), precision=1e-3 / 2, seed=1)
    assert end.sf(0.8287) == pytest.approx(1.004e-3, rel=1e-3)
    assert not within(1.004e-3, found.interval)
    assert within(1.004e-3, found.bounds)
    assert found.bounds[1] < 0.01
    assert "`count` of about" in found.advice[0]


def test_a_mean_with_a_heavy_tail():
    d = {"lognormal": [1, 1.5], "count": 1024}
    oracle = compile_oracle(filling({"minimize": "x", "tolerance": 0.01}, d=d))
    found = estimate_mean(oracle, precision=1e-3, seed=1)
    assert not within(1.9471, found.interval)
    assert within(1.9471, found.bounds)
    assert np.ptp(found.bounds) < 0.08
    assert found.errors.tail_shift.up > 0.02 > found.errors.tail_shift.down


def test_an_event_between_neighbouring_values_is_in_the_grids_term():
    goal = {"at_end": ["cos(32*pi*d) > 0.5"], "tolerance": 0.01}
    oracle = compile_oracle(filling(goal, d={"uniform": [0, 1], "count": 16}))
    found = estimate_probability(oracle, seed=1)
    assert found.probability == 0
    assert within(1 / 3, found.bounds)
    assert found.errors.grid_shift.up == pytest.approx(1 / 3, abs=0.03)


def test_a_mean_over_the_feasible_part_of_a_coarse_grid():
    goal = {"minimize": "x", "at_end": ["x > 0.68"], "tolerance": 1e-3}
    oracle = compile_oracle(filling(goal, d={"normal": [1, 0.1], "count": 16}))
    found = estimate_mean(oracle, precision=1e-4, seed=1)
    truth = stats.norm(RISEN, 0.1 * RISEN).expect(lb=0.68, conditional=True)
    assert abs(found.mean - truth) > found.errors.tolerance + found.errors.statistical
    assert within(truth, found.bounds)
    assert np.ptp(found.bounds) < 0.05


@pytest.mark.parametrize(
    ("objective", "open_ends", "cause"),
    [
        ("exp((d - 1)^2/0.08)", (False, True), "grows into the tails"),
        ("log(d)", (True, True), "undefined at t = 1 for d = -0"),
    ],
)
def test_a_mean_that_does_not_exist_has_no_bound(objective, open_ends, cause):
    d = {"normal": [1, 0.2], "count": 16}
    oracle = compile_oracle(filling({"minimize": objective, "tolerance": 0.01}, d=d))
    found = estimate_mean(oracle, seed=1)
    assert tuple(np.isinf(found.bounds)) == open_ends
    assert cause in found.advice[0]


def test_a_list_has_only_the_shots_and_the_tolerance():
    oracle = compile_oracle(filling({"minimize": "x", "tolerance": 0.01}, d=[1, 2, 6]))
    found = estimate_mean(oracle, seed=1)
    assert within(3 * RISEN, found.bounds)
    assert found.bounds == pytest.approx(np.add(found.interval, [-0.01, 0.01]))


def test_a_grid_too_large_to_sweep_is_sampled():
    d, c = {"normal": [1, 0.1]}, {"normal": [0, 0.02]}
    goal = {"minimize": "x", "at_end": ["x > 0.6"], "tolerance": 1e-3}
    oracle, end = compile_oracle(filling(goal, d=d, c=c)), level(2)[1]
    assert oracle.problem.model.grid.count == 2**40
    share = estimate_probability(oracle, 0.7, precision=0.02, seed=1)
    assert within(end.cdf(0.7) - end.cdf(0.6), share.bounds)
    assert 0 < share.errors.sampling < share.errors.statistical <= 0.02
    assert np.ptp(share.bounds) < 0.1
    mean = estimate_mean(oracle, precision=0.005, seed=1)
    assert within(end.expect(lb=0.6, conditional=True), mean.bounds)
    assert np.ptp(mean.bounds) < 0.03
    assert mean.sampled > 10_000


@pytest.mark.parametrize("sigma", [0.1, 1.5, 3])
def test_a_distribution_with_no_count_leaves_little_to_its_tails(sigma):
    (d,) = filling(
        {"tolerance": 1, "minimize": "x"}, d={"lognormal": [1, sigma]}
    ).model.grid.parameters
    assert d.count >= 2**20
    # The share of a lognormal's mean that lies above exp(σz) is Φ(σ - z).
    assert stats.norm.cdf(sigma - math.log(d.stop) / sigma) <= 1.001e-3


def test_distributions_with_no_count_share_the_index():
    def counts(number):
        names = [f"p{each}" for each in range(number)]
        problem = Problem(
            equations=[f"x' = {' + '.join(names)} + q"],
            time=[0, 1],
            initial={"x": 0},
            candidates={name: {"normal": [0, 1]} for name in names} | {"q": [1, 2, 3]},
            goal={"minimize": "x", "tolerance": 1},
        )
        return [each.count for each in problem.model.grid.parameters]

    assert counts(5) == [2**12] * 5 + [3]
    with pytest.raises(InputError, match="Give each distribution a `count`"):
        counts(8)
