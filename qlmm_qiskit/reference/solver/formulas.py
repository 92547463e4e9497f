"""The formulas of one step, as operations on a tape: an explicit pair, and a stiff one."""

from collections.abc import Iterable
from functools import partial, reduce
from typing import NamedTuple

from scipy.integrate import RK45

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.tape import instructions as op
from qlmm_qiskit.tape.evaluator import model_inputs
from qlmm_qiskit.tape.gradients import gradient
from qlmm_qiskit.tape.operations import STEADY, VARYING, Lowering

# The first inputs. Then come each state's value, slope, size so far and least scale, in four
# groups, and the parameters.
NOW, STEP, PRECISION, CARRIED = range(4)

# Hairer and Wanner's RODAS. For each stage: its time, and the weights of the earlier stages in its
# point, of f's rate in t, and of the earlier stages on its right-hand side.
_GAMMA = 0.25
_LAST = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895)
_STAGES = (
    (0, (), 0.25, ()),
    (0.386, (1.544,), -0.1043, (-5.6688,)),
    (
        0.21,
        (0.9466785280815826, 0.2557011698983284),
        0.1035,
        (-2.430093356833875, -0.2063599157091915),
    ),
    (
        0.63,
        (3.314825187068521, 2.896124015972201, 0.9986419139977817),
        -0.0362,
        (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    ),
    (1, _LAST, 0, (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616)),
    (
        1,
        (*_LAST, 1),
        0,
        (
            8.083246795921522,
            -7.981132988064893,
            -31.52159432874371,
            16.31930543123136,
            -6.058818238834054,
        ),
    ),
)
_BULGE = (
    10.12623508344586,
    -7.487995877610167,
    -34.80091861555747,
    -7.992771707568823,
    1.025137723295662,
)
_SKEW = (
    -0.6762803392801253,
    6.087714651680015,
    16.43084320892478,
    24.76722511418386,
    -6.594389125716872,
)
# On the error of a step that spans a growing mode. Only a solution that is at rest then passes.
_TOO_LONG = 1e150


class Step(Lowering):
    """The program of a step, while it is put together."""

    def __init__(self, model: Model) -> None:
        count, parameters = len(model.states), len(model.grid.parameters)
        kinds = [VARYING, VARYING, STEADY] + [VARYING] * 3 * count + [STEADY] * (count + parameters)
        super().__init__(kinds, [parameter.symbol for parameter in model.grid.parameters])
        self.start, self.slopes, self.sizes, self.floors = (
            list(range(CARRIED + group * count, CARRIED + (group + 1) * count))
            for group in range(4)
        )
        self.derivatives = [state.derivative for state in model.states]
        self._symbols = model_inputs(model)
        self._parameters = range(CARRIED + 4 * count, self.inputs)

    def at(self, expressions: Iterable, share: float, states: list[int]) -> list[int]:
        """Their values after a share of the step, with these states."""
        values = (self.mix([share], [STEP], NOW), *states, *self._parameters)
        return self.values(expressions, dict(zip(self._symbols, values, strict=True)))

    def mix(self, weights: Iterable[float], values: Iterable[int], total: int | None = None) -> int:
        """A weighted sum, added to `total`."""
        for weight, value in zip(weights, values, strict=False):
            if weight and total is None:
                total = self.emit(op.MULTIPLY, self.constant(float(weight)), value)
            elif weight and total is not None:
                total = self.emit(op.MULTIPLY_ADD, self.constant(float(weight)), value, total)
        return self.constant(0.0) if total is None else total


class Stepped(NamedTuple):
    """Each has an entry for each state."""

    end: list[int]
    slopes: list[int]
    errors: list[int]
    dense: list[list[int]]
    """The coefficients of θ … θ⁴ in the change up to a share θ of the step."""


def dormand_prince(step: Step) -> Stepped:
    """The explicit 5(4) pair, with SciPy's coefficients."""
    emit, mix = step.emit, step.mix
    moves = [[emit(op.MULTIPLY, STEP, slope)] for slope in step.slopes]
    for weights, share in zip([*RK45.A[1:], RK45.B], [*RK45.C[1:], 1], strict=True):
        changes = [mix(weights, each) for each in moves]
        end = [emit(op.ADD, *pair) for pair in zip(step.start, changes, strict=True)]
        slopes = step.at(step.derivatives, share, end)
        for each, slope in zip(moves, slopes, strict=True):
            each.append(emit(op.MULTIPLY, STEP, slope))
    dense = []
    for change, each in zip(changes, moves, strict=True):
        # Hermite's cubic through both ends, and a quartic term that leaves them alone.
        quartic, parts = mix(RK45.P[:, 3], each), (change, each[0], each[-1])
        square, cube = mix([3, -2, -1], parts, quartic), mix([-2, 1, 1, -2], (*parts, quartic))
        dense.append([each[0], square, cube, quartic])
    return Stepped(end, slopes, [mix(RK45.E, each) for each in moves], dense)


def rosenbrock(step: Step) -> Stepped:
    """The linearly implicit 4(3) pair, which is L-stable and needs no iteration."""
    emit, mix, states = step.emit, step.mix, range(len(step.start))
    slopes = step.at(step.derivatives, 0, step.start)
    rates, *columns = (gradient(step, slopes, each) for each in (NOW, *step.start))
    inverse = emit(op.DIVIDE, step.constant(1.0), STEP)
    rows = [{j: each[i] for j, each in enumerate(columns) if i in each} for i in states]
    for i, row in enumerate(rows):
        row[i] = mix([-1 / _GAMMA], [inverse], row.get(i))
    factors = _factorise(step, rows)
    # A long step damps even a mode that grows. Such a mode turns the sign of the determinant.
    signs = (emit(op.SIGN, mix([-1], [row[i]])) for i, row in enumerate(factors))
    steady = reduce(partial(emit, op.MULTIPLY), signs)
    stages: list[list[int]] = [[] for _ in states]
    for share, weights, timing, earlier in _STAGES:
        point = [mix(weights, each, y) for each, y in zip(stages, step.start, strict=True)]
        sides = step.at(step.derivatives, share, point)
        for i in states:
            if earlier:
                sides[i] = emit(op.MULTIPLY_ADD, mix(earlier, stages[i]), inverse, sides[i])
            if timing and i in rates:
                sides[i] = mix([timing], [emit(op.MULTIPLY, STEP, rates[i])], sides[i])
        for each, value in zip(stages, _solve(step, factors, sides), strict=True):
            each.append(mix([-1], [value]))
    changes, errors, dense = [mix((*_LAST, 1, 1), each) for each in stages], [], []
    for change, each in zip(changes, stages, strict=True):
        bulge, skew = mix(_BULGE, each), mix(_SKEW, each)
        # A step across a whole transient ends in the right place, but not by way of its cubic.
        errors.append(mix([0.01], [emit(op.ABS, skew)], emit(op.ABS, each[-1])))
        dense.append(
            [mix([1], [bulge], change), mix([-1], [bulge], skew), mix([-1], [skew]), mix([], [])]
        )
    errors = [emit(op.WHERE, steady, each, mix([_TOO_LONG], [each])) for each in errors]
    end = [emit(op.ADD, *pair) for pair in zip(step.start, changes, strict=True)]
    return Stepped(end, step.at(step.derivatives, 1, end), errors, dense)


def _factorise(step: Step, rows: list[dict[int, int]]) -> list[dict[int, int]]:
    """LU of a sparse matrix, in place. A poor pivot shows as an error, which shortens the step."""
    for k, pivot in enumerate(rows):
        for row in rows[k + 1 :]:
            if k in row:
                row[k] = step.emit(op.DIVIDE, row[k], pivot[k])
                for j in (j for j in pivot if j > k):
                    row[j] = step.mix([-1], [step.emit(op.MULTIPLY, row[k], pivot[j])], row.get(j))
    return rows


def _solve(step: Step, rows: list[dict[int, int]], sides: list[int]) -> list[int]:
    x = list(sides)
    for upper, order in ((False, range(len(x))), (True, reversed(range(len(x))))):
        for i in order:
            for j, entry in rows[i].items():
                if j != i and (j > i) == upper:
                    x[i] = step.emit(op.SUBTRACT, x[i], step.emit(op.MULTIPLY, entry, x[j]))
            x[i] = step.emit(op.DIVIDE, x[i], rows[i][i]) if upper else x[i]
    return x
