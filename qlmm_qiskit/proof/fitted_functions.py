"""Bound how far a function's block is from the function, on every segment of its table.

The fit was only tried at points, so its error is enclosed here, with the rounding of Horner's rule.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy

from qlmm_qiskit.arithmetic import FixedFunction
from qlmm_qiskit.expressions.rewriting import Curve
from qlmm_qiskit.problem.tabulated import ARGUMENT
from qlmm_qiskit.proof.candidate_boxes import Boxes, whole_bounds
from qlmm_qiskit.proof.register_values import Scene, Term, Total
from qlmm_qiskit.proof.row_bounds import row_terms
from qlmm_qiskit.proof.taylor_models import ROUNDING, Floats, NoRule, TaylorModel, combination
from qlmm_qiskit.proof.taylor_series import Series, check_rules

_PART_BITS = 4
"""A segment is bounded in 2^4 parts, since a fit may cover only some sixteenths of it."""


@lru_cache(maxsize=256)
def enclosing(block: FixedFunction) -> tuple[Callable[[TaylorModel], TaylorModel], bool]:
    """From the operand's integer to the target's, and whether the operand may wrap round."""
    formula, scale = _formula(block), block.scale * block.a.resolution
    period = math.copysign(math.tau / 2**block.a.bits, scale)
    periodic = block.function in ("sin", "cos") and math.isclose(scale, period, rel_tol=1e-9)

    def exact(operand: TaylorModel) -> TaylorModel:
        argument = operand * (period if periodic else scale)
        return Series({ARGUMENT: [argument]})(formula) * (1 / block.target.resolution)

    with np.errstate(all="ignore"):
        first, last, errors = _errors(block, exact)

    def enclosed(operand: TaylorModel) -> TaylorModel:
        low, high = whole_bounds(operand)
        if periodic:
            low, high = np.full_like(low, block.a.least), np.full_like(low, block.a.most)
        starts = np.searchsorted(last, low).clip(max=len(errors) - 1)
        stops = np.searchsorted(first, high, "right")
        worst = np.maximum.reduceat(np.append(errors, 0), np.ravel([starts, stops], "F"))[::2]
        covered = (low >= first[0]) & (high <= last[-1])
        return exact(operand).widened(np.where(covered, worst, np.inf))

    return enclosed, periodic


def _formula(block: FixedFunction) -> sympy.Expr:
    if isinstance(block.function, str):
        formula = getattr(sympy, block.function)(ARGUMENT)
    elif isinstance(block.function, Curve):
        formula = block.function.formula
    elif callable(block.function):
        raise NoRule(f"the gates of {block.function}")
    else:
        formula = ARGUMENT**block.function
    check_rules(formula, "the gates")
    return formula


def _errors(
    block: FixedFunction, exact: Callable[[TaylorModel], TaylorModel]
) -> tuple[Floats, Floats, Floats]:
    """Parts of the operand's range that leave no integer out, in order, each with its error."""
    pieces, width = block.pieces, 1 << block.pieces.position_bits
    size = max(width >> _PART_BITS, 1)
    address, part = np.divmod(np.arange(len(block.table) * (width // size)), width // size)
    boxes = Boxes(part[None] * size, part[None] * size + size - 1)
    position = boxes.index(0)
    if pieces.logarithmic:
        zeros, leading = np.divmod(address, 1 << pieces.address_bits)
        unit, start = 2.0**-zeros, (leading + (1 << pieces.address_bits)) * float(width)
    else:
        unit, start = np.ones(len(address)), address * float(width)
        start[start > block.a.most] -= 2.0**block.a.bits

    table = np.array(block.table, dtype=float)[address].T
    scene = Scene(boxes, position.interval(0, 0), {0: position + -(width // 2)})
    word, fits = position.interval(table[-1], table[-1]), np.ones(len(address), dtype=bool)
    for stage, constants in zip(block.horner[::-1], table[-2::-1], strict=True):
        low, high = word.bounds
        fits &= (low >= stage.sources["b"].least) & (high <= stage.sources["b"].most)
        scene.values[1] = word
        terms = (Term(a, b, tuple(map("ub".index, names))) for a, b, names in row_terms(stage))
        word = combination([(1.0, Total((), tuple(terms)).enclose(scene))], constants)
    cut = block.stages[0].resolution / block.target.resolution
    result = (word * cut + (cut - 1) / 2).widened((1 - cut) / 2)
    error = (result - exact(combination([(unit, position)], start * unit))).magnitude

    first, last = np.ceil((start + boxes.first[0]) * unit), np.floor((start + boxes.last[0]) * unit)
    order = np.argsort(first)
    order = order[(first <= last)[order]]
    if (first[order][1:] != last[order][:-1] + 1).any():
        raise NoRule("a function whose segments do not meet")
    return first[order], last[order], np.where(fits, error * (1 + ROUNDING), np.inf)[order]
