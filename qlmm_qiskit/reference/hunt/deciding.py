"""The candidates that decide the answer, on a grid where a sample would miss them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from qlmm_qiskit import progress
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference.agreement import AGREEMENT
from qlmm_qiskit.reference.hunt.optimiser import POPULATION, Cost, Optimiser
from qlmm_qiskit.reference.hunt.scouts import Scouts
from qlmm_qiskit.reference.hunt.sharp_places import sharp_places
from qlmm_qiskit.reference.hunt.standings import Aims, Standing, standings
from qlmm_qiskit.reference.hunt.witnesses import even_sample, hunt_for
from qlmm_qiskit.reference.whole_grid import Reference
from qlmm_qiskit.tape.evaluator import derivative_tape
from qlmm_qiskit.tape.instructions import Floats, Integers

# Tries, for a problem whose run takes no more than so many operations. A dearer one gets fewer.
_SAMPLE, _TO_ENTER, _TO_OPTIMISE, _TO_POLISH = 4096, 12_000, 4000, 30_000
_USUAL_OPERATIONS, _LEAST_EFFORT = 8000, 1 / 16
_ATTEMPTS, _LINES, _PARTS, _MOST_CUTS = 3, 32, 8, 22
# With more axes than this, no sampled candidate is near another.
_FEW_AXES, _MOST_BASINS, _BASIN_SIZE = 8, 6, 32
_WITNESSES_OF_A_KIND, _NEARBY_OF_A_KIND, _MOST_FAULTY = 8, 1024, 2


@dataclass(frozen=True, eq=False)
class Deciding:
    witnesses: tuple[int, ...]
    """A few for sizing a design: the optimum, the feasible set, its boundary and sharp places."""
    nearby: Integers
    """Those and some thousands like them, sorted, for checking one."""
    sensitive: bool
    """Whether the quick solutions of a large grid go wrong at one of the sharp places."""
    unsettled: tuple[str, ...]
    """A sentence, if no feasible candidate was found."""


@lru_cache(maxsize=16)
def deciding_for(model: Model) -> Deciding:
    """It depends on the problem alone. What it finds is so, but it may not find all there is."""
    progress.report("Seeking the candidates that decide the answer")
    with np.errstate(all="ignore"):
        return _Search(model).result()


def unsettled_in(model: Model) -> tuple[str, ...]:
    """What the hunt and this search could not rule out."""
    return hunt_for(model).unsettled + deciding_for(model).unsettled


class _Search:
    def __init__(self, model: Model) -> None:
        self._model, self._tolerance, few = model, model.goal.tolerance, even_sample(model)
        self._scouts = scouts = Scouts(model, few)
        steps = scouts.ends(few).lanes["tries"].mean()
        operations = steps * (len(derivative_tape(model).code) + 4 * len(model.states))
        effort = float(np.clip(_USUAL_OPERATIONS / max(operations, 1), _LEAST_EFFORT, 1))
        self._sample = model.grid.sample(int(_SAMPLE * effort))
        self._optimiser = Optimiser(scouts, self._measure, self._sample, effort)
        self._sampled = self._optimiser.known[1]
        self._aims = Aims(model, self._sampled)
        self._sharp = sharp_places(scouts, few[:: -max(len(few) // _LINES, 1)])
        self._optimiser.visit(
            np.concatenate([few, hunt_for(model).witnesses, *self._sharp]).astype(np.int64)
        )

    def _measure(self, indices: Integers) -> Floats:
        found = self._scouts.ends(indices)
        return np.where(found.lanes["fault"], np.nan, standings(self._model, found.outcome))

    def result(self) -> Deciding:
        model, optimiser, tolerance = self._model, self._optimiser, self._tolerance
        if model.goal.conditions:
            self._enter()
            self._try_other_basins()
        extremes = self._extremes() if len(self._holding(-tolerance)) else []
        edges = [self._boundary(level) for level in (tolerance, -tolerance)]
        if len(clear := self._holding(tolerance)):
            self._sharp += sharp_places(self._scouts, self._scouts.spread(clear, _LINES // 2))
        sharp = [each[Standing.of(optimiser.visit(each)).holds(tolerance)] for each in self._sharp]
        sharp = [each for each in sharp if len(each)]

        indices, rows = optimiser.known
        nearness = self._aims.feasible(0)(rows)
        misses = indices[np.argsort(nearness, kind="stable")][(nearness == 0).sum() :]
        near = np.setdiff1d(self._holding(-2 * tolerance), self._holding(2 * tolerance))
        best = optimiser.best(self._aims.optimum(0), _NEARBY_OF_A_KIND // 4)
        kinds = [self._holding(0), *edges, np.concatenate([indices[:0], *sharp])]
        witnesses = [best[:1], *extremes, *sharp[:1]]
        witnesses += [self._scouts.spread(each, _WITNESSES_OF_A_KIND) for each in kinds]
        witnesses.append(np.array(self._scouts.faulty[:_MOST_FAULTY], dtype=np.int64))
        nearby = [_thinned(each) for each in (*kinds, near, misses[: 8 * _NEARBY_OF_A_KIND])]
        unsettled = (
            f"No feasible candidate was found among {len(indices):,} tried; the nearest is "
            f"{model.grid.describe(int(best[0]))}. One may have been missed.",
        )
        return Deciding(
            tuple(np.unique(np.concatenate(witnesses)).tolist()),
            np.unique(np.concatenate([*witnesses, best, *nearby])),
            bool(self._sharp) and _is_sensitive(model, np.unique(np.concatenate(self._sharp))),
            () if len(self._holding(0)) else unsettled,
        )

    def _holding(self, level: float) -> Integers:
        indices, rows = self._optimiser.known
        return indices[Standing.of(rows).holds(level)]

    def _enter(self) -> None:
        """Reach the feasible set, and spread over it. Each attempt starts from other candidates."""
        optimiser, cost = self._optimiser, self._aims.feasible(self._tolerance)
        ranked = self._sample[np.argsort(cost(self._sampled), kind="stable")]
        for attempt in range(_ATTEMPTS):
            if len(self._holding(0)) >= POPULATION // 2:
                return
            members = ranked[attempt :: 4**attempt] if attempt else optimiser.best(cost, POPULATION)
            optimiser.evolve(cost, members[:POPULATION], _TO_ENTER, greedy=attempt == 1, enough=0)
            if len(self._holding(self._tolerance)) < POPULATION // 2:
                optimiser.polish(cost, _TO_POLISH)

    def _try_other_basins(self) -> None:
        """An island may lie at any sampled candidate that comes nearer than all those around it."""
        scouts, cost = self._scouts, self._aims.feasible(self._tolerance)
        if (axes := len(scouts.last_ranks)) > _FEW_AXES or len(self._sample) < _BASIN_SIZE:
            return
        points, costs = scouts.points(self._sample).T, cost(self._sampled)
        distances, around = KDTree(points).query(points, _BASIN_SIZE)
        closest = slice(1, 4 * axes)
        lowest = np.flatnonzero(costs < costs[around[:, closest]].min(axis=1))
        for centre in lowest[np.argsort(costs[lowest], kind="stable")][:_MOST_BASINS]:
            apart = np.linalg.norm(scouts.points(self._holding(0)).T - points[centre], axis=1)
            if not (apart <= distances[centre, -1]).any():
                members = self._sample[around[centre]]
                self._optimiser.evolve(cost, members, _TO_OPTIMISE // 3, greedy=True, enough=0)

    def _extremes(self) -> list[Integers]:
        """The best that is feasible, the best that clearly is, and the worst."""
        optimiser, aims, tolerance = self._optimiser, self._aims, self._tolerance
        if self._model.goal.objective is None:
            return [optimiser.best(aims.optimum(tolerance))]
        costs = aims.optimum(0), aims.optimum(tolerance), aims.optimum(0, -1)
        self._descend(costs[0])
        optimiser.polish(costs[1], _TO_POLISH)
        self._descend(costs[2], share=4)
        return [optimiser.best(cost) for cost in costs]

    def _descend(self, cost: Cost, share: int = 1) -> None:
        members = self._optimiser.best(cost, POPULATION)
        self._optimiser.evolve(cost, members, _TO_OPTIMISE // share, greedy=True)
        self._optimiser.polish(cost, _TO_POLISH // share)

    def _boundary(self, level: float) -> Integers:
        """Where the least margin passes the level, on the side where the promise binds the flag."""
        inside = self._scouts.spread(self._holding(level), _LINES)
        outside = self._sample[~Standing.of(self._sampled).holds(level)]
        if not len(outside):
            outside = np.setdiff1d(self._optimiser.known[0], self._holding(level))
        if not (len(inside) and len(outside)):
            return inside[:0]
        outside, lines = self._scouts.spread(outside, _LINES), np.arange(_LINES)
        ends = np.array([np.resize(inside, _LINES), np.resize(outside, _LINES)])
        for _ in range(_MOST_CUTS):
            points = self._scouts.between(ends, _PARTS)
            first = Standing.of(self._optimiser.visit(points)).holds(level).argmin(axis=0)
            ends, before = points[[first - 1, first], lines], ends
            if (ends == before).all():
                break
        return np.unique(ends[0 if level > 0 else 1])


def _is_sensitive(model: Model, indices: Integers) -> bool:
    """Beside a separatrix, two quick solutions can agree on the wrong side of it."""
    span = model.start, model.end
    quick, fine = (Reference.at(model, span, finely=f).solve(indices)[1] for f in (False, True))
    apart = np.fmax(abs(quick.objective - fine.objective), abs(quick.margin - fine.margin))
    return bool((apart[~fine.doubtful] > AGREEMENT * model.goal.tolerance).any())


def _thinned(indices: Integers) -> Integers:
    return indices[:: 1 + len(indices) // _NEARBY_OF_A_KIND]
