"""Warnings about a problem that is well formed, but probably not what was meant."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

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


def bypassed_constants(fun: Callable[..., Any], constants: Mapping[str, Any]) -> Iterator[str]:
    """Where a traced function reads a variable of its own in place of the constant."""
    if inspect.isfunction(fun) or inspect.ismethod(fun):
        with suppress(TypeError, ValueError):
            outer = inspect.getclosurevars(fun)
            for name, own in {**outer.globals, **outer.nonlocals}.items():
                if isinstance(own, int | float) and own != constants.get(name, own):
                    yield (
                        f"{place_of(('constants', name))}: the function reads its own `{name}`, "
                        f"which is {own:g}. Make `{name}` one of its arguments."
                    )


def warn(messages: Iterable[str]) -> None:
    """Each once, as from the line that called this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("qlmm_qiskit."):
        frame, level = frame.f_back, level + 1
    for message in dict.fromkeys(messages):
        warnings.warn(message, stacklevel=level)
