"""First derivatives as further operations of a program, by the chain rule."""

from qlmm_qiskit.problem.tabulated import ARGUMENT
from qlmm_qiskit.tape import instructions as op
from qlmm_qiskit.tape.operations import Lowering, derivative_of

# Added to a divisor, so that the slope of a root that stays at zero is zero.
_TINY = 1e-300


def gradient(program: Lowering, values: list[int], variable: int) -> dict[int, int]:
    """The derivatives of the values by an input, by their places; those that are zero left out.

    Where an expression switches, they are those of the branch in force.
    """
    needed = set(values)
    for (_, *operands), value in reversed(program.operations.items()):
        needed.update(operands if value in needed else ())
    slopes = {variable: program.constant(1.0)}
    for (operation, *operands), value in list(program.operations.items()):
        if value in needed and any(each in slopes for each in operands):
            slope = _slope(program, operation, value, operands, [slopes.get(a) for a in operands])
            if slope is not None:
                slopes[value] = slope
    return {place: slopes[value] for place, value in enumerate(values) if value in slopes}


def _slope(
    program: Lowering, operation: int, value: int, operands: list[int], slopes: list[int | None]
) -> int | None:
    emit, zero = program.emit, program.constant(0.0)
    if operation in (op.SIGN, op.FLOOR, op.PIECE):
        return None
    if operation in (op.WHERE, op.MIN, op.MAX):
        first, second = (zero if each is None else each for each in slopes[-2:])
        if operation == op.WHERE:
            return emit(op.WHERE, operands[0], first, second)
        larger = emit(op.SUBTRACT, *operands[:: 1 if operation == op.MAX else -1])
        return emit(op.WHERE, larger, first, second)
    total = None
    for place, slope in enumerate(slopes):
        if slope is not None:
            term = emit(op.MULTIPLY, _partial(program, operation, value, operands, place), slope)
            total = term if total is None else emit(op.ADD, total, term)
    return total


def _partial(program: Lowering, operation: int, value: int, operands: list[int], place: int) -> int:
    """The operation's derivative by one of its operands."""
    emit, number, a, b = program.emit, program.constant, operands[0], operands[-1]

    def times(x: int, y: int) -> int:
        return emit(op.MULTIPLY, x, y)

    def over(x: int, y: int) -> int:
        return emit(op.DIVIDE, x, emit(op.ADD, y, number(_TINY)))

    match operation:
        case op.ADD | op.SUBTRACT:
            return number(-1.0 if place and operation == op.SUBTRACT else 1.0)
        case op.MULTIPLY:
            return operands[1 - place]
        case op.DIVIDE:
            return over(times(number(-1.0), value) if place else number(1.0), b)
        case op.POWER:
            return times(value, emit(op.LOG, a) if place else over(b, a))
        case op.SQRT:
            return over(number(0.5), value)
        case op.LOG:
            return over(number(1.0), a)
        case op.ATAN2:
            square = emit(op.MULTIPLY_ADD, a, a, times(b, b))
            return over(times(number(-1.0), a) if place else b, square)
        case op.ASIN | op.ACOS:
            root = emit(op.SQRT, emit(op.SUBTRACT, number(1.0), times(a, a)))
            return over(number(1.0 if operation == op.ASIN else -1.0), root)
        case op.INTERP:
            knots = program.tables[b].content[0]
            nudge = number(2**-20 * (knots[-1] - knots[0]) / len(knots))
            further = emit(op.INTERP, emit(op.ADD, a, nudge), b)
            return over(emit(op.SUBTRACT, further, value), nudge)
        case op.ABS:
            return emit(op.SIGN, a)
    return program.values([derivative_of(operation, 1)], {ARGUMENT: a})[0]
