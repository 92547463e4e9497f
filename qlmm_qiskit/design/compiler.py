"""The whole way from a problem to an oracle whose design has been checked."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from qlmm_qiskit import cluster, progress
from qlmm_qiskit.design.analysis.sample_analysis import Analysis, analysis_for
from qlmm_qiskit.design.cache import Cache, subject_of
from qlmm_qiskit.design.pinned_designs import over_the_cap, pinned_oracle, recorded_design
from qlmm_qiskit.design.pool.design_pool import Pool, SampleTooThin
from qlmm_qiskit.design.pool.leads import Explorer
from qlmm_qiskit.design.programme.method_options import local_error
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.design.scoring import Entry
from qlmm_qiskit.design.trial.gate_trials import half_inspector, plain_twin
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle.compiled import Provenance
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.verification import Fault, verify
from qlmm_qiskit.verification.inspector import keep_freed_memory

if TYPE_CHECKING:
    from distributed import Client

_MOST_WIDENINGS = 5
_WIDE_SAMPLE = 1 << 15
_OBJECTS_BETWEEN_COLLECTIONS = 4_000_000
_DESIGNS = Cache[Any]("designs", tuple[dict[str, Any], Provenance, dict[str, int] | None])


def compile_oracle(
    problem: Problem, *, scheduler: cluster.Scheduler = None, **design: Any
) -> Oracle:
    """Design and build the oracle. Keywords are keys of `[design]`, and override the problem's.

    With a Dask address or client as `scheduler`, its workers design and verify.
    """
    problem = problem.with_design(**design) if design else problem
    with cluster.connected(scheduler) as client:
        return designed(problem, client).oracle


class Designed(NamedTuple):
    oracle: Oracle
    neighbour: dict[str, int] | None = None
    """The figures of a design that is a little wider and far cheaper."""
    pool: Pool | None = None
    """What it was chosen from, if that was just now."""


def designed(problem: Problem, client: "Client | None") -> Designed:
    request = Request(problem)
    if request.complete:
        return Designed(pinned_oracle(request))
    if remembered := _DESIGNS.recall(subject_of(problem)):
        table, provenance, neighbour = remembered
        pinned = Request(problem.replacing_design(table))
        return Designed(Oracle(problem, recorded_design(pinned), provenance), neighbour)
    if problem.pins.prove:
        from qlmm_qiskit.design.proved_designs import proved_oracle

        usual, _, pool = designed(problem.with_design(prove=False), client)
        result = Designed(proved_oracle(problem, usual, pool, compile_oracle, client), None, pool)
    else:
        with rare_collections():
            best, pool = _optimised(request, client)
            cheaper = pool.fitted.far_cheaper_than(best)
        result = Designed(best.oracle, figures_of(cheaper.oracle) if cheaper else None, pool)
    table = result.oracle.design.pins(problem.model)
    _DESIGNS.keep(subject_of(problem), (table, result.oracle.provenance, result.neighbour))
    return result


def figures_of(oracle: Oracle, **depth: int) -> dict[str, int]:
    costs = {"qubits": oracle.num_qubits, **depth, "toffoli": oracle.footprint.cost.toffoli}
    return costs | {"k": oracle.design.k, "steps": oracle.design.steps}


@contextmanager
def rare_collections() -> Iterator[None]:
    """Designing makes millions of small objects, and walking them took a sixth of its time."""
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], _OBJECTS_BETWEEN_COLLECTIONS))
    try:
        yield
    finally:
        gc.set_threshold(*before)


def _optimised(request: Request, client: "Client | None") -> tuple[Entry, Pool]:
    """Design from a sample; if a candidate outside it fails, add that to the sample and widen."""
    keep_freed_memory()
    analysis, caution, pins = analysis_for(request), 1.0, request.pins
    for widenings in range(_MOST_WIDENINGS + 1):
        analysis.check_bounds()
        try:
            pool = Pool(Explorer(request, analysis, caution, impatient=widenings < 3), client)
            best = _best(pool)
        except SampleTooThin as error:
            faults = error.faults
        else:
            oracle, faults = best.oracle, ()
            checked = 0 if pins.local_error else request.model.grid.count
            if not (analysis.exhaustive or pins.local_error):
                faults, checked = _faults_on_the_grid(oracle, client)
            if not faults:
                proved = best.proved_for == pins.objective
                oracle.provenance = replace(
                    analysis.provenance(local_error(request, analysis, oracle.design)),
                    status="optimal" if proved else "feasible",
                    gap=0.0 if proved else best.gap,
                    checked=checked,
                )
                return best, pool
            caution *= 0.85
        witnesses = tuple(sorted({*analysis.witnesses, *(fault.index for fault in faults)}))
        overflows = any(fault.kind == "overflow" for fault in faults)
        widening = 2 if overflows and pins.headroom is None else 1
        analysis = Analysis(request.model, witnesses, analysis.headroom * widening)
    raise InputError(
        f"no design passed on every candidate after {_MOST_WIDENINGS} widenings: {faults[0]}. "
        "Loosen goal.tolerance, or give [bounds]."
    )


def _faults_on_the_grid(oracle: Oracle, client: "Client | None") -> tuple[tuple[Fault, ...], int]:
    """A wide sample goes first, since a failure on the whole grid costs a whole run of it."""
    grid, size = oracle.problem.model.grid, _WIDE_SAMPLE >> oracle.blocks.time_bits
    if grid.count > 8 * size > 0:
        progress.report("Checking a wider sample")
        inspector, sample = half_inspector(plain_twin(oracle)), grid.sample(size)
        chunks = (
            sample[at : at + inspector.chunk] for at in range(0, len(sample), inspector.chunk)
        )
        for findings in cluster.on_threads(lambda chunk: inspector.inspect(chunk, 0.95), chunks):
            if findings.faults:
                return findings.faults, 0
    found = verify(oracle, scheduler=client)
    return found.faults, found.checked


def _best(pool: Pool) -> Entry:
    pins = pool.request.pins
    best = pool.best(pins.objective, pins.max_qubits)
    if best is None:
        raise _no_design(pool)
    if not best.oracle.footprint.fits:
        raise over_the_cap(pins.max_qubits, best.oracle.footprint.smallest_cap)
    return best


def _no_design(pool: Pool) -> InputError:
    request, fault = pool.request, next((each.fault for each in pool.setbacks if each.fault), None)
    refusal = next((each.refusal for each in pool.setbacks if each.refusal), None)
    if refusal:
        return InputError(refusal)
    cause = f" The closest failed at {fault}." if fault else ""
    for key in ("formats", "local_error"):
        if getattr(request.pins, key):
            free = compile_oracle(request.without(key))
            chosen = free.design.pins(request.model)["formats"]
            nearest = (
                _describe(chosen) if key == "formats" else f"{free.provenance.local_error:.2g}"
            )
            return InputError(
                f"design.{key}: no design with this keeps within the error limit and the number "
                f"range.{cause} Left out, it comes to {nearest}."
            )
    return InputError(
        f"goal.tolerance = {request.model.goal.tolerance:g} is out of reach: no design passed its "
        f"check.{cause} Loosen the tolerance."
    )


def _describe(formats: dict[str, dict[str, Any]]) -> str:
    shown = ("bits", "exponent", "mantissa", "margin", "bias")
    return "; ".join(
        f"{state}: " + ", ".join(f"{key} = {table[key]:g}" for key in shown if key in table)
        for state, table in formats.items()
    )
