"""Verify an oracle on its whole grid, chunk by chunk."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from qlmm_qiskit import progress
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem.grid import Grid
from qlmm_qiskit.verification.findings import Fault, Findings
from qlmm_qiskit.verification.gates import Indices
from qlmm_qiskit.verification.inspector import Inspector

EVERY_CANDIDATE_UP_TO = 1 << 20
_SAMPLE_SIZE = 1 << 16
# A time register multiplies the lanes that each candidate takes.
_MOST_LANES = 1 << 24


@dataclass(frozen=True)
class Verification:
    """What running an oracle's gates showed."""

    checked: int
    """How many candidates were run: all, or else the grid's corners and an even spread."""
    candidates: int
    max_error: dict[str, float]
    """Each state's largest error, over the candidates checked and their steps up to the end."""
    objective_error: float
    faults: tuple[Fault, ...]
    """The first few of each kind, with the likeliest cause first."""
    gates: int
    """The gates of one oracle call, all of which ran for each candidate."""
    reference: str
    """How the true solutions were found."""
    _findings: Findings = field(repr=False, compare=False)

    @property
    def clean(self) -> bool:
        """Whether every qubit but the flag is restored, with no stray phase."""
        return not any(fault.kind in ("dirty", "phase") for fault in self.faults)

    @property
    def ok(self) -> bool:
        return not self.faults

    def as_dict(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        faults = [vars(fault) for fault in self.faults]
        return {"ok": self.ok, "clean": self.clean} | fields | {"faults": faults}


_verified: WeakKeyDictionary[Oracle, Verification] = WeakKeyDictionary()


def verify(oracle: Oracle, *, everything: bool = False) -> Verification:
    """Run the gates on every candidate up to 2^20, or with `everything` on any number."""
    grid = oracle.problem.model.grid
    most = min(EVERY_CANDIDATE_UP_TO, _MOST_LANES >> oracle.blocks.time_bits)
    whole = everything or grid.count <= most
    known = _verified.get(oracle)
    if known is None or (whole and known.checked < grid.count):
        progress.report("Compiling the gates")
        inspector = Inspector(oracle)
        chunks = _chunks(grid, inspector.chunk, None if whole else min(_SAMPLE_SIZE, most))
        known = _verified[oracle] = summary(inspector, _on_threads(inspector, chunks))
    return known


def summary(inspector: Inspector, findings: Findings) -> Verification:
    model = inspector.runner.oracle.problem.model
    names = (state.name for state in model.states)
    return Verification(
        checked=findings.checked,
        candidates=model.grid.count,
        max_error=dict(zip(names, findings.errors.tolist(), strict=True)),
        objective_error=findings.objective_error,
        faults=findings.faults,
        gates=inspector.runner.simulator.gates,
        reference=inspector.reference.description,
        _findings=findings,
    )


def _chunks(grid: Grid, size: int, sample: int | None) -> list[range | Indices]:
    """Every index, unless most of them name no candidate; then only a spread of those."""
    space = 1 << grid.bits
    if sample is None and space <= max(2 * grid.count, size):
        return [range(first, min(first + size, space)) for first in range(0, space, size)]
    spread = np.linspace(0, space - 1, 1021).astype(np.int64)
    indices = np.union1d(grid.sample(sample or grid.count), spread[~grid.valid(spread)])
    return [indices[first : first + size] for first in range(0, len(indices), size)]


def _on_threads(inspector: Inspector, chunks: list[range | Indices]) -> Findings:
    def inspect(chunk: range | Indices) -> Findings:
        return inspector.inspect(
            np.arange(chunk.start, chunk.stop) if isinstance(chunk, range) else chunk
        )

    parts = []
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
    try:
        progress.report("Verifying", 0, len(chunks))
        for part in pool.map(inspect, chunks):
            parts.append(part)
            progress.report("Verifying", len(parts), len(chunks))
    finally:
        pool.shutdown(cancel_futures=True)
    return Findings.joined(parts)
