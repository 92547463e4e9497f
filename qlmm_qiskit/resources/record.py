"""What a circuit costs."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Resources:
    """The cost of a circuit lowered to `basis`, or of one part of it."""

    qubits: int
    """The circuit's width; for a part, the qubits that its instructions name."""
    gates: int
    gates_by_kind: dict[str, int]
    toffoli: int
    """CCX and CSWAP gates."""
    rotations: int
    """The other gates that are not Clifford: P off the multiples of π/2, CP off those of π."""
    t_count: int
    """7 a Toffoli, 1 a P(π/4), 3 a CP(π/2); a finer P is one synthesis, a finer CP three."""
    synthesis_error: float
    """The error allowed to each synthesised rotation."""
    depth: int
    toffoli_with_measurement: int
    """Toffolis as written, whatever the basis, less those that a measurement can replace."""
    t_count_with_measurement: int
    """T gates as written, with 4 for a Toffoli that makes an AND and 0 for one that erases it."""
    basis: tuple[str, ...]
    measurements: int = 0
    """Qubits measured in the X basis."""
    reaction_depth: int | None = None
    """Measurements in a row that each await the one before; for a whole circuit that measures."""
    synthesised: int = 0
    """The Z rotations that T gates only approximate."""
    parts: dict[str, Resources] = field(default_factory=dict)
    """Each part counted alone. Counts add up to the whole; depths overlap, so they need not."""

    def as_dict(self) -> dict[str, Any]:
        """The same fields in JSON's types."""
        return vars(self) | {
            "gates_by_kind": dict(self.gates_by_kind),
            "basis": list(self.basis),
            "parts": {name: part.as_dict() for name, part in self.parts.items()},
        }
