"""Verify an oracle on its whole grid, batch by batch."""

import math
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal
from weakref import WeakKeyDictionary

from qlmm_qiskit import cluster, progress, store
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Design, Oracle
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.problem.pins import WHOLLY_VERIFIED
from qlmm_qiskit.proof import Proof, prove
from qlmm_qiskit.reference import hunt_for
from qlmm_qiskit.reference.hunt.deciding import deciding_for, unsettled_in
from qlmm_qiskit.verification.batches import Batches
from qlmm_qiskit.verification.findings import Fault, Findings
from qlmm_qiskit.verification.gate_search import best_marked
from qlmm_qiskit.verification.inspector import Inspector, keep_freed_memory
from qlmm_qiskit.verification.tally import Tally

if TYPE_CHECKING:
    from distributed import Client

_SAMPLE_SIZE = 1 << 16
# A time register multiplies the lanes that each candidate takes. No search is simulated on more.
_MOST_LANES = 1 << 24
_SECONDS_BETWEEN_RECORDS = 2.0

Assurance = Literal["exhaustive", "proved", "sampled"]
"""What a verdict rests on: running every candidate, a bound over the grid, or running some."""


@dataclass(frozen=True)
class Verification:
    """What running an oracle's gates showed."""

    checked: int
    """How many candidates were run: all, or else the corners, an even spread and any witnesses."""
    candidates: int
    assurance: Assurance
    max_error: dict[str, float | None]
    """Each state's largest error, over the candidates checked and their steps up to the end."""
    objective_error: float | None
    """The largest among the candidates that the gates find feasible; None if none was compared."""
    faults: tuple[Fault, ...]
    """The first few of each kind, with the likeliest cause first."""
    gates: int
    """The gates of one oracle call, all of which ran for each candidate."""
    reference: str
    """How the true solutions were found."""
    unsettled: tuple[str, ...]
    """What the hunt could not rule out among the candidates that were not run."""
    miss_probability: float | None
    """The chance that a wrong correction of a measurement went unseen on a candidate that was run.

    It is None for a unitary oracle, and else zero, since a run covers all outcomes at once.
    """
    _tally: Tally = field(repr=False, compare=False)
    proof: Proof | None = None
    """Only with `prove = true`. If it closes and no run has a fault, the assurance is `proved`."""

    @property
    def _findings(self) -> Findings:
        return self._tally.findings()

    @property
    def clean(self) -> bool:
        """Whether every qubit but the flag is restored, with no stray phase."""
        return not any(fault.kind in ("dirty", "phase") for fault in self.faults)

    @property
    def ok(self) -> bool:
        return not self.faults

    def as_dict(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        fields["proof"] = self.proof and self.proof.as_dict()
        faults = [vars(fault) for fault in self.faults]
        return {"ok": self.ok, "clean": self.clean} | fields | {"faults": faults}


_verified: WeakKeyDictionary[Oracle, Verification] = WeakKeyDictionary()


def verify(
    oracle: Oracle, *, everything: bool = False, scheduler: cluster.Scheduler = None
) -> Verification:
    """Run the gates on every candidate up to 2^20, or with `everything` on any number.

    They run on this process's threads, or on the Dask cluster whose address or client is
    `scheduler`. A run that was interrupted goes on from where it stopped.
    """
    grid = oracle.problem.model.grid
    most = min(WHOLLY_VERIFIED, _MOST_LANES >> oracle.blocks.time_bits)
    whole = everything or grid.count <= most
    known = _verified.get(oracle)
    if known is None or scheduler is not None or (whole and known.checked < grid.count):
        with cluster.connected(scheduler) as client:
            progress.report("Compiling the gates")
            sweep = _Sweep(oracle, None if whole else min(_SAMPLE_SIZE, most))
            known = _verified[oracle] = _summary(sweep.inspector, sweep.run(client))
    if oracle.problem.pins.prove:
        known = replace(known, proof=(proof := prove(oracle, scheduler=scheduler)))
        return replace(known, assurance="proved") if proof.closed and known.ok else known
    return known


def _summary(inspector: Inspector, tally: Tally) -> Verification:
    model, totals = inspector.runner.oracle.problem.model, tally.totals
    names = (state.name for state in model.states)
    return Verification(
        checked=totals.checked,
        candidates=model.grid.count,
        assurance="exhaustive" if totals.checked == model.grid.count else "sampled",
        max_error=dict(zip(names, map(_measured, totals.errors), strict=True)),
        objective_error=_measured(totals.objective_error),
        faults=totals.faults,
        gates=inspector.runner.simulator.gates,
        reference=inspector.reference.description,
        unsettled=unsettled_in(model) if totals.checked < model.grid.count else (),
        miss_probability=0.0 if inspector.runner.simulator.measures else None,
        _tally=tally,
    )


def _measured(error: float) -> float | None:
    return None if math.isnan(error) else float(error)


def _sought(inspector: Inspector) -> tuple[int, ...]:
    """Where the answer is decided, by the reference and by the gates. A pin only adds to them."""
    oracle = inspector.runner.oracle
    model = oracle.problem.model
    return (
        *hunt_for(model).witnesses,
        *deciding_for(model).nearby.tolist(),
        *best_marked(oracle, inspector).suspects,
        *oracle.design.witnesses,
    )


class _Sweep:
    """One verification; called with a batch's number, it inspects that batch."""

    def __init__(
        self, oracle: Oracle, sample: int | None, witnesses: tuple[int, ...] | None = None
    ) -> None:
        """A worker is given the `witnesses` that its client sought."""
        self._oracle, self._sample, model = oracle, sample, oracle.problem.model
        keep_freed_memory()
        self.inspector = Inspector(oracle)
        if witnesses is None:
            witnesses = _sought(self.inspector) if sample else ()
        self._witnesses = witnesses
        self._batches = Batches(model.grid, self.inspector.chunk, sample, witnesses)
        self._states = len(model.states)
        lanes = model.grid.count << oracle.blocks.time_bits
        self.inspector.runner.simulator.expect(
            sample << oracle.blocks.time_bits if sample else lanes
        )
        self._searchable = sample is None and lanes <= _MOST_LANES
        self.shape = (self.inspector.runner.fingerprint, self.inspector.chunk, len(self._batches))
        """What a worker must have too, or it would be verifying something else."""

    def __call__(self, batch: int) -> Tally:
        tally = Tally.empty(self._states)
        for indices in self._batches.chunks(batch):
            tally.add(Tally.of(self.inspector.inspect(indices), with_scores=self._searchable))
        tally.batches = 1
        return tally

    def run(self, client: "Client | None") -> Tally:
        oracle, count = self._oracle, len(self._batches)
        subject = [oracle.problem.document, repr(oracle.design), self._sample, self.shape]
        record = store.entry("verifications", [*subject, self._witnesses]) if count > 1 else None
        tally = (record and Tally.load(record)) or Tally.empty(self._states)
        remaining = range(tally.batches, count)
        if client is None:
            parts = cluster.on_threads(self, remaining)
        else:
            chosen = self._sample, self._witnesses
            setup = partial(_rebuilt, oracle.problem, oracle.design, *chosen, self.shape)
            parts = cluster.on_cluster(client, setup, remaining)
        with closing(parts):
            _collect(parts, tally, count, record)
        return tally


def _rebuilt(
    problem: Problem, design: Design, sample: int | None, witnesses: tuple[int, ...], shape: object
) -> _Sweep:
    sweep = _Sweep(Oracle(problem, design), sample, witnesses)
    if sweep.shape != shape:
        raise InputError(
            "scheduler: a Dask worker builds other gates from this design. "
            "Install the same version of qlmm-qiskit on every worker."
        )
    return sweep


def _collect(parts: Iterator[Tally], tally: Tally, count: int, record: Path | None) -> None:
    """Batches come in order, so a record need only say how many of them are done."""
    saved, whole = time.monotonic(), True
    try:
        progress.report("Verifying", tally.batches, count)
        for part in parts:
            # An interrupt could land inside `add`, and half a batch must never be recorded.
            whole = False
            tally.add(part)
            whole = True
            if record and time.monotonic() - saved >= _SECONDS_BETWEEN_RECORDS:
                tally.save(record)
                saved = time.monotonic()
            progress.report("Verifying", tally.batches, count)
    finally:
        if record and tally.batches >= count:
            with suppress(OSError):
                record.unlink()
        elif record and whole and tally.batches:
            tally.save(record)
