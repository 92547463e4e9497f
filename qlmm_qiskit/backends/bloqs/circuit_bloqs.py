"""A circuit, and each definition in it, as a bloq that is decomposed only on demand."""

import math
from collections import Counter
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qualtran import Bloq, BloqBuilder, CBit, CompositeBloq, QBit, QUInt, Register, Side, Signature
from qualtran.bloqs.basic_gates import GlobalPhase
from qualtran.bloqs.bookkeeping import Join, Split
from qualtran.resource_counting import QubitCount

from qlmm_qiskit.backends.bloqs.leaf_bloqs import DISCARD, Step, leaf_steps
from qlmm_qiskit.backends.definitions import Definition, Hierarchy, Leaf, pick, register_groups
from qlmm_qiskit.circuit.measurements import CZ_IF, ERASE_X, Z_IF
from qlmm_qiskit.errors import InputError

_PARAMETERS = ("self", "bb", "bloq")
"""Qualtran passes registers by keyword to functions that have these."""


@dataclass
class _Outcomes:
    """What a part does with its classical bits. In Qualtran a bit has a wire only once measured."""

    needed: list[int] = field(default_factory=list)
    """Read before they are written, so their wires come in."""
    touched: set[int] = field(default_factory=set)
    held: set[int] = field(default_factory=set)
    """Their wires go out."""

    @classmethod
    def of(cls, leaf: Leaf) -> "_Outcomes":
        return cls([0] * (leaf.name in (Z_IF, CZ_IF)), {0}, set() if leaf.name == ERASE_X else {0})

    def follow(self, inner: "_Outcomes", bits: Sequence[int]) -> list[int]:
        """Take in a call on these bits. Gives those whose wires it overwrites."""
        needed, touched = pick(bits, inner.needed), set(pick(bits, [*inner.touched]))
        if any(bit in self.touched and bit not in self.held for bit in needed):
            raise InputError(
                "a correction reads the outcome of an erased AND, which Qualtran hides."
            )
        overwritten = sorted(touched.difference(needed) & self.held)
        self.needed += [bit for bit in needed if bit not in self.touched]
        self.touched |= touched
        self.held -= touched
        self.held.update(pick(bits, [*inner.held]))
        return overwritten


class BlockBloq(Bloq):
    """A definition on its qubits `q`. A qubit's wire is its number, and a bit's is ("bit", n)."""

    def __init__(self, definition: Definition, known: Mapping[Definition, "BlockBloq"]) -> None:
        self._definition, self._known, self._outcomes = definition, known, _Outcomes()
        self._callees = Counter(step.bloq for step in self._body(self._outcomes))

    def __repr__(self) -> str:
        return self._definition.name.removeprefix("qlmm_")

    __str__ = __repr__

    @cached_property
    def signature(self) -> Signature:
        registers = [
            Register("q", QBit(), (self._definition.width,)),
            Register("outcomes_in", CBit(), (len(self._outcomes.needed),), Side.LEFT),
            Register("outcomes_out", CBit(), (len(self._outcomes.held),), Side.RIGHT),
        ]
        return Signature(each for each in registers if each.shape[0])

    def build_call_graph(self, ssa: object) -> dict[Bloq, int]:
        return dict(self._callees)

    def my_static_costs(self, cost_key: Any) -> Any:
        # Its work qubits are all among its wires, so no decomposition is needed for this.
        return self._definition.width if isinstance(cost_key, QubitCount) else NotImplemented

    def decompose_bloq(self) -> CompositeBloq:
        builder, inputs = BloqBuilder.from_signature(self.signature)
        outer, live = _by_register(self.signature, self._wires()), dict[Hashable, Any]()
        _put(live, outer, inputs, Side.LEFT)
        for bloq, wires in self._steps():
            own = _by_register(bloq.signature, wires)
            _put(live, own, builder.add_d(bloq, **_take(live, own, Side.LEFT)), Side.RIGHT)
        return builder.finalize(**_take(live, outer, Side.RIGHT))

    def _wires(self) -> list[Hashable]:
        return [*range(self._definition.width), *_bits(self._passed())]

    def _passed(self) -> list[int]:
        return [*self._outcomes.needed, *sorted(self._outcomes.held)]

    def _steps(self) -> Iterator[Step]:
        return self._body(_Outcomes())

    def _body(self, outcomes: _Outcomes) -> Iterator[Step]:
        if phase := self._definition.phase:
            yield Step(GlobalPhase(exponent=phase / math.pi), [])
        for part, qubits, bits in self._definition.calls:
            if bits:
                inner = (
                    _Outcomes.of(part) if isinstance(part, Leaf) else self._known[part]._outcomes
                )
                yield from _discards(outcomes.follow(inner, bits))
            if isinstance(part, Leaf):
                yield from leaf_steps(part, qubits, *_bits(bits))
            else:
                bloq = self._known[part]
                yield Step(bloq, [*qubits, *_bits(pick(bits, bloq._passed()))])


