"""Read a circuit's counts as parameter values, from data that fits in a job record."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

import sympy
from pydantic import BaseModel, ConfigDict, Field

from qlmm_qiskit.problem.grid import Candidate, Grid, Parameter, Scale


class Axis(BaseModel):
    """A swept parameter, or a block's port, in the next bits of an outcome."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    name: str
    count: Annotated[int, Field(ge=1)]
    start: float
    stop: float
    listed: tuple[float, ...] | None = None
    scale: Scale = "linear"
    piece_of: str | None = None


@dataclass(frozen=True)
class Outcome:
    """One reading of the candidate register, or of a block's ports."""

    bits: str
    values: Candidate | None
    """None if it names no candidate."""
    count: int
    marked: bool
    """Whether the oracle marks it, or for a block, whether it is the right result."""
    clean_count: int | None = None
    """Those of its shots in which every work qubit read zero."""


@dataclass(frozen=True)
class Samples:
    """What the shots showed. Until a device has finished, the measured fields are None."""

    backend: str
    shots: int
    counts: dict[str, int] | None
    """Keyed by bitstring with the highest qubit first, as in Qiskit."""
    outcomes: list[Outcome] | None
    """The most frequent first."""
    best: Candidate | None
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
    clean_shots: int | None = None
    """The shots in which every work qubit read zero; None if those were not measured."""
    success_when_clean: float | None = None
    """The share of the clean shots that gave a marked outcome; None if there is none."""
    clean_counts: dict[str, int] | None = None
    tag: str | None = None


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

    def read(
        self,
        backend: str,
        shots: int,
        counts: Mapping[int, int] | None,
        clean: Mapping[int, int] | None = None,
    ) -> Samples:
        outcomes = self._outcomes(counts, clean) if counts else None
        clean_counts = sorted((o.bits, o.clean_count) for o in outcomes or () if o.clean_count)
        return Samples(
            backend=backend,
            shots=sum(counts.values()) if counts else shots,
            counts=dict(sorted((each.bits, each.count) for each in outcomes)) if outcomes else None,
            outcomes=outcomes,
            best=next((each.values for each in outcomes or () if each.values), None),
            success=self._success(counts),
            theory=self.theory,
            guess=self.guess,
            threshold=self.threshold,
            iterations=self.iterations,
            notes=list(self.notes),
            clean_shots=None if clean is None else sum(clean.values()),
            success_when_clean=self._success(clean),
            clean_counts=None if clean is None else dict(clean_counts),
        )

    def _success(self, counts: Mapping[int, int] | None) -> float | None:
        if not counts:
            return None
        return sum(counts[key] for key in counts.keys() & self.marked) / sum(counts.values())

    def _outcomes(
        self, counts: Mapping[int, int], clean: Mapping[int, int] | None
    ) -> list[Outcome]:
        grid = Grid(tuple(Parameter(symbol=sympy.Symbol(a.name), **dict(a)) for a in self.axes))
        size = 1 << grid.bits
        marked = {each % size for each in self.marked}
        totals, clean_totals = Counter[int](), Counter[int]()
        for outcome, count in sorted(counts.items()):
            totals[outcome % size] += count
            clean_totals[outcome % size] += (clean or {}).get(outcome, 0)
        return [
            Outcome(
                bits=f"{index:0{grid.bits}b}",
                values=self._values(grid, index),
                count=count,
                marked=index in marked,
                clean_count=None if clean is None else clean_totals[index],
            )
            for index, count in totals.most_common()
        ]

    def _values(self, grid: Grid, index: int) -> Candidate | None:
        if not grid.valid(index)[0]:
            return None
        if self.kind == "block":
            ports = zip(self.axes, grid.values(index)[:, 0], strict=True)
            return {axis.name: int(value) for axis, value in ports}
        return grid.candidate(index)
