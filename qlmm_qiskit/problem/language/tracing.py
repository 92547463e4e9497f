"""A `fun(t, y, *args)` written for `solve_ivp`, to equations in the text language."""

import inspect
import traceback
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language.equations import MAX_STATES, symbol
from qlmm_qiskit.problem.language.lexer import is_name
from qlmm_qiskit.problem.language.messages import ExpressionError, located, shown, suggestion
from qlmm_qiskit.problem.language.printing import to_text
from qlmm_qiskit.problem.language.tracer import Tracer, expression_of, traced
from qlmm_qiskit.problem.model import TIME

_ARRAY_MAKERS = ("array", "asarray", "zeros", "empty", "ones", "zeros_like", "empty_like")


class _NumPy:
    """NumPy as the traced function sees it: its new arrays of floats can hold tracers too."""

    def __getattr__(self, name: str) -> Any:
        original = getattr(np, name)
        if name not in _ARRAY_MAKERS:
            return original

        def make(first: Any, dtype: Any = None, **options: Any) -> Any:
            floats = dtype is not None and np.dtype(dtype).kind == "f"
            array = original(first, dtype=object if floats else dtype, **options)
            if not floats and array.dtype.kind not in "fO":
                return array
            if name.startswith("empty"):
                array[...] = 0.0
            return traced(array.astype(object, copy=False))

        return make


def _with_traceable_arrays(fun: Any) -> Any:
    """A copy of `fun` in which `np.zeros(2)` can be filled in; the original is left as it is."""
    if isinstance(fun, MethodType):
        return MethodType(_with_traceable_arrays(fun.__func__), fun.__self__)
    if not isinstance(fun, FunctionType):
        return fun
    scope = {name: _NumPy() if value is np else value for name, value in fun.__globals__.items()}
    twin = FunctionType(fun.__code__, scope, fun.__name__, fun.__defaults__, fun.__closure__)
    twin.__kwdefaults__ = fun.__kwdefaults__
    return twin


def state_names(given: Any, count: int, taken: Collection[str]) -> list[str]:
    if not 1 <= count <= MAX_STATES:
        raise InputError(f"y0: has {count} values. Give 1 to {MAX_STATES}, one for each state.")
    if given is None:
        stem = "y"
        while any(f"{stem}{index}" in taken for index in range(count)):
            stem += "_"
        return [f"{stem}{index}" for index in range(count)]
    names = given.replace(",", " ").split() if isinstance(given, str) else list(map(str, given))
    if len(names) != count or len(set(names)) != count or not all(map(is_name, names)):
        raise InputError(
            f'states: give {count} different names, one for each value of y0, as in ["x", "v"].'
        )
    return names


def trace(
    fun: Callable[..., Any],
    states: Sequence[str],
    args: Sequence[Any] | None,
    values: Mapping[str, Any],
) -> list[str]:
    """One equation for each state. `values` has the constants, and None for each candidate."""
    if not callable(fun):
        raise InputError("fun: must be a function, as in `def fun(t, y, c): ...`.")
    if args is not None and not isinstance(args, list | tuple | np.ndarray):
        raise InputError('args: must be a tuple, as in args=("c",).')
    positional, keywords = (list(args), {}) if args is not None else _arguments(fun, values)
    symbols = {name: Tracer(symbol(name)) for name in values}
    numbers = {name: value for name, value in values.items() if isinstance(value, int | float)}

    def attempt(function: Callable[..., Any], meanings: Mapping[str, Any]) -> list[str]:
        y = traced(np.array([Tracer(symbol(name)) for name in states]))
        filled, named = _filled(positional, meanings), _filled(keywords, meanings)
        try:
            result = function(Tracer(TIME), y, *filled, **named)
        except Exception as error:
            raise InputError(_explained(error)) from error
        return _equations(result, states)

    for function in (fun, twin := _with_traceable_arrays(fun)):
        with suppress(InputError):
            return attempt(function, symbols)
    # Last, since the constants' names are lost; but `math.sqrt(k/m)` and `if n > 2` then work.
    return attempt(twin, symbols | numbers)


def _arguments(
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


def _filled(argument: Any, meanings: Mapping[str, Any]) -> Any:
    """The argument with each string in it replaced by what it names."""
    if isinstance(argument, str):
        if argument not in meanings:
            raise InputError(
                f"args: `{shown(argument)}` is no constant or candidate."
                f"{suggestion(argument, meanings) or ' Add it to one of them.'}"
            )
        return meanings[argument]
    if isinstance(argument, dict):
        return {key: _filled(item, meanings) for key, item in argument.items()}
    if isinstance(argument, list | tuple):
        rebuild = getattr(argument, "_make", type(argument))
        return rebuild(_filled(item, meanings) for item in argument)
    return argument


def _equations(result: Any, states: Sequence[str]) -> list[str]:
    if result is None:
        raise InputError("fun: returns nothing. Return the list of derivatives.")
    derivatives = result if isinstance(result, list | tuple) else np.asarray(result).ravel()
    if len(derivatives) != len(states):
        raise InputError(
            f"fun: returns {len(derivatives)} derivatives, but y0 has {len(states)} values. "
            "Return one for each."
        )
    equations = []
    for name, derivative in zip(states, derivatives, strict=True):
        with located(f"fun, the derivative of {name}"):
            equations.append(f"{name}' = {to_text(expression_of(derivative))}")
    return equations


def _explained(error: Exception) -> str:
    """The message for a failed trace, at the last line that was the user's."""
    ours = Path(__file__).parent, Path(np.__file__).parent
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not any(Path(frame.filename).is_relative_to(folder) for folder in ours)
    ]
    # NumPy wraps what `__float__` raises in an error of its own.
    cause = error.__cause__ if isinstance(error.__cause__, ExpressionError) else error
    reason = str(cause)
    if not isinstance(cause, ExpressionError):
        reason = (
            f"cannot be traced: {type(cause).__name__}: {shown(cause, 200)}. Use only arithmetic "
            "and NumPy's functions on t, y and args, or give the equations as text."
        )
    if not frames:
        return f"fun: {reason}"
    last = frames[-1]
    line = f"\n    {shown(last.line, 90)}" if last.line else ""
    return f"fun, {Path(last.filename).name} line {last.lineno}: {reason}{line}"
