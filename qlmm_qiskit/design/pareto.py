"""The paper's curve of qubits against depth, and the same against Toffolis."""

from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from qlmm_qiskit import cluster
from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.compiler import designed, rare_collections
from qlmm_qiskit.design.pool.design_pool import Pool, pool_for
from qlmm_qiskit.design.pool.fitted import Fitted, refit
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.design.scoring import Entry, unbeaten
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem import Problem

if TYPE_CHECKING:
    from distributed import Client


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
        own, _, pool = designed(problem.with_design(**design) if design else problem, client)
        return fronts(own, client, pool)[against]


@rare_collections()
def fronts(
    own: Oracle, client: "Client | None" = None, pool: Pool | None = None
) -> dict[str, list[FrontPoint]]:
    """Without the `pool` that the oracle came from, that is gathered again."""
    cap = own.problem.pins.max_qubits or float("inf")
    fitted = pool.fitted if pool else _fitted(own, client)
    entries = [Entry(own), *(each for each in fitted.front() if each.qubits <= cap)]
    return {
        against: [
            FrontPoint(each.qubits, each.depth, each.oracle) for each in unbeaten(entries, cost)
        ]
        for against, cost in (("depth", attrgetter("depth")), ("toffoli", attrgetter("gates")))
    }


def _fitted(own: Oracle, client: "Client | None") -> Fitted:
    request, design = Request(own.problem), own.design
    if request.complete:
        return Fitted([refit(Entry(own), None, design.spare)])
    analysis = Analysis(request.model, design.witnesses, design.headroom)
    return pool_for(request, analysis, client, 1.0, impatient=False).fitted
