"""The paper's curve of qubits against depth."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from qlmm_qiskit import cluster, progress
from qlmm_qiskit.design.analysis.sample_analysis import analysis_for
from qlmm_qiskit.design.compiler import best_under_cap, compile_oracle
from qlmm_qiskit.design.optimiser import Optimiser
from qlmm_qiskit.design.programme.method_options import Aim
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Design, Oracle
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.resources import count_circuit

_CAPS_BETWEEN = 2
# Shares of the narrowest single pass; below it, steps are recomputed.
_CAPS_BELOW = (0.85, 0.7)
_ENDS = (Aim("qubits", None, lean=True), Aim("depth", None, lean=False))


class FrontPoint(NamedTuple):
    qubits: int
    depth: int
    """Measured on the circuit."""
    oracle: Oracle


class _Measured(NamedTuple):
    """A point as a worker sends it back."""

    qubits: int
    depth: int
    design: Design

    @staticmethod
    def of(oracle: Oracle) -> "_Measured":
        return _Measured(oracle.num_qubits, count_circuit(oracle.circuit()).depth, oracle.design)


def pareto_front(
    problem: Problem, *, scheduler: cluster.Scheduler = None, **design: Any
) -> list[FrontPoint]:
    """The least depth under a range of qubit caps, by rising qubits and so by falling depth.

    With a Dask address or client as `scheduler`, its workers share the caps out.
    On a large grid, the designs other than the problem's own are checked on a sample only.
    """
    with cluster.connected(scheduler) as client:
        own = compile_oracle(problem, **design)
        setup = partial(_Designer, own.problem)
        solve = partial(cluster.on_cluster, client, setup) if client else partial(map, setup())
        found = [_Measured.of(own)]
        if not Request(own.problem).complete:
            found += _traced(solve, _ENDS, "Finding the ends of the front")
        widths = [point.qubits for point in found]
        between = np.linspace(min(widths), max(widths), _CAPS_BETWEEN + 2)[1:-1]
        caps = {round(cap) for cap in [*between, *(share * min(widths) for share in _CAPS_BELOW)]}
        found += _traced(solve, sorted(caps), "Tracing the front")

    limit = own.problem.pins.max_qubits or np.inf
    front: list[FrontPoint] = []
    for qubits, depth, chosen in sorted(found, key=lambda point: point[:2]):
        if qubits <= limit and (not front or depth < front[-1].depth):
            oracle = own if chosen == own.design else Oracle(own.problem, chosen)
            front.append(FrontPoint(qubits, depth, oracle))
    return front


def _traced(
    solve: Callable[[Iterable[Aim | int]], Iterator[_Measured | None]],
    goals: list[int] | tuple[Aim, ...],
    task: str,
) -> Iterator[_Measured]:
    progress.report(task, 0, len(goals))
    for done, point in enumerate(solve(goals), 1):
        progress.report(task, done, len(goals))
        if point:
            yield point


class _Designer:
    """Finds the point for an end of the front or for a cap; None if it cannot be met."""

    def __init__(self, problem: Problem) -> None:
        self._request = Request(problem)
        # The optimiser keeps what it has measured, so a worker's threads must take turns.
        self._turn = threading.Lock()

    @cached_property
    def _optimiser(self) -> Optimiser:
        return Optimiser(self._request, analysis_for(self._request))

    def __call__(self, goal: Aim | int) -> _Measured | None:
        with self._turn:
            oracle = self._oracle(goal)
            return _Measured.of(oracle) if oracle else None

    def _oracle(self, goal: Aim | int) -> Oracle | None:
        if isinstance(goal, Aim):
            result = self._optimiser.best(goal, polish=False)
            return result.oracle if result else None
        with suppress(InputError):
            if self._request.complete:
                return compile_oracle(self._request.problem, max_qubits=goal)
            return best_under_cap(self._optimiser, "depth", goal, polish=False).oracle
        return None
