"""A compiled oracle: the one circuit that is simulated, counted and exported."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

from qiskit.circuit import AncillaRegister, QuantumCircuit, QuantumRegister

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle.assembly import assemble
from qlmm_qiskit.oracle.blocks import Blocks
from qlmm_qiskit.oracle.design_record import Design
from qlmm_qiskit.oracle.footprint import Footprint
from qlmm_qiskit.problem import Problem


@dataclass(frozen=True)
class Provenance:
    """How a design came about."""

    status: Literal["optimal", "feasible", "pinned"] = "pinned"
    gap: float | None = None
    """How far above the solver's proved bound the design's objective is, as a share of it."""
    sampling: str = ""
    """Which candidates' solutions gave the ranges."""
    local_error: float | None = None
    """The paper's ε that the design meets."""


@dataclass(frozen=True)
class Layout:
    """An oracle's circuit, and where in it things are."""

    circuit: QuantumCircuit
    parts: list[str]
    """The part that each instruction belongs to."""
    notes: list[tuple[Any, int, tuple[int, ...]]] = field(repr=False)
    """Registers worth reading on the way: a key, the instructions before it, and its qubits."""

    def qubits(self, register: str) -> tuple[int, ...]:
        """The indices of a register's qubits; none if the circuit has no such register."""
        found = [each for each in self.circuit.qregs if each.name == register]
        return tuple(self.circuit.find_bit(qubit).index for each in found for qubit in each)


class Oracle:
    """A problem compiled with a design. Get one from `compile_oracle`."""

    def __init__(
        self, problem: Problem, design: Design, provenance: Provenance | None = None
    ) -> None:
        self.problem, self.design = problem, design
        self.provenance = provenance or Provenance()
        self.blocks = Blocks(problem.model, design)
        self.footprint = Footprint(self.blocks)

    @property
    def num_qubits(self) -> int:
        """The width of the bit oracle."""
        return self.footprint.widths.qubits

    def circuit(self, threshold: float | None = None, *, phase: bool = False) -> QuantumCircuit:
        """|candidate>|flag>|0> -> |candidate>|flag xor marked>|0>; with `phase`, a sign instead.

        A candidate is marked if it is feasible and its objective is strictly better than the
        threshold; with no threshold, if it is feasible.
        """
        return self.layout(threshold, phase=phase).circuit

    def candidate(self, index: int) -> dict[str, float] | None:
        """The parameters that a measured integer names, or None if it names no candidate."""
        grid = self.problem.model.grid
        index %= 1 << grid.bits
        return grid.candidate(index) if grid.valid(index)[0] else None

    def pinned_problem(self) -> Problem:
        """The problem with every choice pinned, which compiles to this very circuit."""
        table = self.design.pins(self.problem.model)
        return self.problem.replacing_design(table | {"objective": self.problem.pins.objective})

    def layout(self, threshold: float | None = None, *, phase: bool = False) -> Layout:
        if threshold is not None and self.blocks.objective is None:
            raise InputError("threshold: the goal has no objective to compare. Leave it out.")
        if threshold is not None and math.isnan(threshold):
            raise InputError("threshold: nan is not a number. Give a number, or leave it out.")
        netlist = assemble(self.blocks, self.footprint, self.blocks.limit(threshold), phase)
        registers = [QuantumRegister(bits, name) for name, bits in netlist.ports.items()]
        work = AncillaRegister(netlist.work, "work")
        circuit = netlist.write_to(QuantumCircuit(*registers, work, name="qlmm_oracle"))

        starts: dict[int, Hashable] = {}
        notes = []
        for key, position, qubits in netlist.notes:
            assert isinstance(key, tuple)
            if key[0] == "part":
                starts[position] = key[1]
            else:
                notes.append((key, position, qubits))
        parts = ["start-up"]
        for position in range(len(netlist.operations)):
            parts.append(str(starts.get(position, parts[-1])))
        return Layout(circuit, parts[1:], notes)
