"""The whole way from a problem to an oracle whose design has been checked."""

from dataclasses import replace
from typing import Any

from qlmm_qiskit import progress
from qlmm_qiskit.design import cache
from qlmm_qiskit.design.analysis.sample_analysis import Analysis, analysis_for
from qlmm_qiskit.design.optimiser import Optimiser, Result, SampleTooThin
from qlmm_qiskit.design.pinned_designs import over_the_cap, pinned_oracle, recorded_design
from qlmm_qiskit.design.programme.method_options import Aim, local_error
from qlmm_qiskit.design.qubit_caps import under_cap, with_best_spare
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.verification import Fault, verify
from qlmm_qiskit.verification.inspector import Inspector

_MOST_WIDENINGS = 5
_WIDE_SAMPLE = 1 << 15


def compile_oracle(problem: Problem, **design: Any) -> Oracle:
    """Design and build the oracle. Keywords are keys of `[design]`, and override the problem's."""
    problem = problem.with_design(**design) if design else problem
    request = Request(problem)
    if request.complete:
        return pinned_oracle(request)
    if remembered := cache.recall(problem):
        table, provenance = remembered
        return Oracle(
            problem, recorded_design(Request(problem.replacing_design(table))), provenance
        )
    oracle = _optimised(request)
    cache.remember(oracle)
    return oracle


def _optimised(request: Request) -> Oracle:
    """Design from a sample; if a candidate outside it fails, add that to the sample and widen."""
    analysis, caution = analysis_for(request), 1.0
    for widenings in range(_MOST_WIDENINGS + 1):
        analysis.check_bounds()
        try:
            result = _best(Optimiser(request, analysis, caution, impatient=widenings < 3))
        except SampleTooThin as error:
            faults = error.faults
        else:
            settled = analysis.exhaustive or request.pins.local_error
            faults = () if settled else _faults_on_the_grid(result.oracle)
            if not faults:
                result.oracle.provenance = replace(
                    analysis.provenance(local_error(request, analysis, result.oracle.design)),
                    status="optimal" if result.proved else "feasible",
                    gap=0.0 if result.proved else result.gap,
                    checked=_checked(request, analysis, result.oracle),
                )
                return result.oracle
            caution *= 0.85
        witnesses = tuple(sorted({*analysis.witnesses, *(fault.index for fault in faults)}))
        overflows = any(fault.kind == "overflow" for fault in faults)
        widening = 2 if overflows and request.pins.headroom is None else 1
        analysis = Analysis(request.model, witnesses, analysis.headroom * widening)
    raise InputError(
        f"no design passed on every candidate after {_MOST_WIDENINGS} widenings: {faults[0]}. "
        "Loosen goal.tolerance, or give [bounds]."
    )


def _checked(request: Request, analysis: Analysis, oracle: Oracle) -> int:
    if request.pins.local_error:
        return 0
    return request.model.grid.count if analysis.exhaustive else verify(oracle).checked


def _faults_on_the_grid(oracle: Oracle) -> tuple[Fault, ...]:
    """A wide sample goes first, since a failure on the whole grid costs a whole run of it."""
    grid, size = oracle.problem.model.grid, _WIDE_SAMPLE >> oracle.blocks.time_bits
    if grid.count > 8 * size > 0:
        progress.report("Checking a wider sample")
        inspector, sample = Inspector(oracle), grid.sample(size)
        for first in range(0, len(sample), inspector.chunk):
            if faults := inspector.inspect(sample[first : first + inspector.chunk], 0.95).faults:
                return faults
    return verify(oracle).faults


def _best(optimiser: Optimiser) -> Result:
    pins = optimiser.request.pins
    objective, cap = pins.objective, pins.max_qubits
    if objective == "qubits" or cap is None:
        result = optimiser.best(Aim(objective, None, lean=objective == "qubits"))
        if result is None:
            raise _no_design(optimiser)
        if cap is None or result.oracle.num_qubits <= cap:
            return with_best_spare(result, objective)
    return best_under_cap(optimiser, "toffoli" if objective == "qubits" else objective, cap)


def best_under_cap(
    optimiser: Optimiser, objective: str, cap: int, *, polish: bool = True
) -> Result:
    result = under_cap(optimiser, objective, cap, polish)
    if result is None:
        raise _no_design(optimiser)
    if not result.oracle.footprint.fits:
        raise over_the_cap(cap, result.oracle.footprint.smallest_cap)
    return result


def _no_design(optimiser: Optimiser) -> InputError:
    request, fault = optimiser.request, optimiser.trials.last_fault
    if optimiser.trials.refusal:
        return optimiser.trials.refusal
    cause = f" The closest failed at {fault}." if fault else ""
    for key in ("formats", "local_error"):
        if getattr(request.pins, key):
            table = {
                name: value
                for name, value in request.problem.document["design"].items()
                if name != key
            }
            free = compile_oracle(request.problem.replacing_design(table))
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
