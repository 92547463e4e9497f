"""The measured forms of a block, which are shared and immutable as the block is.

An AND is erased by a measurement and a correction (Gidney, arXiv:1709.06648). Temporaries are
measured too, but their signs can be put right only when their values are there again. So a block
has a form for each pass of a computation that is later undone.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any, Literal, TypeVar, cast

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from qlmm_qiskit.circuit.block import Block
from qlmm_qiskit.circuit.composite import cost_of
from qlmm_qiskit.circuit.cost import Cost
from qlmm_qiskit.circuit.measured_block import Measured
from qlmm_qiskit.circuit.measurements import ERASE_X, FEEDBACK, MEASURE_X, Z_IF, outcome_register
from qlmm_qiskit.circuit.netlist import RELEASE, TAKE, Bracket, Netlist, Note, Section, place_qubits
from qlmm_qiskit.circuit.primitives import ERASE_LABEL, Primitive
from qlmm_qiskit.circuit.script import FIRST_KEPT_BIT, Script, kept_bits

Pass = Literal["alone", "first", "again", "back"]
"""`alone` leaves nothing to correct. `first` measures its temporaries away; `again` corrects them
and measures them once more; `back` corrects them and undoes the block."""

_ERASE, _MEASURE, _CORRECT = Primitive(ERASE_X), Primitive(MEASURE_X), Primitive(Z_IF)
_AT_ONCE = (0,)
_Qubit = TypeVar("_Qubit")


def measured(block: Block, role: Pass = "alone", spare: int | None = None) -> Block | Measured:
    """The block in one pass, on at most `spare` work qubits; a gate if nothing is measured."""
    if role != "alone" and not kept_bits(block):
        return measured(block.inverse() if role == "back" else block, "alone", spare)
    spare = block.work if spare is None else max(min(spare, block.most_work), block.least_work)
    if (role, spare) not in block.variants:
        forms = [_form(block, role, spare)]
        forms += [measured(twin, role, spare) for twin in block.twins if twin.least_work <= spare]
        block.variants[role, spare] = min(forms, key=lambda form: form.counts.toffoli)
    return block.variants[role, spare]


def _form(block: Block, role: Pass, spare: int) -> Block | Measured:
    if block.outline is None:
        return _closed_form(block.within(spare), role)
    replay = _replayed(block.outline, role, spare)
    if not replay.bits:
        return block.within(spare)

    @cache
    def lay() -> Netlist:
        assert block.script
        return _replayed(block.script, role, spare).finish()

    def variant() -> object:
        return ([part.name for part, _ in lay().operations], lay().outcomes), spare

    laid = replay.laid
    return Measured(
        block, laid.work, replay.bits, laid.counts, lay, variant, lambda: cost_of(lay())
    )


def _replayed(script: Script, role: Pass, spare: int) -> Replay:
    replay, whole = Replay(script, spare), range(len(script.entries))
    if role in ("again", "back"):
        replay.owed.update(script.windows)
    if role == "back":
        replay.backward(whole)
    else:
        replay.forward(whole, defer=role != "alone")
    return replay


def _closed_form(block: Block, role: Pass) -> Block | Measured:
    """For a block that states its cost, so that no gate is laid until it is asked for."""
    erasure = None if role == "alone" else block.erasure
    if not (erasure or block.counts.erasable):
        return block
    bits = FIRST_KEPT_BIT + (erasure.bits if erasure else 0)
    undoing = erasure if role == "back" else None

    def lay() -> Netlist:
        netlist = undoing.wiring().finish() if undoing else block.netlist()
        operations = [_in_place(part, qubits) for part, qubits in netlist.operations]
        outcomes: list[Sequence[int]] = [_AT_ONCE * _measures(part) for part, _ in operations]
        for bit, position, _ in netlist.notes if undoing else ():
            outcomes[position] = (FIRST_KEPT_BIT + cast(int, bit),)
        return Netlist(netlist.ports, block.work, operations, [], outcomes, bits)

    toffoli, erased, phases, depth = undoing.cost if undoing else block.cost
    cost = Cost(toffoli - erased, 0, phases, depth + erased)
    counts, variant = cost._replace(depth=0), (bits, bool(undoing))
    return Measured(block, block.work, bits, counts, lay, lambda: variant, lambda: cost)


def _in_place(part: Any, qubits: tuple[_Qubit, ...]) -> tuple[Any, tuple[_Qubit, ...]]:
    """The measured form of a gate that is already placed; it may leave work qubits out."""
    form = alone(part)
    return form, qubits[: getattr(form, "num_qubits", None)]


def alone(part: Any, spare: int | None = None) -> Any:
    """A primitive or a block, with its ANDs erased by measurement."""
    if isinstance(part, Primitive):
        return _ERASE if part.name == ERASE_LABEL else part
    return measured(part, "alone", spare)


def _measures(part: Any) -> bool:
    return part is _ERASE or type(part) is Measured


def measured_circuit(circuit: QuantumCircuit) -> QuantumCircuit:
    """A circuit of blocks, with every AND erased by measurement, in one more classical bit."""
    result = circuit.copy_empty_like()
    result.add_register(outcome_register(1, circuit))
    for instruction in circuit.data:
        gate, qubits = instruction.operation, instruction.qubits
        if isinstance(gate, Block):
            gate, qubits = _in_place(gate, qubits)
        elif (gate.name, instruction.label) == ("ccx", ERASE_LABEL):
            gate = FEEDBACK[ERASE_X]
        clbits = instruction.clbits or result.clbits[-1:] * gate.num_clbits
        result._append(CircuitInstruction(gate, qubits, clbits))
    return result


class Replay:
    """Lays stretches of a script forwards and backwards, and knows what is yet to be corrected."""

    def __init__(self, script: Script, spare: int) -> None:
        self._script, self._spare, self._held = script, spare, 0
        self._entries: Section = []
        self._outcomes: list[Sequence[int]] = []
        self.owed: set[Hashable] = set()
        """The entries, and the caller's own keys, whose outcomes await their corrections."""

    def forward(
        self, span: range, *, defer: bool = True, notes: bool = False, lasting: bool = True
    ) -> None:
        place = span.start
        while place < span.stop:
            part, qubits = self._script.entries[place]
            if not lasting and place in self._script.lasting:
                place = self._script.lasting[place][-1]
            elif defer and (clearing := self._script.clearings.get(place)):
                self.measure(place, clearing.qubits, self._script.windows.get(place, ()))
                place = clearing.entries[-1]
            elif defer and place in self._script.windows:
                self._defer(part, qubits, place, "again" if place in self.owed else "first")
                self.owed.add(place)
            elif isinstance(part, Note):
                if notes:
                    self.note(part.key, qubits)
            elif not isinstance(part, Bracket):
                self._lay(part, qubits)
            place += 1

    def backward(self, span: range) -> None:
        place = span.stop - 1
        while place >= span.start:
            part, qubits = self._script.entries[place]
            if clearing := self._script.clearings.get(place):
                place = clearing.entries.start
                self.forward(clearing.filling, lasting=False)
                self.correct(place, clearing.qubits, self._script.windows.get(place, ()))
            elif place in self._script.windows:
                self._defer(part, qubits, place, "back")
                self.owed.remove(place)
            elif isinstance(part, str):
                self._lay(RELEASE if part == TAKE else TAKE, qubits)
            elif not isinstance(part, Note | Bracket):
                self._lay(part.inverse(), qubits)
            place -= 1

    def measure(self, key: Hashable, qubits: Sequence[int], bits: Sequence[int]) -> None:
        """Measure qubits away; an earlier outcome for the same values is corrected first."""
        self.correct(key, qubits, bits)
        self._each(_MEASURE, qubits, bits)
        self._lay(RELEASE, tuple(qubits))
        self.owed.add(key)

    def correct(self, key: Hashable, qubits: Sequence[int], bits: Sequence[int]) -> None:
        if key in self.owed:
            self._each(_CORRECT, qubits, bits)
            self.owed.remove(key)

    def note(self, key: Hashable, qubits: tuple[int, ...] = ()) -> None:
        self._entries.append((Note(key), qubits))

    @property
    def laid(self) -> Script:
        return Script(self._script.registers, self._entries)

    @property
    def bits(self) -> int:
        return max([bits[-1] + 1 for bits in self._outcomes if bits], default=0)

    def finish(self) -> Netlist:
        netlist = place_qubits(self._script.registers, self._entries)
        netlist.bits, netlist.outcomes = self.bits, self._outcomes
        return netlist

    def _each(self, primitive: Primitive, qubits: Sequence[int], bits: Sequence[int]) -> None:
        self._entries += [(primitive, (qubit,)) for qubit in qubits]
        self._outcomes += [(bit,) for bit in bits]

    def _defer(self, block: Block, qubits: tuple[int, ...], place: int, role: Pass) -> None:
        self._entries.append((measured(block, role, self._spare - self._held), qubits))
        self._outcomes.append((*_AT_ONCE, *self._script.windows[place]))

    def _lay(self, part: Any, qubits: tuple[int, ...]) -> None:
        if isinstance(part, str):
            self._held += self._script.change_in_held(part, qubits)
        else:
            part = alone(part, self._spare - self._held)
            self._outcomes.append(_AT_ONCE * _measures(part))
        self._entries.append((part, qubits))
