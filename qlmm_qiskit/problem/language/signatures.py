"""What to pass to a traced function: which argument is time, and what the others name."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language.messages import shown, suggestion

SURELY = 4
_TIMES = {"t": 5, "time": 4, "_t": 4, "t_": 4} | dict.fromkeys(("_", "tau", "ts", "tt", "times"), 1)
_STATES = ("y", "Y", "state", "states", "psi")


def time_comes_first(fun: Callable[..., Any], states: Sequence[str]) -> int:
    """How strongly the names say `fun(t, y)`; below zero they say `fun(y, t)`, as for odeint."""
    try:
        names = list(inspect.signature(fun).parameters)[:2]
    except ValueError:
        return 0
    first, second, *_ = (
        _TIMES.get(name, -(name in _STATES or name in states)) for name in (*names, "", "")
    )
    return first - second


def named_arguments(
    fun: Callable[..., Any], values: Mapping[str, Any]
) -> tuple[list[str], dict[str, str]]:
    """The arguments after `t` and `y`, matched to constants and candidates by name."""
    try:
        parameters = list(inspect.signature(fun).parameters.values())[2:]
    except ValueError:
        raise InputError('args: cannot be read from `fun`. Give args=("c", ...).') from None
    positional, keywords = [], {}
    for parameter in parameters:
        name = parameter.name
        if name in values and parameter.kind is parameter.POSITIONAL_ONLY:
            positional.append(name)
        elif name in values:
            keywords[name] = name
        elif parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD:
            raise InputError(
                f"fun: its argument `{name}` is no constant or candidate.{suggestion(name, values)}"
                ' Add it to one of them, or say what to pass, as in args=("c", 40.0).'
            )
    return positional, keywords


def filled(argument: Any, meanings: Mapping[str, Any], other: Callable[[Any], Any]) -> Any:
    """The argument with each string in it replaced by what it names, and the rest by `other`."""
    if isinstance(argument, str):
        if argument not in meanings:
            raise InputError(
                f"args: `{shown(argument)}` is no constant or candidate."
                f"{suggestion(argument, meanings) or ' Add it to one of them.'}"
            )
        return meanings[argument]
    if isinstance(argument, dict):
        return {key: filled(item, meanings, other) for key, item in argument.items()}
    if isinstance(argument, list | tuple):
        rebuild = getattr(argument, "_make", type(argument))
        return rebuild(filled(item, meanings, other) for item in argument)
    return other(argument)


def strings_in(argument: Any) -> list[str]:
    if isinstance(argument, dict | list | tuple):
        items = argument.values() if isinstance(argument, dict) else argument
        return [text for item in items for text in strings_in(item)]
    return [argument] if isinstance(argument, str) else []
