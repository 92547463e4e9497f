"""Build a design that leaves the optimiser nothing to choose. `verify` says whether it is right."""

import warnings
from contextlib import suppress
from dataclasses import fields, replace

from qlmm_qiskit.design.analysis.sample_analysis import analysis_for
from qlmm_qiskit.design.programme.method_options import local_error
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.design.sizing.state_formats import (
    Choice,
    draft_design,
    pinned_choice,
    sized_oracle,
)
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.expressions.ranges import IncompleteDesign
from qlmm_qiskit.oracle import Design, FixedFormat, FloatFormat, Oracle
from qlmm_qiskit.oracle.compiled import Provenance


def pinned_oracle(request: Request) -> Oracle:
    """From the file alone if it is complete; else its gaps are filled from true solutions."""
    built = request.pins.built
    expected = built and built.fingerprint
    # Ranges that were measured for other gates can fail in any way that a number can.
    with suppress(LookupError, ValueError, TypeError, ArithmeticError):
        rests = (
            built.model_dump(exclude={"fingerprint", "version"})
            if built
            else {"sampling": "the file"}
        )
        oracle = Oracle(request.problem, recorded_design(request), Provenance(**rests))
        if oracle.footprint.fits and (not expected or oracle.fingerprint == expected):
            return oracle
    oracle = _completed(request)
    if built and expected and oracle.fingerprint != expected:
        warnings.warn(
            f"these are not the gates that qlmm-qiskit {built.version} pinned: their fingerprint "
            f"is {oracle.fingerprint}, not {built.fingerprint}. The file has been edited, or this "
            "version builds other gates from it. Its ranges were measured afresh, so verify it, "
            "count it and pin it again.",
            stacklevel=2,
        )
    return oracle


def recorded_design(request: Request) -> Design:
    """The design of a table that `Design.pins` wrote."""
    if not (request.method and request.steps and request.pins.ranges):
        raise IncompleteDesign("ranges")
    kind = FloatFormat if request.floats else FixedFormat
    formats = tuple(
        kind(*(getattr(pins, key.name) for key in fields(kind))) for pins in request.formats
    )
    choice = Choice(request.method, request.steps, ())
    draft = draft_design(request, choice, formats, request.pins.max_qubits)
    return replace(draft, ranges=tuple(request.pins.ranges.items()))


def _completed(request: Request) -> Oracle:
    analysis, cap = analysis_for(request), request.pins.max_qubits
    oracle = sized_oracle(request, analysis, pinned_choice(request, analysis), cap)
    oracle.provenance = analysis.provenance(local_error(request, analysis, oracle.design))
    if not oracle.footprint.fits and request.guarded and request.pins.guard is None:
        warnings.warn(
            f"design.max_qubits = {cap} leaves no room for the guard, so it is left out.",
            stacklevel=2,
        )
        return _completed(Request(request.problem.with_design(guard=False)))
    if not oracle.footprint.fits:
        raise over_the_cap(cap, oracle.footprint.smallest_cap)
    return oracle


def over_the_cap(cap: int | None, smallest: int) -> InputError:
    return InputError(
        f"design.max_qubits = {cap} cannot be met: the state and the workspace leave too "
        f"little room for the steps. The smallest cap that works is {smallest} qubits."
    )
