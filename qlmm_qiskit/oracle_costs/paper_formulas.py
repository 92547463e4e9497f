"""The paper's formulas for qubits and depth, worked out for one design."""

import math
from dataclasses import dataclass

from qlmm_qiskit.arithmetic.floating.in_place import leftover_bits
from qlmm_qiskit.oracle import FloatFormat, Oracle
from qlmm_qiskit.oracle_costs.stretch_costs import StretchCost
from qlmm_qiskit.resources import Resources


@dataclass(frozen=True)
class QubitFormula:
    """k·Σ(M + E) + N·R_c + R_u, and what that leaves out. No term is read off the circuit."""

    state: int
    garbage_per_step: int | float
    """R_c. It is a mean where remainders are packed or steps are recomputed."""
    steps: int
    workspace: int
    """R_u."""
    other: int
    """The candidate, flag and time registers, the clock, kept values, counters and latches."""
    qubits: int
    garbage: int
    """N·R_c as a whole number: the most that the steps hold at once."""
    checkpoints: int
    """Copies of the state that stay until the goal is read; `garbage` includes them."""
    passes: int
    """How often a measured oracle starts from the beginning, to stay within its cap."""


@dataclass(frozen=True)
class DepthFormula:
    """N·q_k, summed over the stretches, beside what was measured."""

    steps: int
    step_depth: int
    """q_k, measured on the step block alone; that of the stretch with the most steps."""
    step_depth_bound: int
    """q_k in closed form, for the gates as written whatever the basis."""
    predicted: int
    predicted_bound: int
    forward_steps: int
    """Measured on the steps towards the goal, in which one may begin before the last has ended."""
    whole_call: int


@dataclass(frozen=True)
class Leftovers:
    """Appendix A: with the margin A, a float leaves A + floor(log2 A) + 3 qubits at each step."""

    margin: int
    qubits_per_step: int


def qubit_formula(oracle: Oracle) -> QubitFormula:
    widths, steps = oracle.footprint.widths, oracle.design.steps
    return QubitFormula(
        state=widths.state,
        garbage_per_step=per_step(
            widths.garbage, steps, widths.state, widths.workspace, widths.other
        ),
        steps=steps,
        workspace=widths.workspace,
        other=widths.other,
        qubits=widths.qubits,
        garbage=widths.garbage,
        checkpoints=len(oracle.footprint.schedule.hops),
        passes=oracle.footprint.passes,
    )


def per_step(garbage: int, steps: int, state: int, workspace: int, other: int) -> int | float:
    """garbage/steps, or the float next to it if only that makes the formula add up exactly."""
    if garbage % steps == 0:
        return garbage // steps
    mean, qubits = garbage / steps, state + garbage + workspace + other
    nearby = (mean, math.nextafter(mean, math.inf), math.nextafter(mean, 0))
    return next((r for r in nearby if state + steps * r + workspace + other == qubits), mean)


def depth_formula(stretches: list[StretchCost], call: Resources) -> DepthFormula:
    longest = max(stretches, key=lambda each: (each.step > 0, each.steps))
    return DepthFormula(
        steps=sum(each.steps for each in stretches),
        step_depth=longest.step_depth,
        step_depth_bound=longest.step_depth_bound,
        predicted=sum(each.steps * each.step_depth for each in stretches),
        predicted_bound=sum(each.steps * each.step_depth_bound for each in stretches),
        forward_steps=call.parts["step"].depth if "step" in call.parts else 0,
        whole_call=call.depth,
    )


def leftovers(oracle: Oracle) -> dict[str, Leftovers]:
    return {
        state.name: Leftovers(stored.margin, leftover_bits(stored.margin))
        for state, stored in zip(oracle.problem.model.states, oracle.design.formats, strict=True)
        if isinstance(stored, FloatFormat) and oracle.design.multistep
    }
