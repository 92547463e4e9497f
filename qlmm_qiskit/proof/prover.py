"""Bisect the grid until every box keeps the promise, or a single candidate cannot be shown to."""

import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qlmm_qiskit import cluster, progress
from qlmm_qiskit.oracle import Design, Oracle
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.proof.candidate_boxes import Boxes
from qlmm_qiskit.proof.promise import Promise
from qlmm_qiskit.proof.taylor_models import Floats, NoRule

if TYPE_CHECKING:
    from distributed import Client

_MOST_BATCHES = 1024
_SCOUTS = 32
"""In each round, so many boxes' middles are tried alone. If one fails, no bisection can help."""
_SCOUTING_CUTS = 4
_PATIENCE = 128
"""Once it cannot close, it raises the share for one more batch of this size, or more of larger."""


@dataclass(frozen=True)
class Proof:
    """What was proved of an oracle's error, over its whole grid."""

    candidates: int
    proved: int = 0
    """How many candidates lie in boxes that are closed."""
    bounds: dict[str, float] = field(default_factory=dict)
    """Each term's bound over the whole grid, closed or not; infinite where there is none."""
    allowed: dict[str, float] = field(default_factory=dict)
    box: dict[str, tuple[float, float]] | None = None
    """The parameters' ends in the worst box that is open."""
    term: str | None = None
    """What is over its allowance there, or what the proof has no rule for."""
    obstacle: str | None = None
    """The same in a sentence."""
    boxes: int = 0
    """How many were tried."""
    seconds: float = field(default=0.0, compare=False)
    failing: tuple[int, ...] = ()
    """Some indices whose bound is too large even when they are taken alone."""

    @property
    def closed(self) -> bool:
        return self.proved == self.candidates

    @property
    def share(self) -> float:
        return self.proved / self.candidates

    def as_dict(self) -> dict[str, Any]:
        bounds = {name: each if np.isfinite(each) else None for name, each in self.bounds.items()}
        return {"closed": self.closed, "share": self.share} | asdict(self) | {"bounds": bounds}

    def __str__(self) -> str:
        if self.closed:
            return f"closed on all {self.candidates:,} candidates, with {self.boxes:,} boxes"
        share = f"{self.proved:,} of {self.candidates:,} candidates are proved"
        return f"not closed: {share} ({np.floor(self.share * 1e4) / 100:g}%); {self.obstacle}"


_proofs: dict[tuple[Model, Design], Proof] = {}


def prove(oracle: Oracle, *, scheduler: cluster.Scheduler = None) -> Proof:
    """Bound the oracle's error on every candidate, without running any.

    The boxes run on this machine's cores, or on the Dask cluster `scheduler`.
    """
    key = oracle.problem.model, oracle.design
    if key not in _proofs:
        started, grid = time.monotonic(), oracle.problem.model.grid
        try:
            progress.report("Reading the gates for the proof")
            with cluster.connected(scheduler) as client:
                found = _bisected(oracle, Promise(oracle), client)
        except NoRule as error:
            found = Proof(
                grid.count, term=str(error), obstacle=f"the proof has no rule for {error}"
            )
        _proofs[key] = replace(found, seconds=time.monotonic() - started)
    return _proofs[key]


def _bisected(oracle: Oracle, promise: Promise, client: "Client | None") -> Proof:
    grid = oracle.problem.model.grid
    pending = Boxes.whole(grid)
    worst, proved, tried = np.zeros(len(promise.terms)), 0, 0
    # The design's witnesses only say where to look first.
    witnesses = grid.positions([each for each in oracle.design.witnesses if grid.valid(each)[0]])
    scouts, failing = Boxes(witnesses, witnesses)[: promise.batch // 4], pending[:0]
    failing_bounds, most = promise.allowed[:, :0], _MOST_BATCHES * promise.batch
    while True:
        # A round costs much the same for one box as for half a batch.
        while 4 * len(pending) <= promise.batch and (pending.counts > 1).any():
            pending = pending.halves(grid)
        wide = (pending + scouts)[(pending + scouts).counts > 1]
        boxes = pending + scouts + wide[:: len(wide) // _SCOUTS + 1].middles
        bounds = np.hstack([*_bounds(oracle, promise, boxes, client, proved)])
        excess, alone = (bounds / promise.allowed).max(axis=0), boxes.counts == 1
        over, covering = (
            (bounds > promise.allowed).any(axis=0),
            np.arange(len(boxes)) < len(pending),
        )
        failing += boxes[over & alone]
        failing_bounds = np.hstack([failing_bounds, bounds[:, over & alone]])
        tried, proved = tried + len(boxes), proved + int(boxes.counts[covering & ~over].sum())
        to_cut = covering & over & ~alone
        most = min(most, tried + promise.batch**2 // _PATIENCE) if failing else most
        if tried + 2 * to_cut.sum() > most:
            to_cut[:] = False
        worst = np.maximum(worst, bounds.max(axis=1, where=covering & ~to_cut, initial=0))
        if not to_cut.any():
            break
        # Scouts run ahead into the smallest open boxes, so that a hopeless proof ends early.
        ranked = np.lexsort((-excess, boxes.counts))
        scouts = boxes[ranked[(over & ~alone)[ranked]][: promise.batch // 64 * (not failing)]]
        for _ in range(_SCOUTING_CUTS):
            scouts = scouts.halves(grid)
        pending = boxes[to_cut].halves(grid)

    bound_of = {term.name: float(each) for term, each in zip(promise.terms, worst, strict=True)}
    proof = Proof(grid.count, proved, bound_of, dict(promise.terms), boxes=tried)
    if proof.closed:
        return proof
    if not failing:
        proof = _with_obstacle(proof, oracle, promise, pending, bounds[:, covering])
        return replace(proof, obstacle=f"{proof.obstacle}; bisection stopped at {tried:,} boxes")
    ranked = np.argsort(-(failing_bounds / promise.allowed).max(axis=0), kind="stable")
    indices = (*dict.fromkeys(grid.indices(failing.first[:, ranked]).tolist()),)
    proof = replace(proof, failing=indices[:_SCOUTS])
    return _with_obstacle(proof, oracle, promise, failing, failing_bounds)


def _with_obstacle(
    proof: Proof, oracle: Oracle, promise: Promise, boxes: Boxes, bounds: Floats
) -> Proof:
    row, at = np.unravel_index((bounds / promise.allowed).argmax(), bounds.shape)
    box, term = {}, promise.terms[row]
    for place, each in enumerate(oracle.problem.model.grid.parameters):
        first, last = map(each.tidied, each.values([boxes.first[place, at], boxes.last[place, at]]))
        box[each.name] = first, last
    ends = (f"{name} = {a:.8g}" + f" to {b:.8g}" * (a != b) for name, (a, b) in box.items())
    obstacle = f"at {', '.join(ends)}, {term.failing(bounds.item(row, at))}"
    return replace(proof, box=box, term=term.name, obstacle=obstacle)


def _bounds(
    oracle: Oracle, promise: Promise, boxes: Boxes, client: "Client | None", proved: int
) -> Iterator[Floats]:
    batches = [boxes[at : at + promise.batch] for at in range(0, len(boxes), promise.batch)]
    if client is None:
        parts = cluster.on_processes(promise, batches)
    else:
        parts = cluster.on_cluster(
            client, partial(_rebuilt, oracle.problem, oracle.design), batches
        )
    for part in parts:
        progress.report("Proving", proved, oracle.problem.model.grid.count)
        yield part


def _rebuilt(problem: Problem, design: Design) -> Promise:
    return Promise(Oracle(problem, design))
