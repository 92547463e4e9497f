"""Build a design that leaves the optimiser nothing to choose. `verify` says whether it is right."""

import math
import warnings
from dataclasses import fields

from qlmm_qiskit.design.analysis.sample_analysis import Analysis, analysis_for
from qlmm_qiskit.design.programme.method_options import local_error
from qlmm_qiskit.design.request import Method, Request
from qlmm_qiskit.design.sizing.drafts import Formats, completed, draft, fixed_formats
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.expressions.ranges import IncompleteDesign
from qlmm_qiskit.oracle import Design, FixedFormat, FloatFormat, Oracle
from qlmm_qiskit.oracle.compiled import Provenance
from qlmm_qiskit.problem.pinning import problem_digests

_NOT_PROVENANCE = {"fingerprint", "version", "problem"}
_REMEDY = "Verify it, count it and pin it again."
_REFITTED = (
    "Or this machine rounds a function's polynomials otherwise; pin the file again where it was "
    "made, and it will hold them. "
)


def pinned_oracle(request: Request) -> Oracle:
    """From the file alone if it is complete; else its gaps are filled from true solutions."""
    pins, built = request.pins, request.pins.built
    expected = built and built.fingerprint
    _warn_of_edits(request)
    rests = built.model_dump(exclude=_NOT_PROVENANCE) if built else {"sampling": "the file"}
    lacks = ""
    try:
        oracle = Oracle(request.problem, recorded_design(request), Provenance(**rests))
        if oracle.footprint.fits and (not expected or oracle.fingerprint == expected):
            return oracle
    except IncompleteDesign as missing:
        lacks = f"design.ranges lacks `{missing}`" if pins.ranges else "design.ranges is missing"
    # Ranges that were measured for other gates can fail in any way that a number can.
    except (LookupError, ValueError, TypeError, ArithmeticError):
        lacks = "design.ranges or design.formats do not fit this design"
    oracle = _completed(request)
    kinds = {label[:8] for label in pins.ranges if label.startswith(("argument", "fit_"))}
    refits = not lacks and kinds == {"argument"}
    if built and expected and oracle.fingerprint != expected:
        warnings.warn(
            f"these are not the gates that qlmm-qiskit {built.version} pinned: their fingerprint "
            f"is {oracle.fingerprint}, not {built.fingerprint}. The file has been edited, or this "
            f"version builds other gates from it{f': {lacks}' * bool(lacks)}. "
            f"{_REFITTED * refits}Its ranges were measured afresh, and the design was not checked "
            f"for this. {_REMEDY}",
            stacklevel=2,
        )
    elif built or pins.ranges:
        warnings.warn(
            f"{lacks or 'design.ranges do not give the pinned circuit'}, so the equations were "
            f"solved again and every range was measured afresh. {_REMEDY}",
            stacklevel=2,
        )
    return oracle


def _warn_of_edits(request: Request) -> None:
    """The same gates may be wrong for another tolerance, so the fingerprint cannot tell."""
    if then := request.pins.built and request.pins.built.problem:
        now = problem_digests(request.problem.document)
        if edited := [f"`{part}`" for part in then | now if then.get(part) != now.get(part)]:
            warnings.warn(
                f"{' and '.join(edited)} changed after the design was pinned, and the design was "
                f"not checked for this. {_REMEDY} For a new design, remove [design].",
                stacklevel=3,
            )


def recorded_design(request: Request) -> Design:
    """The design of a table that `Design.pins` wrote."""
    if not (request.method and request.steps and request.pins.ranges):
        raise IncompleteDesign("ranges")
    kind = FloatFormat if request.floats else FixedFormat
    formats = tuple(
        kind(*(getattr(pins, key.name) for key in fields(kind))) for pins in request.formats
    )
    ranges, cap = tuple(request.pins.ranges.items()), request.pins.max_qubits
    return draft(request, request.method, request.steps, formats, max_qubits=cap, ranges=ranges)


def _completed(request: Request) -> Oracle:
    analysis, cap = analysis_for(request), request.pins.max_qubits
    method, steps = request.method, request.steps
    assert method
    assert steps
    lean = not request.floats and request.pins.objective == "qubits"
    formats = _formats(request, analysis, method, steps, lean)
    design = draft(
        request, method, steps, formats, max_qubits=cap, workspace="lean" if lean else "fast"
    )
    oracle = completed(request, analysis, design)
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


def _formats(
    request: Request, analysis: Analysis, method: Method, steps: int, lean: bool
) -> Formats:
    if not request.floats:
        widths = [each.bits or 0 for each in request.formats]
        return fixed_formats(request, analysis, method, steps, widths, lean)
    formats, ranges = [], analysis.ranges(request.timing(method, steps))
    for pins, (_, high) in zip(request.formats, ranges, strict=True):
        top = math.floor(math.log2(max(high + (pins.bias or 0), 1e-30)))
        given = {"margin": 1, "top_exponent": top} | pins.model_dump(exclude_none=True)
        formats.append(FloatFormat(**given))
    return tuple(formats)


def over_the_cap(cap: int | None, smallest: int) -> InputError:
    return InputError(
        f"design.max_qubits = {cap} cannot be met: the state and the workspace leave too "
        f"little room for the steps. The smallest cap that works is {smallest} qubits."
    )
