"""Say why the survey found no method, and what would do."""

import math

from qlmm_qiskit.design.request import Request
from qlmm_qiskit.design.survey.double_precision_runs import Pilot
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.problem.pins import MAX_STEPS


def too_stiff(request: Request) -> str:
    if request.pins.alpha:
        return (
            "design.alpha: this method is not absolutely stable here at any step. Leave alpha out."
        )
    if not request.may_be_implicit:
        key = "implicit" if request.pins.implicit == 0 else "startup"
        return (
            f"design.{key}: it rules out implicit methods, and the problem is too stiff for "
            f"{MAX_STEPS:,} explicit steps. Leave {key} out."
        )
    return (
        "equations: the problem is too stiff: only linear terms can be implicit, and "
        f"stability takes more than {MAX_STEPS:,} steps. Shorten the time, or remove the "
        "fastest motion."
    )


def out_of_reach(pilot: Pilot, model: Model) -> str:
    miss, method, steps = min(pilot.failures, key=lambda failure: failure[0])
    if strays := pilot.yardstick(method, steps).strays(pilot.run(method, steps)):
        return (
            f"equations: any tolerance is out of reach: in {MAX_STEPS:,} steps no method "
            f"follows {model.states[strays[0]].name} even roughly. Shorten the time, or "
            "remove the fastest motion."
        )
    tolerance = model.goal.tolerance
    reached, remedy = "without bound", "Shorten the time"
    if miss < 1e30:
        reached = f"at best {miss:.2g} times too large"
        remedy = f"A tolerance of {_round_up(tolerance * miss * 2):g} would do"
    return (
        f"goal.tolerance = {tolerance:g} is out of reach: within {MAX_STEPS:,} steps the "
        f"error is {reached}. {remedy}, with any accuracy loosened as much."
    )


def _round_up(number: float) -> float:
    place = 10.0 ** math.floor(math.log10(number))
    return math.ceil(number / place) * place
