"""One whole step of Dormand and Prince's 5(4) pair as a tape, to run on many lanes at once.

Each lane has its own time and step. The coefficients are SciPy's.
"""

from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import RK45

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference.landmarks import moving_landmarks
from qlmm_qiskit.reference.outcome import watched
from qlmm_qiskit.tape import instructions as op
from qlmm_qiskit.tape.evaluator import Tape, derivative_tape, model_inputs
from qlmm_qiskit.tape.instructions import Floats
from qlmm_qiskit.tape.operations import STEADY, VARYING, Lowering

# The first inputs. Then come each state's value, slope, size so far and least scale, in four
# groups, and the parameters.
NOW, STEP, PRECISION, CARRIED = range(4)

# A state's error is relative to its value, or to this share of its size if that is more.
_SIZE_SHARE = 0.1
# One that stays below this many tolerances may be nothing but rounding.
_NOISE = 1e-4
# The scale is at most this many accuracies, and no error below rounding is asked for.
_ACCURACIES, _ROUNDING = 1e4, 1e-15


class StepRows(NamedTuple):
    """Where a step leaves its results."""

    error: np.uint64
    """The largest among the states, as a share of what is allowed."""
    steepness: np.uint64
    """The largest slope, over its state's scale."""
    carried: NDArray[np.uint64]
    """The next values, slopes and sizes."""
    dense: NDArray[np.uint64]
    """Shaped (state, 4): the coefficients of θ … θ⁴ in the change up to a share θ of the step."""
    landmarks: NDArray[np.uint64]
    """Shaped (landmark, 5): the argument at θ = 0, ¼ … 1."""
    signals: NDArray[np.uint64]
    """Shaped (watched signal, 5), likewise."""


class _Step(Lowering):
    def __init__(self, model: Model) -> None:
        count, parameters = len(model.states), len(model.grid.parameters)
        kinds = [VARYING, VARYING, STEADY] + [VARYING] * 3 * count + [STEADY] * (count + parameters)
        super().__init__(kinds)
        self._symbols = model_inputs(model)
        self._parameters = range(CARRIED + 4 * count, self.inputs)

    def at(self, expressions: Iterable, share: float, states: list[int]) -> list[int]:
        time = self.mix([share], [STEP], NOW)
        values = (time, *states, *self._parameters)
        return self.values(expressions, dict(zip(self._symbols, values, strict=True)))

    def mix(self, weights: Iterable[float], values: Iterable[int], total: int | None = None) -> int:
        """A weighted sum, added to `total`."""
        for weight, value in zip(weights, values, strict=False):
            if weight and total is None:
                total = self.emit(op.MULTIPLY, self.constant(float(weight)), value)
            elif weight:
                total = self.emit(op.MULTIPLY_ADD, self.constant(float(weight)), value, total or 0)
        assert total is not None
        return total

    def largest(self, *values: int) -> int:
        return reduce(lambda a, b: self.emit(op.MAX, a, b), values)


@lru_cache(maxsize=16)
def step_tape(model: Model) -> tuple[Tape, StepRows]:
    step, count = _Step(model), len(model.states)
    emit, mix = step.emit, step.mix
    start, slopes, sizes, floors = (CARRIED + np.arange(4 * count).reshape(4, -1)).tolist()
    derivatives = [state.derivative for state in model.states]
    moves = [[emit(op.MULTIPLY, STEP, slope)] for slope in slopes]
    for weights, share in zip([*RK45.A[1:], RK45.B], [*RK45.C[1:], 1], strict=True):
        changes = [mix(weights, each) for each in moves]
        end = [emit(op.ADD, *pair) for pair in zip(start, changes, strict=True)]
        slopes = step.at(derivatives, share, end)
        for each, slope in zip(moves, slopes, strict=True):
            each.append(emit(op.MULTIPLY, STEP, slope))

    errors, steepness, dense = [], [], []
    for s, (state, each) in enumerate(zip(model.states, moves, strict=True)):
        value = emit(op.ABS, end[s])
        scale = step.largest(value, mix([_SIZE_SHARE], [sizes[s]]), floors[s])
        sizes[s] = step.largest(sizes[s], value)
        steepness.append(emit(op.DIVIDE, emit(op.ABS, slopes[s]), scale))
        if state.accuracy:
            scale = emit(op.MIN, scale, step.constant(_ACCURACIES * state.accuracy))
        allowed = mix([_ROUNDING], [value], emit(op.MULTIPLY, PRECISION, scale))
        errors.append(emit(op.DIVIDE, emit(op.ABS, mix(RK45.E, each)), allowed))
        # Hermite's cubic through both ends, and a quartic term that leaves them alone.
        quartic = mix(RK45.P[:, 3], each)
        parts = (changes[s], each[0], each[-1])
        square, cube = mix([3, -2, -1], parts, quartic), mix([-2, 1, 1, -2], (*parts, quartic))
        dense.append([each[0], square, cube, quartic])

    followed = [*(each.argument for each in moving_landmarks(model)), *watched(model.goal)]
    samples = []
    for share in np.linspace(0, 1, 5) if followed else ():
        powers = share ** np.arange(1, 5)
        inside = (mix(powers, terms, y) for terms, y in zip(dense, start, strict=True))
        samples.append(step.at(followed, share, end if share == 1 else list(inside)))

    groups = [[step.largest(*errors), step.largest(*steepness)], [*end, *slopes, *sizes], *dense]
    groups += map(list, zip(*samples, strict=True))
    tape = Tape.of(step, [value for group in groups for value in group])
    checks, carried, terms, rest = np.split(
        tape.outputs.astype(np.uint64), 2 + count * np.array([0, 3, 7])
    )
    marks, signals = np.split(rest.reshape(-1, 5), [len(moving_landmarks(model))])
    return tape, StepRows(checks[0], checks[1], carried, terms.reshape(-1, 4), marks, signals)


def first_inputs(
    model: Model, step: float, precision: float, initial: Floats, sizes: Floats, parameters: Floats
) -> Floats:
    """For the first step, shaped (input, lane). `sizes` are infinite until a pass finds them."""
    # A state that starts at zero shows its units only once it has been solved.
    sizes = np.where(sizes < np.inf, np.maximum(sizes, _NOISE * model.goal.tolerance), 1)
    floors = _SIZE_SHARE * np.where(initial == 0, sizes, abs(initial))
    clock = np.repeat([[model.start], [step], [precision]], initial.shape[1], axis=1)
    slopes = derivative_tape(model)(model.start, *initial, *parameters)
    return np.concatenate([clock, initial, slopes, abs(initial), floors, parameters])
