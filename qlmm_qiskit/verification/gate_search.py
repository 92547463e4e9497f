"""Search the gates' own arithmetic classically, for the best that they mark and for faults."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit import progress
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import read_steps
from qlmm_qiskit.reference.hunt.deciding import deciding_for
from qlmm_qiskit.reference.hunt.lattice import Lattice
from qlmm_qiskit.reference.hunt.optimiser import POPULATION, Optimiser
from qlmm_qiskit.reference.hunt.standings import Aims, standings
from qlmm_qiskit.verification.gate_runner import Indices, Observation
from qlmm_qiskit.verification.inspector import Inspector

Array = NDArray[np.float64]

# Tries, for an oracle of no more than so many gates. A longer one gets fewer.
_SAMPLE, _TO_EVOLVE, _TO_POLISH = 2048, 6000, 20_000
_USUAL_GATES, _LEAST_EFFORT = 2_000_000, 1 / 16
# The simulator runs so many lanes for about the price of one.
_POPULATION = 2 * POPULATION
_SUSPECTS = 256
# A margin that stands for the gates' verdict, as a share of the tolerance.
_HAIR = 1e-6


@dataclass(frozen=True)
class GateSearch:
    """What a classical search of the gates found. It is no proof that nothing is better."""

    index: int | None
    """The best candidate that the gates find feasible; None if they were seen to mark none."""
    value: float | None
    """Its objective as the gates compute it, if the goal has one."""
    clear: int | None
    """The best of those whose conditions truly hold by more than the tolerance, if any does."""
    clear_value: float | None
    tried: int
    """On how many candidates the gates ran."""
    suspects: tuple[int, ...]
    """The best that are marked, and those on which the gates come nearest to being wrong."""


_searched: WeakKeyDictionary[Oracle, GateSearch] = WeakKeyDictionary()


def best_marked(oracle: Oracle, inspector: Inspector | None = None) -> GateSearch:
    """It starts from an even sample, and from the candidates that decide the true answer.

    An `inspector` of this oracle saves compiling its gates again.
    """
    if oracle not in _searched:
        with np.errstate(all="ignore"):
            _searched[oracle] = _search(inspector or Inspector(oracle))
    return _searched[oracle]


def _search(inspector: Inspector) -> GateSearch:
    runner, model = inspector.runner, inspector.runner.oracle.problem.model
    gates = runner.simulator.gates * runner.lanes_per_candidate
    effort = float(np.clip(_USUAL_GATES / gates, _LEAST_EFFORT, 1))
    deciding, lattice = deciding_for(model), Lattice(model.grid)
    progress.report("Searching the gates")

    def optimiser(measure: Callable[[Inspector, Indices], Array], starts: Indices) -> Optimiser:
        return Optimiser(lattice, partial(_in_chunks, measure, inspector), starts, effort)

    marks = optimiser(_standings, model.grid.sample(int(_SAMPLE * effort)))
    best = Aims(model, marks.known[1]).optimum(0)
    starts = np.union1d(deciding.witnesses, deciding.nearby[:: int(1 / effort)])
    marks.visit(starts)
    marks.evolve(best, marks.best(best, _POPULATION), _TO_EVOLVE, greedy=True)
    marks.polish(best, _TO_POLISH)
    leaders = marks.best(best, _SUSPECTS)

    def soundness(rows: Array) -> Array:
        return np.asarray(-rows[0])

    faults = optimiser(_wrongness, np.union1d(starts, leaders))
    members = faults.best(soundness, _POPULATION)
    faults.evolve(soundness, members, _TO_EVOLVE // 2, greedy=True, enough=-1)
    faults.polish(soundness, _TO_POLISH // 4)

    indices, (_, values, clear) = faults.known
    winner = _least(model, indices, values)
    clear_winner = _least(model, indices[clear > 0], values[clear > 0])
    suspects = {*leaders.tolist(), *faults.best(soundness, _SUSPECTS).tolist()}
    suspects |= {index for index, _ in (winner, clear_winner) if index is not None}
    tried = len(np.union1d(marks.known[0], indices))
    return GateSearch(*winner, *clear_winner, tried, tuple(sorted(suspects)))


def _least(model: Model, indices: Indices, values: Array) -> tuple[int | None, float | None]:
    """The best candidate and its value, of those whose value is not NaN."""
    if np.isnan(values).all():
        return None, None
    lane = np.nanargmin(-values if model.goal.maximize else values)
    return int(indices[lane]), None if model.goal.objective is None else float(
        f"{values[lane]:.14g}"
    )


def _in_chunks(
    measure: Callable[[Inspector, Indices], Array], inspector: Inspector, indices: Indices
) -> Array:
    chunks = np.array_split(indices, -(-len(indices) // inspector.chunk))
    return np.hstack([measure(inspector, chunk) for chunk in chunks])


def _verdicts(
    inspector: Inspector, indices: Indices, seen: Observation
) -> tuple[NDArray[np.bool_], Array]:
    """Whether the gates find each of these sorted candidates feasible, and if so its objective."""
    oracle = inspector.runner.oracle
    lanes = np.searchsorted(indices, seen.feasible % (1 << oracle.problem.model.grid.bits))
    marked, values = np.zeros(len(indices), dtype=bool), np.zeros(len(indices))
    marked[lanes] = True
    if oracle.blocks.objective:
        values[lanes] = oracle.blocks.objective.values(seen.scores)
    return marked, values


def _standings(inspector: Inspector, indices: Indices) -> Array:
    """A flag shows no way towards the marked set, so margins are read from the gates' states."""
    runner, model = inspector.runner, inspector.runner.oracle.problem.model
    seen, times = runner.observe(indices), inspector.reference.times
    states = np.full((len(times), len(model.states), len(indices)), np.nan)
    if seen.run is not None:
        states = runner.trajectories(seen.run, len(indices))
    read = read_steps(model, times, states, model.grid.values(indices))
    (marked, values), hair = _verdicts(inspector, indices, seen), _HAIR * model.goal.tolerance
    margins = np.where(marked, np.fmax(read.margins, hair), read.margins)
    outcome = replace(
        read,
        objective=np.where(marked, values, read.objective),
        margins=np.vstack([margins, np.where(marked, hair, -hair)]),
        out_time=np.where(marked, read.end_time, read.out_time),
    )
    return standings(model, outcome)


def _wrongness(inspector: Inspector, indices: Indices) -> Array:
    """Three rows: the tolerances by which the gates are wrong, of which the promise allows one;
    their objective, or NaN if they find it infeasible; and whether it clearly is feasible."""
    model = inspector.runner.oracle.problem.model
    marked, values = _verdicts(inspector, indices, inspector.runner.observe(indices))
    truth = inspector.reference.solve(indices)[1]
    errors = 0 if model.goal.objective is None else abs(values - truth.objective)
    wrong = np.where(marked, np.fmax(-truth.margin, errors), truth.margin)
    wrong = np.nan_to_num(wrong * ~truth.doubtful / model.goal.tolerance).clip(-1e12, 1e12)
    clear = (truth.margin > model.goal.tolerance) & ~truth.doubtful
    return np.array([wrong, np.where(marked, values, np.nan), clear])
