"""Derivatives of any order, by running a tape on truncated Taylor series.

Unlike symbolic derivatives these cannot swell, and unlike differences they have no noise. Where an
expression switches branches, they are those of the branch in force.
"""

import math
from functools import cache

import numpy as np

from qlmm_qiskit.problem.tabulated import ARGUMENT
from qlmm_qiskit.tape import instructions as op
from qlmm_qiskit.tape.evaluator import Tape, instructions
from qlmm_qiskit.tape.instructions import Floats
from qlmm_qiskit.tape.operations import derivative_of


def time_derivatives(tape: Tape, points: Floats, order: int) -> Floats:
    """y, y', y'' … as (order, state, point), from f's tape and its inputs (input, point)."""
    states = slice(1, 1 + len(tape.outputs))
    series = np.zeros((len(points), order + 1, points.shape[1]))
    series[:, 0], series[0, 1] = points, 1
    for n in range(1, order + 1):
        series[states, n] = _run(tape, series[:, :n])[:, -1] / n
    return np.array([series[states, n] * math.factorial(n) for n in range(order + 1)])


def jacobian_eigenvalues(tape: Tape, points: Floats, nudges: Floats | None = None) -> np.ndarray:
    """The eigenvalues of ∂f/∂y as (point, state). A slope that does not exist counts as zero.

    With `nudges`, a slope is at most twice what moving its state that far shows. A root's grows
    without bound near zero, but over too short a way to make a method unstable.
    """
    columns = []
    for state in range(len(tape.outputs)):
        series = np.stack([points, np.zeros_like(points)], axis=1)
        series[1 + state, 1] = 1
        column = _run(tape, series)[:, 1]
        if nudges is not None and nudges[state] > 0:
            steepest = 2 * _secants(tape, points, state, nudges[state])
            column = np.where(abs(column) > steepest, np.copysign(steepest, column), column)
        columns.append(column)
    jacobians = np.nan_to_num(np.array(columns).T, nan=0, posinf=0, neginf=0)
    return np.linalg.eigvals(jacobians).astype(complex)


def _secants(tape: Tape, points: Floats, state: int, nudge: float) -> Floats:
    """The size of f's change over that of a state, on whichever side it is larger."""
    move = np.zeros((len(points), 1))
    move[1 + state] = nudge
    below, here, above = (tape(*points + side * move) for side in (-1, 0, 1))
    with np.errstate(all="ignore"):
        return np.asarray(np.fmax(abs(above - here), abs(here - below)) / nudge)


def _run(tape: Tape, inputs: Floats) -> Floats:
    """Inputs and outputs are shaped (row, coefficient, point)."""
    one = _one(inputs[0])
    rows = [*inputs, *(one * constant for constant in tape.registers(1)[len(inputs) :, 0])]
    with np.errstate(all="ignore"):
        for operation, target, a, b, c, table in instructions(tape):
            if operation == op.PIECE:
                piece = np.nan_to_num(rows[a][:1]).clip(0, c - b).astype(int)
                rows[target] = np.take_along_axis(np.array(rows[b : c + 1]), piece[None], 0)[0]
            elif table is None:
                rows[target] = _apply(operation, rows[a], rows[b], rows[c])
            else:
                rows[target] = _interpolated(rows[a], *table)
    return np.array([rows[row] for row in tape.outputs])


def _apply(operation: int, a: Floats, b: Floats, c: Floats) -> Floats:
    match operation:
        case op.ADD:
            return a + b
        case op.SUBTRACT:
            return a - b
        case op.MULTIPLY:
            return _product(a, b)
        case op.DIVIDE:
            return _quotient(a, b)
        case op.SQRT:
            return _exp(_log(a) / 2, np.sqrt(a[0]))
        case op.POWER:
            return _exp(_product(b, _log(a * np.sign(a[0]))), a[0] ** b[0])
        case op.EXP:
            return _exp(a, np.exp(a[0]))
        case op.LOG:
            return _log(a)
        case op.ABS:
            return np.where(a[0] < 0, -a, a)
        case op.SIGN | op.FLOOR:
            level = np.sign(a[:1]) if operation == op.SIGN else np.floor(a[:1])
            return np.concatenate([level, np.zeros_like(a[1:])])
        case op.ATAN2:
            return _log(b + 1j * a).imag
        case op.MIN:
            return np.where(a[0] < b[0], a, b)
        case op.MAX:
            return np.where(a[0] > b[0], a, b)
        case op.WHERE:
            return np.where(a[0] > 0, b, c)
        case op.COPY | op.SPREAD:
            return a
    return _composed(_derivatives(operation, len(a))(a[0]), a)


@cache
def _derivatives(operation: int, count: int) -> Tape:
    return Tape([derivative_of(operation, order) for order in range(count)], [ARGUMENT])


def _composed(derivatives: Floats, a: Floats) -> Floats:
    """A function of a series, from its derivatives at the series' first term, by Horner's rule."""
    change, total = np.concatenate([np.zeros_like(a[:1]), a[1:]]), np.zeros_like(a)
    for order in reversed(range(len(a))):
        total = _product(total, change)
        total[0] = derivatives[order] / math.factorial(order)
    return total


def _one(like: Floats) -> Floats:
    return np.concatenate([np.ones_like(like[:1]), np.zeros_like(like[1:])])


def _interpolated(a: Floats, knots: Floats, values: Floats) -> Floats:
    slopes = np.pad(np.diff(values) / np.diff(knots), 1)[np.searchsorted(knots, a[0], "right")]
    return np.concatenate([np.interp(a[:1], knots, values), slopes * a[1:]])


def _product(a: Floats, b: Floats) -> Floats:
    return np.array([(a[: n + 1] * b[n::-1]).sum(axis=0) for n in range(len(a))])


def _quotient(a: Floats, b: Floats) -> Floats:
    q = np.empty_like(a)
    for n in range(len(a)):
        q[n] = (a[n] - (q[:n] * b[n:0:-1]).sum(axis=0)) / b[0]
    return q


def _exp(a: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The series e with e' = a' e that starts at `value`."""
    e = np.empty_like(a)
    e[0] = value
    for n in range(1, len(a)):
        e[n] = sum(j * a[j] * e[n - j] for j in range(1, n + 1)) / n
    # A root or power of something that stays at zero has no slope, though its logarithm fails.
    return np.where((value == 0) & np.isnan(e), 0, e)


def _log(a: np.ndarray) -> np.ndarray:
    powers = np.arange(1, len(a))[:, None]
    return np.concatenate([np.log(a[:1]), _quotient(a[1:] * powers, a[:-1]) / powers])
