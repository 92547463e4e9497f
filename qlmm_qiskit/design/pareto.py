"""The paper's curve of qubits against depth, and the same against Toffolis."""

import warnings
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from qlmm_qiskit import cluster
from qlmm_qiskit.design.compiler import designed, rare_collections
from qlmm_qiskit.design.pool.design_pool import Pool, fitted_beside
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
    if own.problem.pins.prove:
        warnings.warn("design.prove: the front's other designs are not proved.", stacklevel=3)
    cap = own.problem.pins.max_qubits or float("inf")
    fitted = fitted_beside(own, client, pool)
    entries = [Entry(own), *(each for each in fitted.front() if each.qubits <= cap)]
    return {
        against: [
            FrontPoint(each.qubits, each.depth, each.oracle) for each in unbeaten(entries, cost)
        ]
        for against, cost in (("depth", attrgetter("depth")), ("toffoli", attrgetter("gates")))
    }
