"""How designs compare. Every stage ranks by `merit`, with the best estimates that it has."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qlmm_qiskit.circuit import Cost
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.resources import count_circuit

# How far above the exact cost a closed form may be, since it ignores idle qubits.
_ROUGHNESS = 1.3
_SHORT_RUN = 400


@dataclass(frozen=True)
class Aim:
    """What one part of the search minimises, and whether it starts from a lean workspace."""

    objective: str
    cap: int | None
    lean: bool


def merit(objective: str, qubits: Any, work: Any) -> Any:
    """Lower is better. The work is gates or depth, as a number or a solver's expression."""
    return qubits if objective == "qubits" else work * qubits if objective == "volume" else work


def non_clifford(cost: Cost) -> int:
    """Toffolis, and the phases of QFT adders."""
    return cost.toffoli + cost.phases


@dataclass(frozen=True, eq=False)
class Entry:
    """A built design. `rough` costs are closed forms, and the others walk the whole run."""

    oracle: Oracle
    by_cost: bool = False
    """Whether its costly intermediate values got more of the allowed error than cheap ones."""
    gap: float = 0.0
    """How far the solver's design was above the bound that it proved, as a share of the bound."""
    proved_for: str | None = None
    """The objective for which it is the solver's proved optimum, with no method left out."""

    @property
    def qubits(self) -> int:
        return self.oracle.num_qubits

    @property
    def gates(self) -> int:
        return non_clifford(self.oracle.footprint.cost)

    @property
    def rough_gates(self) -> int:
        return non_clifford(self.oracle.footprint.counts)

    @property
    def affordable_gates(self) -> int:
        """Exact if the run is short. Only then does it show what adders gain from spare qubits."""
        return self.gates if self.oracle.design.steps <= _SHORT_RUN else self.rough_gates

    @cached_property
    def depth(self) -> int:
        return count_circuit(self.oracle.circuit()).depth

    @property
    def rough_depth(self) -> int:
        return self.oracle.footprint.estimate.depth

    def score(self, objective: str, exact: bool = False) -> tuple[float, ...]:
        """Its merit, with ties broken by qubits and then by gates."""
        if not self.oracle.footprint.fits:
            return math.inf, self.oracle.footprint.smallest_cap
        work = gates = self.gates if exact and objective != "qubits" else self.rough_gates
        if objective == "depth":
            work = self.depth if exact else self.rough_depth
        return merit(objective, self.qubits, work), self.qubits, gates


def cheapest(entries: Sequence[Entry], objective: str) -> Entry | None:
    """Only the contenders are costed exactly."""
    least = min((each.score(objective)[0] for each in entries), default=math.inf)
    near = [each for each in entries if each.score(objective)[0] <= _ROUGHNESS * least]
    return min(near, key=lambda each: each.score(objective, exact=True), default=None)


def unbeaten(entries: Iterable[Entry], *costs: Callable[[Entry], int]) -> list[Entry]:
    """By rising qubits, those that are cheaper in some cost than all that are no wider."""
    listed, kept = list(dict.fromkeys(entries)), set()
    for cost in costs:
        least = math.inf
        order = cost, *costs
        for entry in sorted(listed, key=lambda each: (each.qubits, *(by(each) for by in order))):
            if cost(entry) < least:
                least = cost(entry)
                kept.add(entry)
    return sorted(
        (each for each in listed if each in kept), key=lambda each: (each.qubits, each.rough_gates)
    )
