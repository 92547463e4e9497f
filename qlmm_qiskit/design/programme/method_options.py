"""State the programme for a problem: its setting, and each method's errors and costs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.programme.constraints import ErrorLimit, Line, Option, Setting
from qlmm_qiskit.design.programme.solver import Solution
from qlmm_qiskit.design.request import Method, Request
from qlmm_qiskit.design.sizing.state_formats import Choice, fixed_reach, sized_oracle
from qlmm_qiskit.design.survey.double_precision_runs import Measurement
from qlmm_qiskit.methods import RUNGE_KUTTA
from qlmm_qiskit.oracle import Design, Oracle


@dataclass(frozen=True)
class Aim:
    objective: str
    cap: int | None
    lean: bool

    @property
    def spare(self) -> int | None:
        return None if self.objective == "toffoli" else 0

    def gates(self, oracle: Oracle, *, step_only: bool = False) -> int:
        """The depth, or else the gates that are not Clifford: Toffolis, and a QFT's phases."""
        cost = oracle.footprint.step_cost if step_only else oracle.footprint.estimate
        return cost.depth if self.objective == "depth" else cost.toffoli + cost.phases

    def score(self, oracle: Oracle) -> tuple[float, ...]:
        """Lower is better."""
        if not oracle.footprint.fits:
            return math.inf, oracle.footprint.smallest_cap
        if self.objective == "qubits":
            return oracle.num_qubits, self.gates(oracle)
        if self.objective == "volume":
            return self.gates(oracle) * oracle.num_qubits, oracle.num_qubits
        return self.gates(oracle), oracle.num_qubits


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
            order = RUNGE_KUTTA[request.pins.method].order
            constant = 1 / math.factorial(order + 1)
        bound = analysis.solutions.derivative_bounds(min(order + 1, 6))[state]
        errors.append(float(constant * step ** (order + 1) * bound))
    return errors


def local_error(request: Request, analysis: Analysis, design: Design) -> float:
    """The paper's ε that a design meets: half a last place and τ_h, for the worst state."""
    method = Method(design.multistep, design.own_methods)
    truncation = truncation_per_step(request, analysis, method, design.step)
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
    near = _nominal(request, analysis, aim, found, mantissas)
    wider = replace(near, mantissas=tuple(each + 3 for each in mantissas))
    points = []
    for choice in (near, wider):
        oracle = sized_oracle(request, analysis, choice, None)
        widths, step = oracle.footprint.widths, 2 * aim.gates(oracle, step_only=True)
        points.append(
            (step, aim.gates(oracle) - step * choice.steps, widths.workspace + widths.other)
        )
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
    request: Request, analysis: Analysis, aim: Aim, found: Measurement, mantissas: tuple[int, ...]
) -> Choice:
    choice = Choice(found.method, found.steps, mantissas, lean=aim.lean, spare=aim.spare)
    if not request.floats:
        return choice
    ranges, count = analysis.ranges(), len(mantissas)
    tops = tuple(math.floor(math.log2(2 * (high - low))) for low, high in ranges)
    biases = tuple(high - 2 * low for low, high in ranges)
    return replace(choice, exponents=(2,) * count, margins=(1,) * count, tops=tops, biases=biases)


def choice_from(request: Request, setting: Setting, aim: Aim, solution: Solution) -> Choice:
    values = solution.values
    biases = []
    for state, (pins, (low, high)) in enumerate(zip(request.formats, setting.ranges, strict=True)):
        if setting.floats:
            # More bias only helps the other constraints, so go halfway to where it would overflow.
            least, most = (
                values.lifts[state] * (high - low) - low,
                2.0 ** (values.tops[state] + 1) - high,
            )
            places = 6 - math.floor(math.log10(high - low))
            biases.append(round((least + most) / 2, places) if pins.bias is None else pins.bias)
    return Choice(
        solution.option.method,
        values.steps,
        tuple(values.mantissas),
        tuple(values.exponents),
        tuple(values.margins),
        tuple(values.tops),
        tuple(biases),
        aim.lean,
        spare=aim.spare,
    )
