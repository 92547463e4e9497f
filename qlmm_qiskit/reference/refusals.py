"""The errors for a problem whose solution cannot be followed."""

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.model import Model

MAX_STEPS = 20_000

_SHORTEN = "end `time` earlier, narrow the candidates, or stop sooner with goal.until"


class TooRough(Exception):
    """The equations switch too often for an adaptive method, so equal steps must take over."""


def _place(model: Model, index: int, time: float) -> str:
    candidate = model.grid.describe(index)
    return f"at t = {time:.6g}" + (f" for {candidate}" if candidate else "")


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
        f"equations: the problem is too stiff for an explicit method within {MAX_STEPS:,} steps: "
        f"it has a time scale of {1 / rate:.2g} {_place(model, index, time)}; shorten `time`, or "
        "replace the fastest state by its steady value"
    )


def too_fast(model: Model, index: int, time: float) -> InputError:
    return InputError(
        f"equations: the solution is too stiff or changes too fast for an explicit method within "
        f"{MAX_STEPS:,} steps, or is singular, {_place(model, index, time)}; {_SHORTEN}"
    )


def unreliable(model: Model, index: int, time: float) -> InputError:
    return InputError(
        f"equations: the solution blows up, is singular or is too sensitive to follow "
        f"{_place(model, index, time)}; {_SHORTEN}"
    )
