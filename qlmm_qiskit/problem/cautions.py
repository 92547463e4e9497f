"""Warnings about a problem that is well formed, but probably not what was meant."""

import inspect
import warnings
from collections.abc import Iterable, Iterator

from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.problem.schema import place_of


def unread_candidates(model: Model) -> Iterator[str]:
    goal = model.goal
    expressions = [
        *(each for state in model.states for each in (state.derivative, state.initial)),
        *(condition.margin for _, condition in goal.conditions),
        *(each.expression for each in goal.sums),
        *(each.expression for each in goal.maxima),
        algebra.ZERO if goal.objective is None else goal.objective,
    ]
    read = set().union(*map(algebra.symbols_in, expressions))
    for parameter in model.grid.parameters:
        if parameter.symbol not in read:
            yield (
                f"{place_of(('candidates', parameter.name))}: no equation, initial value or goal "
                f"depends on `{parameter.name}`, so each of its values is as good as any other. "
                "Use it, or remove it. A traced function must take it as an argument."
            )


def warn(messages: Iterable[str]) -> None:
    """Each once, as from the line that called this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("qlmm_qiskit."):
        frame, level = frame.f_back, level + 1
    for message in dict.fromkeys(messages):
        warnings.warn(message, stacklevel=level)
