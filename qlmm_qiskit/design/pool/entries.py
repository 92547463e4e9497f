"""A checked design with its costs, and the same bits computed in more or fewer qubits."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qlmm_qiskit.design.pool.leads import Checked
from qlmm_qiskit.design.sizing.state_formats import refitted
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.resources import count_circuit

# A unitary adder needs no work qubit to be at its cheapest, but a sum gains from many.
_SPARES = {False: (0, None, 24), True: (0, 6, None)}
# How far above the exact cost a closed form may be, since it ignores idle qubits.
_ROUGHNESS = 1.3
_SHORT_RUN = 400


@dataclass(frozen=True, eq=False)
class Entry:
    oracle: Oracle
    checked: Checked | None = None

    @property
    def qubits(self) -> int:
        return self.oracle.num_qubits

    @cached_property
    def gates(self) -> int:
        """Toffolis, and the phases of QFT adders."""
        cost = self.oracle.footprint.cost
        return cost.toffoli + cost.phases

    @cached_property
    def rough_depth(self) -> int:
        return self.oracle.footprint.estimate.depth

    @cached_property
    def rough_gates(self) -> int:
        """In closed form, where `gates` may have to walk the whole circuit's top level."""
        estimate = self.oracle.footprint.estimate
        return estimate.toffoli + estimate.phases

    @property
    def affordable_gates(self) -> int:
        """Exact if the run is short. Only then does it show what adders gain from spare qubits."""
        return self.gates if self.oracle.design.steps <= _SHORT_RUN else self.rough_gates

    @cached_property
    def depth(self) -> int:
        """Measured on the circuit."""
        return count_circuit(self.oracle.circuit()).depth

    def score(self, objective: str) -> tuple[float, ...]:
        """Lower is better."""
        if not self.oracle.footprint.fits:
            return math.inf, self.oracle.footprint.smallest_cap
        if objective == "qubits":
            return self.qubits, self.rough_gates
        if objective == "depth":
            return self.depth, self.qubits, self.gates
        return self.gates * (self.qubits if objective == "volume" else 1), self.qubits

    def rough_score(self, objective: str) -> float:
        if not self.oracle.footprint.fits:
            return math.inf
        if objective == "depth":
            return self.rough_depth
        return self.rough_gates * (self.qubits if objective == "volume" else 1)

    def refitted(self, cap: int | None, spare: int | None) -> "Entry":
        """Neither a cap nor the adders' spare qubits change one bit of a result."""
        design = replace(self.oracle.design, max_qubits=cap, spare=spare)
        return (
            self
            if design == self.oracle.design
            else Entry(refitted(self.oracle, design), self.checked)
        )

    def refits(self, cap: int | None) -> Iterator["Entry"]:
        design = self.oracle.design
        fixed = self.oracle.problem.pins.spare is not None or design.adders == "qft"
        for spare in (design.spare,) if fixed else _SPARES[design.measured][: 2 if cap else None]:
            yield self.refitted(cap, spare)
            # Passes share out the qubits by themselves.
            if design.measured and cap and self.refitted(None, spare).qubits > cap:
                return


def cheapest(entries: Sequence[Entry], objective: str) -> Entry | None:
    """Exact costs take a walk through the whole run, so only the contenders get one."""
    least = min((each.rough_score(objective) for each in entries), default=math.inf)
    near = [each for each in entries if each.rough_score(objective) <= _ROUGHNESS * least]
    return min(near, key=lambda each: each.score(objective), default=None)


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
