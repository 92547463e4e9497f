"""A function written for `solve_ivp` or `odeint`, to equations in the text language."""

import re
import traceback
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from sympy import Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language import advice, algebra, cross_check, signatures
from qlmm_qiskit.problem.language.complex_parts import Splitter
from qlmm_qiskit.problem.language.equations import MAX_STATES, symbol
from qlmm_qiskit.problem.language.lexer import is_name
from qlmm_qiskit.problem.language.messages import ExpressionError, located, shown
from qlmm_qiskit.problem.language.printing import to_text
from qlmm_qiskit.problem.language.stand_ins import stand_in, with_stand_ins
from qlmm_qiskit.problem.language.tracer import Tracer, expression_of, traced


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
    for name in (name for name in names if name in taken):
        raise InputError(
            f"states: `{shown(name)}` is a constant or a candidate, so it cannot also be a state. "
            "Rename one of the two."
        )
    return names


def trace(
    fun: Callable[..., Any],
    initial: Mapping[str, Any],
    args: Sequence[Any] | None,
    values: Mapping[str, Any],
) -> list[str]:
    """One equation for each state of `initial`. `values` has the constants and the candidates."""
    if not callable(fun):
        raise InputError("fun: must be a function, as in `def fun(t, y, c): ...`.")
    if args is not None and not isinstance(args, list | tuple | np.ndarray):
        raise InputError('args: must be a tuple, as in args=("c",).')
    derivatives = _in_its_order(_Subject(fun, initial, args, values))
    equations = []
    for name, derivative in zip(initial, derivatives, strict=True):
        with located(f"fun, the derivative of {name}"):
            equations.append(f"{name}' = {to_text(derivative)}")
    return equations


def _in_its_order(subject: "_Subject") -> list[Expr]:
    """Traced as `fun(t, y)` or as `fun(y, t)`, whichever its names or else its body show."""
    hint = signatures.time_comes_first(subject.fun, subject.states)
    if abs(hint) >= signatures.SURELY:
        return subject.traced(hint > 0)
    found, errors = {}, []
    for time_first in (True, False):
        try:
            found[time_first] = subject.traced(time_first)
        except InputError as error:
            errors.append(error)
        if found and hint > 0:
            break
    if not found:
        raise errors[hint < 0]
    if len(found) == 1 or found[True] == found[False]:
        return next(iter(found.values()))
    states = set(map(symbol, subject.states))
    reads = {key: any(algebra.symbols_in(d) & states for d in each) for key, each in found.items()}
    if reads[True] and not reads[False]:
        return found[True]
    if reads[False] and hint < 0:
        return found[False]
    raise InputError(
        "fun: which of its first two arguments is the time cannot be told. Call it `t`, as in "
        "`fun(t, y)` for solve_ivp or `fun(y, t)` for odeint."
    )


class _Subject:
    """A function, with what it is to be given."""

    def __init__(
        self,
        fun: Callable[..., Any],
        initial: Mapping[str, Any],
        args: Sequence[Any] | None,
        values: Mapping[str, Any],
    ) -> None:
        self.fun, self.states = fun, list(initial)
        self._args = (
            (list(args), {}) if args is not None else signatures.named_arguments(fun, values)
        )
        columns = [name for name in signatures.strings_in(self._args) if name.startswith("data.")]
        self._given = {**dict.fromkeys(columns), **values, **initial}
        self._numbers = {name: v for name, v in values.items() if isinstance(v, int | float)}

    def traced(self, time_first: bool) -> list[Expr]:
        for function in (self.fun, twin := with_stand_ins(self.fun)):
            with suppress(InputError):
                return self._attempt(function, time_first, {})
        # Last, since the constants' names are lost; but `if n > 2` and `range(n)` then work.
        return self._attempt(twin, time_first, self._numbers)

    def _call(self, function: Any, time_first: bool, point: Mapping[str, Any]) -> Any:
        y = traced(np.array([point[name] for name in self.states]))
        other = stand_in if function is not self.fun else lambda argument: argument
        meanings = {name: point[name] for name in self._given if name not in self.states}
        positional, keywords = signatures.filled(self._args, meanings, other)
        leading = (point["t"], y) if time_first else (y, point["t"])
        return function(*leading, *positional, **keywords)

    def _attempt(self, function: Any, time_first: bool, plain: Mapping[str, float]) -> list[Expr]:
        point = {name: Tracer(symbol(name)) for name in ("t", *self._given)} | dict(plain)
        try:
            first, again = (self._call(function, time_first, point) for _ in range(2))
        except Exception as error:
            if type(error) is InputError:
                raise
            raise InputError(_explained(error)) from error
        derivatives = self._derivatives(first)
        if derivatives != self._derivatives(again):
            raise InputError(
                "fun: gives other derivatives each time it is called. If it keeps a running total, "
                f"make that a state. If it draws random numbers: {advice.NOISE}"
            )
        splitter = Splitter()
        with located("fun"):
            parts = [splitter.parts(derivative) for derivative in derivatives]
        is_complex = any(imaginary != algebra.ZERO for _, imaginary in parts) or any(
            re.search(r"[\d.][jJ]\b", given)
            for given in self._given.values()
            if isinstance(given, str)
        )
        around: dict[str, complex] = {
            n: v if isinstance(v, int | float) else 1.0 for n, v in self._given.items()
        }
        around |= {name: complex(around[name]) for name in self.states if is_complex}
        if cross_check.differs(
            lambda at: self._call(self.fun, time_first, at),
            derivatives,
            {name: value for name, value in around.items() if name not in self._numbers}
            | {"t": 0.0},
            self._numbers,
        ):
            raise InputError(
                "fun: gives other derivatives for numbers than for the stand-ins that trace it. "
                "Leave out `try` and tests of a value's type, or give the equations as text."
            )
        return derivatives if is_complex else [real for real, _ in parts]

    def _derivatives(self, result: Any) -> list[Expr]:
        if result is None:
            raise InputError("fun: returns nothing. Return the list of derivatives.")
        entries = result if isinstance(result, list | tuple) else np.asarray(result).ravel()
        if len(entries) != len(self.states):
            raise InputError(
                f"fun: returns {len(entries)} derivatives, but y0 has {len(self.states)} values. "
                "Return one for each."
            )
        derivatives = []
        for name, entry in zip(self.states, entries, strict=True):
            with located(f"fun, the derivative of {name}"):
                derivatives.append(expression_of(entry))
        return derivatives


def _explained(error: Exception) -> str:
    """The message for a failed trace, at the last line that was the user's."""
    ours = Path(__file__).parent, Path(np.__file__).parent, Path(np.__file__).parents[1] / "scipy"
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
