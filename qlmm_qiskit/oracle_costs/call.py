"""Count one oracle call, and set the closed forms and the whole search beside it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from qlmm_qiskit import progress
from qlmm_qiskit.backends.estimate import hardware_of
from qlmm_qiskit.estimation.estimate_cost import EstimateCost, estimate_cost
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle_costs.paper_formulas import (
    DepthFormula,
    Leftovers,
    QubitFormula,
    depth_formula,
    leftovers,
    qubit_formula,
)
from qlmm_qiskit.oracle_costs.stretch_costs import StretchCost, stretch_costs
from qlmm_qiskit.oracle_costs.whole_search import SearchCost, search_cost
from qlmm_qiskit.resources import Resources, count_circuit


@dataclass(frozen=True, kw_only=True)
class OracleResources(Resources):
    """One whole call of the bit oracle, uncomputation included."""

    formula: QubitFormula
    depth_formula: DepthFormula
    leftovers: dict[str, Leftovers]
    """For each state of a multistep design in floats."""
    stretches: list[StretchCost]
    search: SearchCost
    estimation: EstimateCost

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {
            "formula": asdict(self.formula),
            "depth_formula": asdict(self.depth_formula),
            "leftovers": {name: asdict(each) for name, each in self.leftovers.items()},
            "stretches": [asdict(each) for each in self.stretches],
            "search": asdict(self.search),
            "estimation": asdict(self.estimation),
        }


def count_resources(
    oracle: Oracle,
    *,
    basis: Sequence[str] | None = None,
    synthesis_error: float = 1e-10,
    confidence: float = 0.99,
    estimate: bool = False,
    precision: float = 0.01,
    hardware: str | None = None,
    cycle_time: float | None = None,
    reaction_time: float | None = None,
    error_rate: float | None = None,
    factory: str | None = None,
) -> OracleResources:
    """Gates, T gates and exact depth of `oracle.circuit()`, in total and by part.

    The default basis is the gates that blocks are written in, and `synthesis_error` is allowed to
    each rotation. `estimate` sizes a surface code for the whole search, and needs that extra.
    `precision` is that of the amplitude estimate whose cost is given too.

    `hardware` names a preset for that machine, and the four options after it override its
    assumptions. Times are in seconds. Any of these implies `estimate`.
    """
    assumed = hardware, cycle_time, reaction_time, error_rate, factory
    estimate = estimate or any(each is not None for each in assumed)
    machine = hardware_of(*assumed) if estimate else None
    progress.report("Counting the gates")
    layout = oracle.layout()
    call = count_circuit(
        layout.circuit, basis=basis, synthesis_error=synthesis_error, parts=layout.parts
    )
    stretches = stretch_costs(oracle, call.basis)
    return OracleResources(
        **vars(call),
        formula=qubit_formula(oracle),
        depth_formula=depth_formula(stretches, call),
        leftovers=leftovers(oracle),
        search=search_cost(oracle, call, confidence, machine),
        stretches=stretches,
        estimation=estimate_cost(oracle, precision, confidence),
    )
