"""How far a figure over the real distributions may be from the true one over their grid."""

import math
from typing import NamedTuple

import numpy as np

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.estimation.iterative import clopper_pearson
from qlmm_qiskit.estimation.real_draws import Draws, Flags, Floats, Solved, draw, solved
from qlmm_qiskit.estimation.sample_limits import upper_limit
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem.grid import Grid

_FEWEST_DRAWS, _MOST_DRAWS, _DRAWS_FOR_A_MEAN = 1 << 13, 1 << 20, 1 << 16
# With no pair that differs, the limit is then about a tenth of the precision.
_DRAWS_BY_PRECISION = 100
# A draw of such a weight may have an objective too large to solve to the tolerance, and need not.
_SLIGHT_WEIGHT, _LOOSER = 1e-6, 1e6
_NEGLIGIBLE_TOLERANCES = 1e-3


class Shift(NamedTuple):
    """By how much the real figure may be lower, and by how much higher."""

    down: float
    up: float


class GridErrors(NamedTuple):
    between: Shift = Shift(0.0, 0.0)
    """From what lies between the grid's values."""
    beyond: Shift = Shift(0.0, 0.0)
    """From the tails."""
    curable: float = 0.0
    """About how much of these more values would remove; the rest is the draws' own uncertainty."""
    unbounded: str | None = None
    """Why a shift is infinite."""


_ANY = Shift(math.inf, math.inf)


def tails(grid: Grid) -> float:
    """Half of a value's share lies beyond each end of a distribution."""
    return 1.0 - math.prod(1 - 1 / each.count for each in grid.parameters if each.distribution)


def of_a_share(
    oracle: Oracle, threshold: float | None, precision: float, risk: float, rng: np.random.Generator
) -> GridErrors:
    """The tails may hold the event, all of them or none."""
    model = oracle.problem.model
    if not (beyond := tails(model.grid)):
        return GridErrors()
    count = int(np.clip(_DRAWS_BY_PRECISION / precision, _FEWEST_DRAWS, _MOST_DRAWS))
    draws = draw(model.grid, count, rng, far=False)
    pairs = np.hstack([each[:, ~draws.beyond] for each in (draws.real, draws.on_grid)])
    try:
        marked, objective = solved(oracle, pairs)
    except InputError as error:
        return GridErrors(Shift(1.0, 1.0), Shift(beyond, beyond), unbounded=_unsolved(error))
    if threshold is not None:
        marked &= objective > threshold if model.goal.maximize else objective < threshold
    real, on_grid = np.split(marked, 2)
    lost, gained = (
        clopper_pearson(int(each.sum()), count, risk / 2)
        for each in (on_grid & ~real, real & ~on_grid)
    )
    between = Shift(max(lost[1] - gained[0], 0.0), max(gained[1] - lost[0], 0.0))
    return GridErrors(
        between, Shift(beyond, beyond), beyond + abs(real.sum() - on_grid.sum()) / count
    )


def of_a_mean(
    oracle: Oracle, mean: float, slack: float, risk: float, rng: np.random.Generator
) -> GridErrors:
    """The grid's true mean is within `slack` of `mean`.

    With g = objective - mean where feasible and else 0, the real mean exceeds the grid's by
    E[g(real) - g(on the grid)] / P(feasible), give or take the slack for each pair whose verdicts
    differ.
    """
    model = oracle.problem.model
    if not tails(model.grid):
        return GridErrors()
    draws = draw(model.grid, _DRAWS_FOR_A_MEAN, rng, far=True)
    try:
        real, on_grid = _solved_far_out(oracle, draws), solved(oracle, draws.on_grid)
    except InputError as error:
        return GridErrors(_ANY, _ANY, unbounded=_unsolved(error))
    feasible, plain = 1.0, real.feasible[: _DRAWS_FOR_A_MEAN // 2]
    if model.goal.conditions:
        feasible = clopper_pearson(int(plain.sum()), len(plain), risk / 5)[0]
    if not feasible:
        return GridErrors(_ANY, _ANY, unbounded=f"none of {len(plain):,} draws is feasible")
    own, stood_for = (np.where(each.feasible, each.objective - mean, 0) for each in (real, on_grid))
    doubt = slack * (real.feasible != on_grid.feasible)
    ways = [draws.weights * (way * (own - stood_for) + doubt) / feasible for way in (-1, 1)]

    def limit(gains: Floats, among: Flags) -> float:
        return max(upper_limit(gains * among, risk / 5), 0.0)

    negligible = _NEGLIGIBLE_TOLERANCES * model.goal.tolerance
    between = Shift(*(limit(each, ~draws.beyond) for each in ways))
    beyond = Shift(
        *(limit(each, draws.beyond) + _further_out(each, draws, negligible) for each in ways)
    )
    growing = "the objective grows into the tails about as fast as their chance falls, or faster"
    parts = (draws.weights * (own - stood_for) * among for among in (draws.beyond, ~draws.beyond))
    curable = max(abs(float(part.mean())) for part in parts) / feasible
    return GridErrors(between, beyond, curable, growing if math.inf in beyond else None)


def _solved_far_out(oracle: Oracle, draws: Draws) -> Solved:
    """The furthest come first, so that a problem with no solution there is soon given up."""
    order = np.argsort(draws.weights)
    count = np.count_nonzero(draws.weights < _SLIGHT_WEIGHT)
    slight, rest = draws.real[:, order[:count]], draws.real[:, order[count:]]
    parts = zip(solved(oracle, slight, _LOOSER), solved(oracle, rest), strict=True)
    return Solved(*(np.concatenate(each)[np.argsort(order)] for each in parts))


def _further_out(gains: Floats, draws: Draws, negligible: float) -> float:
    """What lies past the furthest draws, if each standard deviation adds under half of the last."""
    last, before = (np.mean(gains.clip(min=0) * (draws.inset // 1 == band)) for band in (0, 1))
    return float(last) if last <= max(before / 2, negligible) else math.inf


def _unsolved(error: InputError) -> str:
    return f"a draw from the distributions cannot be solved ({str(error).partition(';')[0]})"
