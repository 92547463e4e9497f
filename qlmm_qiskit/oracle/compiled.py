"""A compiled oracle: the one circuit that is simulated, counted and exported."""

import math
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from importlib import metadata
from typing import Literal

from qiskit.circuit import AncillaRegister, QuantumCircuit, QuantumRegister

from qlmm_qiskit.circuit import Block, Netlist
from qlmm_qiskit.circuit.fingerprint import fingerprint
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.expressions.ranges import Measure, Ranges
from qlmm_qiskit.oracle.blocks import Blocks
from qlmm_qiskit.oracle.design_record import Design
from qlmm_qiskit.oracle.fitting import footprint_of
from qlmm_qiskit.oracle.goal.objective import Limit
from qlmm_qiskit.oracle.signature import (
    Note,
    Part,
    Port,
    StateNote,
)
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.problem.pinning import problem_digests
from qlmm_qiskit.problem.pins import Built
from qlmm_qiskit.recurrence.text import as_text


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
    reference: str = ""
    """How the true solutions were found."""
    checked: int = 0
    """On how many candidates the gates passed while they were designed."""
    unsettled: tuple[str, ...] = ()
    """What the hunt for candidates unlike the sample could not rule out."""


@dataclass(frozen=True)
class Layout:
    """An oracle's circuit, and where in it things are."""

    circuit: QuantumCircuit
    parts: list[str]
    """The part that each instruction belongs to."""
    notes: list[Note] = field(repr=False)

    def qubits(self, register: str) -> tuple[int, ...]:
        """The indices of a register's qubits; none if the circuit has no such register."""
        found = [each for each in self.circuit.qregs if each.name == register]
        return tuple(self.circuit.find_bit(qubit).index for each in found for qubit in each)


class Oracle:
    """A problem compiled with a design. Get one from `compile_oracle`."""

    def __init__(
        self,
        problem: Problem,
        design: Design,
        provenance: Provenance | None = None,
        *,
        measure: Measure | None = None,
    ) -> None:
        """Only while a design is being completed does a `measure` supply its ranges."""
        ranges = Ranges({} if measure else dict(design.ranges), measure)
        self.blocks = Blocks(problem.model, design, ranges)
        self.footprint = footprint_of(self.blocks, design.spare)
        self.problem, self.design = problem, replace(design, ranges=tuple(ranges.known.items()))
        self.provenance = provenance or Provenance()

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the gates of `circuit()`."""
        return fingerprint(self.circuit())

    @property
    def num_qubits(self) -> int:
        """The width of the bit oracle."""
        return self.footprint.widths.qubits

    def circuit(
        self, threshold: float | None = None, *, phase: bool = False, escaped: bool = False
    ) -> QuantumCircuit:
        """|candidate>|flag>|0> -> |candidate>|flag xor marked>|0>; with `phase`, a sign instead.

        A candidate is marked if it is feasible and its objective is strictly better than the
        threshold; with no threshold, if it is feasible. With `escaped`, those that the guard has
        ruled out are marked instead.
        """
        return self.layout(threshold, phase=phase, escaped=escaped).circuit

    def recurrence(self) -> str:
        """What the gates compute before any rounding, step by step, as text."""
        return as_text(self.blocks.recurrence)

    def candidate(self, index: int) -> dict[str, float | list[float]] | None:
        """The parameters that a measured integer names, or None if it names no candidate."""
        grid = self.problem.model.grid
        index %= 1 << grid.bits
        return grid.candidate(index) if grid.valid(index)[0] else None

    def pinned_problem(self) -> Problem:
        """The problem with every choice pinned, which compiles to this very circuit."""
        table = self.design.pins(self.problem.model)
        table |= {"prove": True} if self.problem.document.get("design", {}).get("prove") else {}
        built: dict[str, object]
        built = {"version": metadata.version("qlmm-qiskit"), "fingerprint": self.fingerprint}
        built["problem"] = problem_digests(self.problem.document)
        built |= {
            key: each for key, each in asdict(self.provenance).items() if key in Built.model_fields
        }
        return self.problem.replacing_design(
            {"objective": self.problem.pins.objective, "built": built} | table
        )

    def layout(
        self, threshold: float | None = None, *, phase: bool = False, escaped: bool = False
    ) -> Layout:
        if threshold is not None and self.blocks.objective is None:
            raise InputError("threshold: the goal has no objective to compare. Leave it out.")
        if threshold is not None and math.isnan(threshold):
            raise InputError("threshold: nan is not a number. Give a number, or leave it out.")
        if escaped and threshold is not None:
            raise InputError("threshold: the escaped candidates have no objective. Leave it out.")
        if escaped and not self.design.guarded:
            raise InputError("escaped: this oracle has no guard. Compile it with guard=True.")
        limit = self.blocks.limit(threshold)
        mark = self.blocks.mark_escaped(phase) if escaped else self.blocks.mark(limit, phase)
        return self._laid(limit, mark)

    def layout_with_threshold_register(self, *, phase: bool = False) -> Layout:
        """It marks what is better than the content of `threshold`, read as the objective is."""
        if self.blocks.objective is None:
            raise InputError("goal: there is no objective. Give `minimize` or `maximize`.")
        return self._laid(Port.THRESHOLD, self.blocks.mark(Port.THRESHOLD, phase))

    def _laid(self, limit: Limit | None, mark: Block) -> Layout:
        netlist = self.footprint.netlist(limit, mark)
        registers = [QuantumRegister(bits, name) for name, bits in netlist.ports.items()]
        work = AncillaRegister(netlist.work, "work")
        circuit = netlist.write_to(QuantumCircuit(*registers, work, name="qlmm_oracle"))

        starts = {position: key for key, position, _ in netlist.notes if isinstance(key, Part)}
        parts = [Part.START_UP]
        for position in range(len(netlist.operations)):
            parts.append(starts.get(position, parts[-1]))
        return Layout(circuit, [part.value for part in parts[1:]], readings_in(netlist))


def readings_in(netlist: Netlist) -> list[Note]:
    return [
        Note(key, at, held) for key, at, held in netlist.notes if isinstance(key, StateNote | Port)
    ]
