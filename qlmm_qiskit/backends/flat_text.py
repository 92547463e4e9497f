"""Stream a hierarchy as text with a line for every use, for formats that cannot nest it."""

from collections.abc import Callable, Iterator, Sequence

from qlmm_qiskit.backends.definitions import Call, Definition, Leaf, pick

Spelling = Callable[[Leaf | Definition, Sequence[str], Sequence[str]], str | None]
"""Whole lines for a part on named qubits and bits, or None for a definition to be opened."""

_TEMPLATE_LEAVES = 5000
_OPEN, _CLOSE = "\0", "\1"


class FlatText:
    """A short definition is spelled once, as a template for the names of its wires."""

    def __init__(self, spell: Spelling) -> None:
        self._spell = spell
        self._templates: dict[Definition, str] = {}
        self._sizes: dict[Definition, int] = {}

    def chunks(
        self, definition: Definition, qubits: Sequence[str], bits: Sequence[str]
    ) -> Iterator[str]:
        for part, its_qubits, its_bits in definition.calls:
            wires = pick(qubits, its_qubits), pick(bits, its_bits)
            if (text := self._spell(part, *wires)) is not None:
                yield text
            elif isinstance(part, Definition) and part.leaves.total() <= _TEMPLATE_LEAVES:
                yield self._template(part, len(its_bits)).format(*wires[0], *wires[1])
            elif isinstance(part, Definition):
                yield from self.chunks(part, *wires)

    def size(self, definition: Definition, qubit: str, bit: str) -> int:
        """The characters, if every qubit and bit had these names."""

        def of_call(call: Call) -> int:
            text = self._spell(call.part, [qubit] * len(call.qubits), [bit] * len(call.clbits))
            if text is None and isinstance(call.part, Definition):
                return self.size(call.part, qubit, bit)
            return len(text or "")

        if definition not in self._sizes:
            self._sizes[definition] = sum(map(of_call, definition.calls))
        return self._sizes[definition]

    def _template(self, definition: Definition, bits: int) -> str:
        if definition not in self._templates:
            fields = [f"{_OPEN}{index}{_CLOSE}" for index in range(definition.width + bits)]
            width = definition.width
            text = "".join(self.chunks(definition, fields[:width], fields[width:]))
            braces = {"{": "{{", "}": "}}", _OPEN: "{", _CLOSE: "}"}
            self._templates[definition] = text.translate(str.maketrans(braces))
        return self._templates[definition]
