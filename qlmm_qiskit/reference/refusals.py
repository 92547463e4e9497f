"""The errors for a problem whose solution cannot be followed."""

import numpy as np

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference.solver.lane_state import EXHAUSTED, UNDEFINED
from qlmm_qiskit.tape.evaluator import derivative_tape, initial_values, model_tape
from qlmm_qiskit.tape.instructions import Floats, Integers
from qlmm_qiskit.tape.series import jacobian_eigenvalues

MAX_STEPS = 20_000
MAX_DOUBTFUL_STEPS = 100_000

_SHORTEN = "end `time` earlier, narrow the candidates, or stop sooner with goal.until"


def check_start(model: Model, indices: Integers) -> None:
    """The initial values must exist, and so must the slopes unless the run is over at once."""
    goal, parameters = model.goal, model.grid.values(indices)
    initial = initial_values(model, parameters)
    slopes = derivative_tape(model)(model.start, *initial, *parameters)
    if not np.isfinite(slopes).all():
        watched = tuple(each.margin for key, each in goal.conditions if key != "at_end")
        margins = model_tape(model, watched)(model.start, *initial, *parameters)
        failed, ended = np.split(margins, [len(goal.always)])
        slopes[:, (failed < -goal.tolerance).any(axis=0) | (ended > 0).any(axis=0)] = 0
    for what, values in (("initial: the value", initial), ("equations: the slope", slopes)):
        for state, lane in np.argwhere(~np.isfinite(values))[:1]:
            name = f"{what} of {model.states[state].name}"
            raise undefined(model, indices[lane], model.start, name)


def check_fault(model: Model, index: int, lane: np.void, states: Floats) -> None:
    """Raise for a lane's fault, unless another solver might get past it."""
    goal, fault, time = model.goal, lane["fault"], lane["time"]
    if fault >= UNDEFINED:
        objective = "goal.maximize" if goal.maximize else "goal.minimize"
        texts = [f"goal.{key}: `{condition.text}`" for key, condition in goal.conditions]
        names = [*texts[: len(goal.always)], *(f"goal: `{each.text}`" for each in goal.maxima)]
        names += [objective] * goal.peak + texts[-1:] * bool(goal.until)
        names += [objective, *texts[len(goal.always) :]]
        raise undefined(model, index, time, names[fault - UNDEFINED])
    if fault == EXHAUSTED:
        point = np.vstack([[time], states[:, None], model.grid.values(index)])
        eigenvalues = jacobian_eigenvalues(derivative_tape(model), point)[0]
        rate = abs(eigenvalues).max()
        # Even Euler's method needs h|λ| <= 2.
        if rate <= 2 * MAX_STEPS / (model.end - model.start):
            raise too_fast(model, index, time)
        # A stiff solution is pulled in that fast; one that is pushed away is running off.
        if eigenvalues.real.max() > rate / 4:
            raise blow_up(model, index, time)
        raise too_stiff(model, index, time, rate)


def _place(model: Model, index: int, time: float) -> str:
    candidate = model.grid.describe(index)
    return f"at t = {model.user_time(time):.6g}" + (f" for {candidate}" if candidate else "")


def blow_up(model: Model, index: int, time: float) -> InputError:
    return InputError(
        f"equations: the solution blows up, reaches a singularity or leaves a function's domain "
        f"{_place(model, index, time)}; {_SHORTEN}"
    )


def undefined(model: Model, index: int, time: float, what: str) -> InputError:
    return InputError(
        f"{what} is infinite or undefined {_place(model, index, time)}; look for a division by "
        "zero, or a root or logarithm of a negative number, and change it or the candidates"
    )


def too_stiff(model: Model, index: int, time: float, rate: float) -> InputError:
    return InputError(
        f"equations: the problem is too stiff to follow: "
        f"it has a time scale of {1 / rate:.2g} {_place(model, index, time)}; shorten `time`, or "
        "replace the fastest state by its steady value"
    )


def too_fast(model: Model, index: int, time: float) -> InputError:
    return InputError(
        f"equations: the solution changes too fast to follow within {MAX_STEPS:,} "
        f"steps, or is singular, {_place(model, index, time)}; {_SHORTEN}"
    )


def over_budget(model: Model, index: int) -> InputError:
    return InputError(
        f"equations: many candidates are too sensitive to settle, and their budget of "
        f"{MAX_DOUBTFUL_STEPS:,} careful steps ran out at {model.grid.describe(index)}; {_SHORTEN}"
    )


def unreliable(model: Model, index: int, time: float) -> InputError:
    return InputError(
        f"equations: the solution blows up, is singular or is too sensitive to follow "
        f"{_place(model, index, time)}; {_SHORTEN}"
    )
