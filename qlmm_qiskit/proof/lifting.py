"""Read what an oracle computes off the blocks that it lays, qubit by qubit."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from qlmm_qiskit.arithmetic import FixedLessThan, WithoutScratch
from qlmm_qiskit.circuit import Block, Composite, Netlist
from qlmm_qiskit.circuit.primitives import AND_LABEL, ERASE_LABEL, Primitive
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle.first_half import FirstHalf
from qlmm_qiskit.oracle.signature import Port, StateNote
from qlmm_qiskit.proof.block_rules import INVERSE_RULES, RULES
from qlmm_qiskit.proof.register_values import ZERO, Bit, Index, Program, Term
from qlmm_qiskit.proof.taylor_models import NoRule

Contents = tuple[Bit, ...]


class Lifted:
    """An oracle's results as nodes of a program; the objective and the states in their units."""

    def __init__(self, oracle: Oracle) -> None:
        model, design = oracle.problem.model, oracle.design
        if design.numbers != "fixed" or design.controlled:
            raise NoRule("a time register" if design.controlled else "floating-point numbers")
        # Checkpoints, measurements and leaner adders change no bit of the results.
        plain = replace(design, max_qubits=None, measured=False, spare=None)
        twin = oracle if plain == design else Oracle(oracle.problem, plain)
        half = FirstHalf(twin, None)
        self.program, self.times = Program(), design.times(model.start)
        self._held = [ZERO] * (sum(half.circuit.ports.values()) + half.circuit.work)
        self._done: dict[tuple[str, bool, Contents], Contents] = {}
        self._netlists: dict[str, Netlist] = {}
        qubits = iter(half.qubits(Port.CANDIDATE))
        for place, parameter in enumerate(model.grid.parameters):
            for bit in self.program.written(self.program.add(Index((), place)), parameter.bits):
                self._held[next(qubits)] = bit

        self.objective: int | None = None
        self.states: dict[int, dict[int, int]] = {}
        """For each state with an accuracy, by step."""
        operations, done = iter(half.circuit.operations), 0
        for subject, position, where in half.notes:
            for part, wires in islice(operations, position - done):
                self._apply(part, wires)
            done = position
            if isinstance(subject, StateNote) and model.states[subject.state].accuracy:
                value = self._decoded(design.formats[subject.state].register(""), where)
                self.states.setdefault(subject.state, {})[subject.step] = value
            elif subject is Port.VALUE and twin.blocks.objective:
                self.objective = self._decoded(twin.blocks.objective.register, where)
        for part, wires in operations:
            self._apply(part, wires)
        self.marked = self.program.truth(self._held[half.qubits(Port.FLAG)[0]])
        """The flag, with no threshold."""
        del self._held, self._done, self._netlists

    def _decoded(self, register: Register, qubits: Sequence[int]) -> int:
        word = self.program.read([self._held[each] for each in qubits], register.format.signed)
        unit, offset = register.unit, register.offset
        return self.program.total([Term(unit, unit, (word,)), Term(offset, offset)])

    def _apply(self, part: Any, wires: Sequence[int]) -> None:
        if isinstance(part, Primitive):
            self._gate(part.name, wires)
            return
        forward = part.inverse() if part.kind == "inverse" else part
        if type(forward) in RULES:
            self._by_rule(forward, forward is not part, wires)
        elif _is_only_wiring(forward):
            if part.name not in self._netlists:
                self._netlists[part.name] = part.netlist()
            for inner, own in self._netlists[part.name].operations:
                self._apply(inner, [wires[each] for each in own])
        else:
            raise NoRule(f"the block {forward.kind}")

    def _gate(self, name: str, wires: Sequence[int]) -> None:
        held = self._held
        if name in ("x", "cx", "ccx", AND_LABEL, ERASE_LABEL):
            held[wires[-1]] ^= self.program.all_of(held[each] for each in wires[:-1])
        elif name == "swap":
            held[wires[0]], held[wires[1]] = held[wires[1]], held[wires[0]]
        else:
            raise NoRule(f"the gate {name} outside an arithmetic block")

    def _by_rule(self, block: Block, backwards: bool, wires: Sequence[int]) -> None:
        """A block permutes the basis states, so its inverse gives back its inputs."""
        width = sum(block.ports.values())
        if any(self._held[each] for each in wires[width:]):
            raise NoRule(f"the block {block.kind} on work qubits that may not be zero")
        before = tuple(self._held[each] for each in wires[:width])
        after = self._done.get((block.name, backwards, before))
        if after is None:
            rule = (INVERSE_RULES if backwards else RULES).get(type(block))
            if rule is None:
                raise NoRule(f"the block {block.kind}, run backwards on other values")
            bits = iter(before)
            ports = {name: list(islice(bits, count)) for name, count in block.ports.items()}
            changed = rule(block, self.program, ports)
            after = tuple(bit for name in ports for bit in changed.get(name, ports[name]))
            self._done[block.name, backwards, before] = after
        self._done[block.name, not backwards, after] = before
        for wire, bit in zip(wires, after, strict=False):
            self._held[wire] = bit


def _is_only_wiring(block: Block) -> bool:
    """Any block could be followed gate by gate, but arithmetic that is would enclose nothing."""
    arithmetic = type(block).__module__.startswith("qlmm_qiskit.arithmetic")
    return isinstance(block, WithoutScratch | FixedLessThan) or (
        isinstance(block, Composite) and not arithmetic
    )