class CircuitBloq(BlockBloq):
    """A quantum register is an unsigned integer, and a classical one gives what was measured."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        hierarchy, known = Hierarchy(circuit), dict[Definition, BlockBloq]()
        for definition in hierarchy.definitions:
            known[definition] = BlockBloq(definition, known)
        super().__init__(hierarchy.top, known)
        if self._outcomes.needed:
            raise InputError("a correction reads a classical bit that nothing has measured.")
        measured = {
            call.clbits[0]
            for call in hierarchy.top.calls
            if call.part.name == "measure" and call.clbits
        }
        self._measured = measured & self._outcomes.held
        self._qubits = _named("q", circuit.qregs, circuit.qubits, range(circuit.num_qubits))
        self._results = _named("c", circuit.cregs, circuit.clbits, self._measured)
        self._callees.update(step.bloq for step in (*self._opening(), *self._closing()))

    @cached_property
    def signature(self) -> Signature:
        quantum = [Register(name, _dtype(own)) for name, own in self._qubits.items()]
        classical = [
            Register(name, CBit(), (len(own),), Side.RIGHT) for name, own in self._results.items()
        ]
        return Signature(quantum + classical)

    def _wires(self) -> list[Hashable]:
        whole = [own if len(own) > 1 else own[0] for own in self._qubits.values()]
        return whole + _bits(bit for own in self._results.values() for bit in own)

    def _steps(self) -> Iterator[Step]:
        return chain(self._opening(), super()._steps(), self._closing())

    def _opening(self) -> Iterator[Step]:
        # Qualtran puts an integer's highest bit first.
        for own in self._qubits.values():
            if len(own) > 1:
                yield Step(Split(_dtype(own)), [own, *own[::-1]])

    def _closing(self) -> Iterator[Step]:
        yield from _discards(sorted(self._outcomes.held - self._measured))
        for own in self._qubits.values():
            if len(own) > 1:
                yield Step(Join(_dtype(own)), [*own[::-1], own])


def _named(
    letter: str, registers: list, bits: list, wanted: Container[int]
) -> dict[str, tuple[int, ...]]:
    """The numbers of each register's wanted bits."""
    named, start = {}, 0
    for name, members in register_groups(letter, registers, bits):
        while name in _PARAMETERS or name in named:
            name += "_"
        named[name] = tuple(n for n in range(start, start + len(members)) if n in wanted)
        start += len(members)
    return {name: own for name, own in named.items() if own}


def _dtype(qubits: Sequence[int]) -> Any:
    return QUInt(len(qubits)) if len(qubits) > 1 else QBit()


def _bits(numbers: Iterable[int]) -> list[Hashable]:
    return [("bit", number) for number in numbers]


def _discards(bits: Iterable[int]) -> Iterator[Step]:
    return (Step(DISCARD, [wire]) for wire in _bits(bits))


_Wires = list[tuple[Register, list[Hashable]]]


def _by_register(signature: Signature, wires: Sequence[Hashable]) -> _Wires:
    rest = iter(wires)
    return [(each, list(islice(rest, math.prod(each.shape)))) for each in signature]


def _take(live: dict[Hashable, Any], wires: _Wires, side: Side) -> dict[str, Any]:
    """The soquets for the registers on one side, which are used up."""
    return {
        register.name: np.array([live.pop(w) for w in own]) if register.shape else live.pop(*own)
        for register, own in wires
        if register.side & side
    }


def _put(live: dict[Hashable, Any], wires: _Wires, soquets: Mapping[str, Any], side: Side) -> None:
    for register, own in wires:
        if register.side & side:
            live.update(zip(own, np.ravel(soquets[register.name]), strict=True))
