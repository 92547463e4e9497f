"""One whole step as a tape, to run on many lanes at once. Each has its own time and step."""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference.landmarks import moving_landmarks
from qlmm_qiskit.reference.outcome import watched
from qlmm_qiskit.reference.solver.formulas import PRECISION, Step, dormand_prince, rosenbrock
from qlmm_qiskit.tape import instructions as op
from qlmm_qiskit.tape.evaluator import Tape, derivative_tape
from qlmm_qiskit.tape.instructions import Floats

# A state's error is relative to its value, or to this share of its size if that is more.
_SIZE_SHARE = 0.1
# One that stays below this many tolerances may be nothing but rounding.
_NOISE = 1e-4
# The scale is at most this many accuracies, and no error below rounding is asked for.
_ACCURACIES, _ROUNDING = 1e4, 1e-15
DEEPEST = 1e-250
"""Below this size even a relative error is not kept."""


class StepRows(NamedTuple):
    """Where a step leaves its results."""

    error: np.uint64
    """How many times too long the step is for the largest error among the states."""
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


@lru_cache(maxsize=16)
def step_tape(model: Model, stiff: bool, relative: bool = False) -> tuple[Tape, StepRows]:
    """With `relative`, a state keeps its digits however far it falls below its earlier size."""
    step, count = Step(model), len(model.states)
    emit, mix = step.emit, step.mix
    end, slopes, estimates, dense = rosenbrock(step) if stiff else dormand_prince(step)

    def largest(*values: int) -> int:
        return reduce(lambda a, b: emit(op.MAX, a, b), values)

    errors, steepness, sizes = [], [], []
    for s, state in enumerate(model.states):
        value = emit(op.ABS, end[s])
        scale = largest(value, mix([_SIZE_SHARE], [step.sizes[s]]), step.floors[s])
        sizes.append(largest(step.sizes[s], value))
        steepness.append(emit(op.DIVIDE, emit(op.ABS, slopes[s]), scale))
        if relative:
            scale = largest(value, emit(op.ABS, step.start[s]), step.constant(DEEPEST))
        if state.accuracy:
            scale = emit(op.MIN, scale, step.constant(_ACCURACIES * state.accuracy))
        allowed = mix([_ROUNDING], [value], emit(op.MULTIPLY, PRECISION, scale))
        errors.append(emit(op.DIVIDE, emit(op.ABS, estimates[s]), allowed))

    followed = [*(each.argument for each in moving_landmarks(model)), *watched(model.goal)]
    samples = []
    for share in np.linspace(0, 1, 5) if followed else ():
        powers = share ** np.arange(1, 5)
        inside = (mix(powers, terms, y) for terms, y in zip(dense, step.start, strict=True))
        samples.append(step.at(followed, share, end if share == 1 else list(inside)))

    # The fourth root is near enough to the fifth, and far cheaper.
    load = emit(op.SQRT, emit(op.SQRT, largest(*errors)))
    groups = [[load, largest(*steepness)], [*end, *slopes, *sizes], *dense]
    groups += map(list, zip(*samples, strict=True))
    tape = Tape.of(step, [value for group in groups for value in group])
    checks, carried, terms, rest = np.split(
        tape.outputs.astype(np.uint64), 2 + count * np.array([0, 3, 7])
    )
    marks, signals = np.split(rest.reshape(-1, 5), [len(moving_landmarks(model))])
    return tape, StepRows(checks[0], checks[1], carried, terms.reshape(-1, 4), marks, signals)


def first_inputs(
    model: Model, precision: float, initial: Floats, sizes: Floats, parameters: Floats
) -> Floats:
    """For the first step, shaped (input, lane). `sizes` are infinite until a pass finds them."""
    # A state that starts at zero shows its units only once it has been solved.
    sizes = np.where(sizes < np.inf, np.maximum(sizes, _NOISE * model.goal.tolerance), 1)
    floors = _SIZE_SHARE * np.where(initial == 0, sizes, abs(initial))
    clock = np.repeat([[model.start], [0], [precision]], initial.shape[1], axis=1)
    slopes = derivative_tape(model)(model.start, *initial, *parameters)
    return np.concatenate([clock, initial, slopes, abs(initial), floors, parameters])
