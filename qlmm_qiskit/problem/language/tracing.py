"""A function written for `solve_ivp` or `odeint`, to equations in the text language."""

import re
import traceback
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sympy import Dummy, Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language import (
    advice,
    algebra,
    branches,
    cross_check,
    frozen_values,
    signatures,
)
from qlmm_qiskit.problem.language.array_functions import ARRAY_FUNCTIONS
from qlmm_qiskit.problem.language.complex_parts import Splitter
from qlmm_qiskit.problem.language.equations import MAX_STATES, symbol
from qlmm_qiskit.problem.language.lexer import is_name
from qlmm_qiskit.problem.language.messages import ExpressionError, located, shown
from qlmm_qiskit.problem.language.outer_values import Place, Surroundings
from qlmm_qiskit.problem.language.printing import to_text
from qlmm_qiskit.problem.language.stand_ins import stand_in, with_stand_ins
from qlmm_qiskit.problem.language.tracer import OVERRIDES, Tracer, expression_of, traced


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
    spans: Mapping[str, Any] | None = None,
) -> list[str]:
    """One equation for each state of `initial`.

    `values` has the constants, and None for each candidate. `spans` has the candidates and `t` as
    the problem gives them, and says where the trace is checked.
    """
    if not callable(fun):
        raise InputError("fun: must be a function, as in `def fun(t, y, c): ...`.")
    if args is not None and not isinstance(args, list | tuple | np.ndarray):
        raise InputError('args: must be a tuple, as in args=("c",).')
    derivatives = _in_its_order(_Subject(fun, initial, args, values, spans or {}))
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


class _Way(NamedTuple):
    """One way to call a function. Its twin sees stand-ins for parts of its libraries."""

    time_first: bool
    with_twin: bool
    plain: Mapping[str, float]
    branching: bool


class _Subject:
    """A function, with what it is to be given."""

    def __init__(
        self,
        fun: Callable[..., Any],
        initial: Mapping[str, Any],
        args: Sequence[Any] | None,
        values: Mapping[str, Any],
        spans: Mapping[str, Any],
    ) -> None:
        self.fun, self.states, self._initial, self._spans = fun, list(initial), initial, spans
        arguments = (
            (list(args), {}) if args is not None else signatures.named_arguments(fun, values)
        )
        self._passed = signatures.strings_in(arguments)
        columns = [name for name in self._passed if name.startswith("data.")]
        self._given = {**dict.fromkeys(columns), **values, **initial}
        self._numbers = {name: v for name, v in values.items() if isinstance(v, int | float)}
        self._swept = _swept_names(values)
        self._roots: list[Any] = [fun, *arguments]
        self._outer = Surroundings(self._roots, self._swept)

    def traced(self, time_first: bool) -> list[Expr]:
        frozen_values.check_not_derived(self._swept, self._outer)
        # With plain numbers the constants' names are lost, but `range(n)` works. Branches are
        # followed last, since `max` is better traced as itself than as the `if` inside it.
        *ways, last = (
            _Way(time_first, with_twin, plain, branching)
            for with_twin, plain, branching in (
                (False, {}, False),
                (True, {}, False),
                (True, self._numbers, False),
                (True, {}, True),
                (True, self._numbers, True),
            )
        )
        for way in ways:
            with suppress(InputError):
                return self._attempt(way)
        return self._attempt(last)

    def _call(self, way: _Way, point: Mapping[str, Any], outer: Mapping[Place, Any]) -> Any:
        y = traced(np.array([point[name] for name in self.states]))
        meanings = {name: point[name] for name in self._given if name not in self.states}
        leading = (point["t"], y) if way.time_first else (y, point["t"])
        with self._outer.holding(outer):
            fun, *arguments = self._roots
            other = stand_in if way.with_twin else lambda argument: argument
            positional, keywords = signatures.filled(arguments, meanings, other)
            fun = with_stand_ins(fun) if way.with_twin else fun
            return fun(*leading, *positional, **keywords)

    def _recorded(self, way: _Way, outer: Mapping[Place, Expr]) -> list[Expr]:
        """The derivatives, with these symbols in the places outside the function."""

        def once() -> list[Expr]:
            point = {name: Tracer(symbol(name)) for name in ("t", *self._given)} | dict(way.plain)
            tracers = {place: Tracer(own) for place, own in outer.items()}
            return self._derivatives(self._call(way, point, tracers))

        token = OVERRIDES.set(ARRAY_FUNCTIONS)
        try:
            return branches.along_every_path(once) if way.branching else once()
        except Exception as error:
            if type(error) is InputError:
                raise
            raise InputError(_explained(error)) from error
        finally:
            OVERRIDES.reset(token)

    def _attempt(self, way: _Way) -> list[Expr]:
        # First each place has a symbol of its own, which shows whether it is read.
        apart = {place: Dummy(real=True) for place in self._outer.places}
        first = self._recorded(way, apart)
        if first != self._recorded(way, apart):
            raise InputError(
                "fun: gives other derivatives each time it is called. If it keeps a running total, "
                f"make that a state. If it draws random numbers: {advice.NOISE}"
            )
        self._check_swept(set().union(*map(algebra.symbols_in, first)), apart)
        named = {place: symbol(place.name) for place in apart}
        derivatives = self._recorded(way, named) if named else first
        splitter = Splitter()
        with located("fun"):
            parts = [splitter.parts(derivative) for derivative in derivatives]
        is_complex = any(imaginary != algebra.ZERO for _, imaginary in parts) or any(
            re.search(r"[\d.][jJ]\b", given)
            for given in self._given.values()
            if isinstance(given, str)
        )
        itself = way._replace(with_twin=False)
        varying = {name: v for name, v in self._given.items() if name not in self._numbers}
        cross_check.hold_against(
            lambda at: self._call(itself, at, {place: at[place.name] for place in apart}),
            derivatives,
            cross_check.Points(
                {"t": 0.0, **varying}, self._spans, self._numbers, self.states * is_complex
            ),
        )
        return derivatives if is_complex else [real for real, _ in parts]

    def _check_swept(self, symbols: Collection[Expr], apart: Mapping[Place, Expr]) -> None:
        for name in self._swept:
            read = [place for place, own in apart.items() if place.name == name and own in symbols]
            frozen_values.check_one_meaning(name, read, symbol(name) in symbols)
            is_used = read or name in self._passed or _mentions(self._initial.values(), {name})
            if not is_used:
                frozen_values.check_not_local(name, self._outer.functions)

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


def _swept_names(values: Mapping[str, Any]) -> list[str]:
    """The candidates, and the constants that are written in terms of them."""
    swept = [name for name, value in values.items() if value is None]
    while more := [n for n, v in values.items() if n not in swept and _mentions([v], swept)]:
        swept += more
    return swept


def _mentions(values: Iterable[Any], names: Collection[str]) -> bool:
    texts = (value for value in values if isinstance(value, str))
    return any(word in names for text in texts for word in re.findall(r"\w+", text))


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
