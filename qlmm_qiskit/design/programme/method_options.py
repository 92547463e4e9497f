"""State the programme for a problem: its setting, and each method's errors and costs."""

import math
from collections.abc import Sequence

import numpy as np

from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.programme.constraints import ErrorLimit, Line, Option, Setting
from qlmm_qiskit.design.programme.solver import Solution
from qlmm_qiskit.design.request import Method, Request
from qlmm_qiskit.design.scoring import Aim, non_clifford
from qlmm_qiskit.design.sizing.drafts import Formats, completed, draft, fixed_formats, fixed_reach
from qlmm_qiskit.design.survey.double_precision_runs import Measurement
from qlmm_qiskit.methods.runge_kutta import runge_kutta
from qlmm_qiskit.oracle import Design, FloatFormat


def setting_for(request: Request, analysis: Analysis, aim: Aim) -> Setting:
    ranges = tuple(analysis.ranges())
    return Setting(
        floats=request.floats,
        span=request.span,
        ranges=ranges,
        reaches=tuple(fixed_reach(low, high, aim.lean)[1] for low, high in ranges),
        slopes=tuple(analysis.solutions.derivative_bounds(1) * (1 + analysis.headroom)),
        objective=aim.objective,
        cap=aim.cap,
        may_recompute=request.pins.method == "multistep" and request.pins.readout == "sweep",
    )


def truncation_per_step(
    request: Request, analysis: Analysis, method: Method, step: float
) -> list[float]:
    """The paper's τ_h for each state: |C|·h^(p+1)·max |y^(p+1)|."""
    errors = []
    for state in range(len(request.formats)):
        if method.main:
            order, constant = (
                method.each[state].order,
                abs(float(method.each[state].error_constant)),
            )
        else:
            order = runge_kutta(request.pins.method).order
            constant = 1 / math.factorial(order + 1)
        bound = analysis.solutions.derivative_bounds(min(order + 1, 6))[state]
        errors.append(float(constant * step ** (order + 1) * bound))
    return errors


def local_error(request: Request, analysis: Analysis, design: Design) -> float:
    """The paper's ε that a design meets: half a last place and τ_h, for the worst state."""
    truncation = truncation_per_step(request, analysis, Method.of(design), design.step)
    return max(
        each.resolution / 2 + tau for each, tau in zip(design.formats, truncation, strict=True)
    )


def option_for(
    request: Request,
    analysis: Analysis,
    aim: Aim,
    found: Measurement,
    mantissas: tuple[int, ...],
    share: float,
) -> Option:
    """Build the method's blocks at two widths, and draw each cost's line through them."""
    points = []
    for bits in (mantissas, [each + 3 for each in mantissas]):
        formats = _nominal(request, analysis, aim, found, bits)
        design = _aimed(request, aim, found.method, found.steps, formats)
        footprint = completed(request, analysis, design).footprint
        step, widths = 2 * non_clifford(footprint.step_counts), footprint.widths
        rest = non_clifford(footprint.counts) - step * found.steps
        points.append((step, rest, widths.workspace + widths.other))
    slopes = np.maximum(np.subtract(points[1], points[0]), 0) / (3 * len(mantissas))
    lines = [
        Line(float(at - slope * sum(mantissas)), float(slope), at)
        for at, slope in zip(points[0], slopes, strict=True)
    ]

    gains = {state: gain / share for state, gain in enumerate(found.gains)}
    errors = [ErrorLimit(found.truncation / share, found.order, gains, growth=0.5)]
    if epsilon := request.pins.local_error:
        # Fixed point may coarsen a last place by up to two, to suit a coefficient.
        rounding = (0.5 if request.floats else 1.1) / epsilon
        truncation = truncation_per_step(
            request, analysis, found.method, request.timing(found.method, found.steps).step
        )
        orders = [float(each.order) for each in found.method.each] or [found.order] * len(
            truncation
        )
        errors = [
            ErrorLimit(tau / epsilon, order + 1, {state: rounding}, growth=0)
            for state, (tau, order) in enumerate(zip(truncation, orders, strict=True))
        ]
    return Option(found.method, found.steps, found.least_steps, tuple(errors), *lines)


def _nominal(
    request: Request, analysis: Analysis, aim: Aim, found: Measurement, mantissas: Sequence[int]
) -> Formats:
    if not request.floats:
        return fixed_formats(request, analysis, found.method, found.steps, mantissas, aim.lean)
    return tuple(
        FloatFormat(2, bits, 1, high - 2 * low, math.floor(math.log2(2 * (high - low))))
        for bits, (low, high) in zip(mantissas, analysis.ranges(), strict=True)
    )


def _aimed(
    request: Request, aim: Aim, method: Method, steps: int, formats: Formats, **more: int | None
) -> Design:
    workspace, spare = "lean" if aim.lean else "fast", None if aim.cap else 0
    return draft(request, method, steps, formats, workspace=workspace, spare=spare, **more)


def solved_draft(
    request: Request, analysis: Analysis, aim: Aim, solution: Solution, guard_bits: int
) -> Design:
    x, method, floats = solution.values, solution.option.method, []
    for d, (low, high) in enumerate(analysis.ranges() if request.floats else ()):
        # More bias only helps the other constraints, so go halfway to where it would overflow.
        least, most = x.lifts[d] * (high - low) - low, 2.0 ** (x.tops[d] + 1) - high
        if (bias := request.formats[d].bias) is None:
            bias = round((least + most) / 2, 6 - math.floor(math.log10(high - low)))
        floats.append(FloatFormat(x.exponents[d], x.mantissas[d], x.margins[d], bias, x.tops[d]))
    formats = tuple(floats) or fixed_formats(
        request, analysis, method, x.steps, x.mantissas, aim.lean
    )
    return _aimed(request, aim, method, x.steps, formats, guard_bits=guard_bits, max_qubits=aim.cap)
