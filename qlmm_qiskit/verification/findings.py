"""What verifying some candidates found, in a form that adds up over chunks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Kind = Literal[
    "dirty", "phase", "mark", "overflow", "precondition", "accuracy", "decision", "objective"
]

# Causes come before their effects.
_ORDER = ("dirty", "phase", "mark", "overflow", "precondition", "accuracy", "decision", "objective")
_KEPT_OF_A_KIND = 4


@dataclass(frozen=True)
class Fault:
    """One way in which the oracle is wrong; `index` is the content of the candidate register."""

    kind: Kind
    message: str
    index: int
    step: int | None = None
    state: str | None = None

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Findings:
    checked: int
    faults: tuple[Fault, ...]
    errors: NDArray[np.float64]
    """Each state's largest error. An error that was never measured is NaN."""
    objective_error: float
    feasible: NDArray[np.int64]
    """The sorted contents of the search register that the gates find feasible."""
    scores: NDArray[np.int64]
    """Their scores as the gates compute them; lower is better."""

    @staticmethod
    def joined(parts: Sequence[Findings]) -> Findings:
        """The same, in whatever order the parts come."""
        feasible = np.concatenate([part.feasible for part in parts])
        order = np.argsort(feasible, kind="stable")
        return Findings(
            sum(part.checked for part in parts),
            first_faults([fault for part in parts for fault in part.faults]),
            np.fmax.reduce([part.errors for part in parts]),
            float(np.fmax.reduce([part.objective_error for part in parts])),
            feasible[order],
            np.concatenate([part.scores for part in parts])[order],
        )


def first_faults(faults: Sequence[Fault]) -> tuple[Fault, ...]:
    """A few of each kind, with the likeliest cause first."""

    def rank(fault: Fault) -> tuple[int, int, int]:
        kind = "overflow" if fault.kind == "precondition" else fault.kind
        return _ORDER.index(kind), fault.step or 0, fault.index

    seen: Counter[str] = Counter()
    kept = []
    for fault in sorted(faults, key=rank):
        seen[fault.kind] += 1
        if seen[fault.kind] <= _KEPT_OF_A_KIND:
            kept.append(fault)
    return tuple(kept)
