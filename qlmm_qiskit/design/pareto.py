"""The paper's curve of qubits against depth, and the same against Toffolis."""

from functools import lru_cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from qlmm_qiskit import cluster
from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.compiler import compile_oracle
from qlmm_qiskit.design.pool.design_pool import pool_for
from qlmm_qiskit.design.pool.entries import Entry, unbeaten
from qlmm_qiskit.design.pool.fitted import Fitted
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem import Problem

if TYPE_CHECKING:
    from distributed import Client

# A neighbour is worth a word if it has at most so many times the qubits, and of the gates.
_A_FEW_MORE, _FAR_CHEAPER = 1.3, 0.6


class FrontPoint(NamedTuple):
    qubits: int
    depth: int
    """Measured on the circuit."""
    oracle: Oracle

    @property
    def toffoli(self) -> int:
        return self.oracle.footprint.cost.toffoli


def pareto_front(
    problem: Problem, *, scheduler: cluster.Scheduler = None, against: str = "depth", **design: Any
) -> list[FrontPoint]:
    """The designs that no other beats on both qubits and `depth` (or `toffoli`), by rising qubits.

    With a Dask address or client as `scheduler`, its workers share the work.
    On a large grid, the designs other than the problem's own are checked on a sample only.
    """
    if against not in ("depth", "toffoli"):
        raise InputError(f"against: give 'depth' or 'toffoli', not {against!r}.")
    with cluster.connected(scheduler) as client:
        return fronts(compile_oracle(problem, scheduler=client, **design), client)[against]


def fronts(own: Oracle, client: "Client | None" = None) -> dict[str, list[FrontPoint]]:
    cap = own.problem.pins.max_qubits or float("inf")
    entries = [Entry(own), *(each for each in _fitted(own, client).front() if each.qubits <= cap)]
    return {
        against: [
            FrontPoint(each.qubits, each.depth, each.oracle) for each in unbeaten(entries, cost)
        ]
        for against, cost in (("depth", attrgetter("depth")), ("toffoli", attrgetter("gates")))
    }


def far_cheaper_neighbour(own: Oracle, client: "Client | None" = None) -> Oracle | None:
    """The design with the least volume, among those that are a little wider and far cheaper."""
    if Request(own.problem).complete:
        return None
    most_gates = _FAR_CHEAPER * Entry(own).gates
    near = [
        each
        for each in _fitted(own, client).finalists
        if each.qubits <= _A_FEW_MORE * own.num_qubits and each.gates <= most_gates
    ]
    return min(near, key=lambda each: each.score("volume")).oracle if near else None


@lru_cache(maxsize=1)
def _fitted(own: Oracle, client: "Client | None") -> Fitted:
    request, design = Request(own.problem), own.design
    if request.complete:
        return Fitted([Entry(own).refitted(None, design.spare)])
    analysis = Analysis(request.model, design.witnesses, design.headroom)
    return pool_for(request, analysis, client, 1.0, impatient=False).fitted
