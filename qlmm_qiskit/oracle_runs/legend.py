"""Read a circuit's counts as parameter values, from data that fits in a job record."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

import sympy
from pydantic import BaseModel, ConfigDict, Field

from qlmm_qiskit.problem.grid import Grid, Parameter, Scale


class Axis(BaseModel):
    """A swept parameter, or a block's port, in the next bits of an outcome."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    name: str
    count: Annotated[int, Field(ge=1)]
    start: float
    stop: float
    listed: tuple[float, ...] | None = None
    scale: Scale = "linear"


@dataclass(frozen=True)
class Outcome:
    """One reading of the candidate register, or of a block's ports."""

    bits: str
    values: dict[str, float] | None
    """None if it names no candidate."""
    count: int
    marked: bool
    """Whether the oracle marks it, or for a block, whether it is the right result."""


@dataclass(frozen=True)
class Samples:
    """What the shots showed. Until a device has finished, the measured fields are None."""

    backend: str
    shots: int
    counts: dict[str, int] | None
    """Keyed by bitstring with the highest qubit first, as in Qiskit."""
    outcomes: list[Outcome] | None
    """The most frequent first."""
    best: dict[str, float] | None
    """The most frequent candidate."""
    success: float | None
    """The share of shots that gave a marked outcome."""
    theory: float
    """That share without noise, and with endless shots."""
    guess: float
    """That share if every outcome were as likely."""
    threshold: float | None
    iterations: int | None
    notes: list[str]
    """How the circuit was chosen and run."""
    status: str = "done"
    job_id: str | None = None
    two_qubit_gates: int | None = None
    fidelity: float | None = None


class Legend(BaseModel):
    """All that is needed to read the counts, once the problem file is gone."""

    model_config = ConfigDict(frozen=True)

    kind: Literal["search", "block"]
    axes: Annotated[list[Axis], Field(min_length=1)]
    marked: list[int]
    """Whole outcomes, with any time register above the candidate's bits."""
    theory: float
    guess: float
    threshold: float | None = None
    iterations: int | None = None
    notes: list[str] = []

    def read(self, backend: str, shots: int, counts: Mapping[int, int] | None) -> Samples:
        outcomes = self._outcomes(counts) if counts else None
        marked = set(self.marked)
        return Samples(
            backend=backend,
            shots=shots,
            counts=dict(sorted((each.bits, each.count) for each in outcomes)) if outcomes else None,
            outcomes=outcomes,
            best=next((each.values for each in outcomes or () if each.values), None),
            success=sum(counts[key] for key in marked & counts.keys()) / shots if counts else None,
            theory=self.theory,
            guess=self.guess,
            threshold=self.threshold,
            iterations=self.iterations,
            notes=list(self.notes),
        )

    def _outcomes(self, counts: Mapping[int, int]) -> list[Outcome]:
        grid = Grid(tuple(Parameter(symbol=sympy.Symbol(a.name), **dict(a)) for a in self.axes))
        size = 1 << grid.bits
        marked = {each % size for each in self.marked}
        totals: Counter[int] = Counter()
        for outcome, count in sorted(counts.items()):
            totals[outcome % size] += count
        return [
            Outcome(f"{index:0{grid.bits}b}", self._values(grid, index), count, index in marked)
            for index, count in totals.most_common()
        ]

    def _values(self, grid: Grid, index: int) -> dict[str, float] | None:
        if not grid.valid(index)[0]:
            return None
        number = int if self.kind == "block" else float
        return {name: number(value) for name, value in grid.candidate(index).items()}
