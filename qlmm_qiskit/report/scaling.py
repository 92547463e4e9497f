"""One problem at several tolerances, time spans or sizes of its grid, each designed afresh."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import Problem

Document = dict[str, Any]

# `[design]` keys that ask for a kind of circuit, and those that the user chose unless a pin wrote
# them. All others size a circuit for one problem.
_STYLE = {"numbers", "adders", "readout", "uncompute", "objective", "max_qubits", "method", "prove"}
_CHOSEN = {"k", "alpha", "beta", "startup", "implicit", "max_step", "guard"}
_CHOSEN |= {"workspace", "spare", "squares", "history", "latches", "functions"}


def varied(
    problem: Problem, quantity: str, values: Sequence[float], names: Sequence[str] = ()
) -> list[Problem]:
    """`names` are the parameters whose `count` is swept; by default every one that has a count."""
    document = problem.document
    pins = document.pop("design", {})
    kept = {
        key: pins[key] for key in pins.keys() & (_STYLE if "built" in pins else _STYLE | _CHOSEN)
    }
    if dropped := sorted(pins.keys() - kept.keys() - {"built"}):
        warnings.warn(
            f"[design]: {', '.join(dropped)} fit one problem only, so a sweep chooses them afresh",
            stacklevel=2,
        )
    changes: dict[str, Callable[[float], Document]] = {
        "tolerance": lambda value: {"goal": document["goal"] | {"tolerance": value}},
        "span": lambda value: {"time": _times(problem, value)},
        "count": lambda value: {"candidates": _counted(document["candidates"], value, names)},
    }
    problems = []
    for value in values:
        try:
            if not 0 < value < math.inf:
                raise InputError("give a positive number.")
            problems.append(Problem(**document | changes[quantity](value), design=kept))
        except InputError as error:
            raise InputError(f"{quantity} = {value:g}: {error}") from None
    return problems


def _times(problem: Problem, span: float) -> list[str]:
    """From the same start, in the same direction. Either end may be an expression."""
    first, last = problem.document["time"]
    share = span / abs(problem.model.end - problem.model.start)
    if isinstance(first, str) or isinstance(last, str):
        return [first, f"({first}) + (({last}) - ({first}))*{share!r}"]
    return [first, first + math.copysign(span, last - first)]


def _counted(candidates: Document, count: float, names: Sequence[str]) -> Document:
    if count != int(count):
        raise InputError("give a whole number.")
    tables = {name: each for name, each in candidates.items() if isinstance(each, dict)}
    spaced = [name for name, each in tables.items() if "pieces" not in each]
    chosen = names or spaced or [*tables]
    if not chosen or not tables.keys() >= {*chosen}:
        raise InputError(
            "only a range, a distribution or an input in pieces has a count. Here those are: "
            f"{', '.join(tables) or 'none'}."
        )
    return candidates | {
        name: tables[name] | {"count" if name in spaced else "pieces": int(count)}
        for name in chosen
    }
