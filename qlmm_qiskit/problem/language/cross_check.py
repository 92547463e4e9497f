"""Hold a trace against the function itself, called with numbers."""

import math
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from sympy import Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.complex_parts import Splitter
from qlmm_qiskit.problem.language.equations import symbol
from qlmm_qiskit.problem.language.messages import shown

_POINTS = 32
_CLEARLY = 1e-4

Point = dict[str, Any]


class Points(NamedTuple):
    """Where to compare: within a name's span if it has one, else around its `usual` value."""

    usual: Mapping[str, Any]
    spans: Mapping[str, Any]
    fixed: Mapping[str, float]
    complex_names: Collection[str]

    def drawn(self, generator: np.random.Generator, far: bool) -> Point:
        point: Point = {}
        for name, usual in self.usual.items():
            centre = usual if isinstance(usual, int | float) else 1.0
            size = abs(centre) or 1.0
            if ends := _ends(self.spans.get(name)):
                point[name] = generator.uniform(min(ends), max(ends))
            elif far:
                point[name] = generator.choice([-size, size, size]) * 10 ** generator.uniform(-2, 1)
            else:
                point[name] = centre + size * generator.uniform(0.1, 0.5)
            point[name] = float(point[name])
            if name in self.complex_names:
                point[name] += 1j * size * generator.uniform(0.1, 0.5)
        return point


def hold_against(call: Callable[[Point], Any], derivatives: Sequence[Expr], points: Points) -> None:
    """Refuse a trace that clearly disagrees with the function, at random times and candidates.

    A function can take another path for a stand-in, by asking its type or catching its error.
    """

    def differs(point: Point) -> bool:
        own, beside = (_flat(call({**points.fixed, **at})) for at in (point, _nudged(point, 1e-9)))
        gap = np.abs(own - _evaluated(derivatives, {**points.fixed, **point}))
        # What a nudge changes, rounding may too.
        return bool((gap > _CLEARLY * np.abs(own) + np.abs(beside - own) + 1e-12).any())

    generator, verdicts = np.random.default_rng(0), []
    for number in range(_POINTS):
        point = points.drawn(generator, far=number % 2 == 1)
        # An error means that the point lies outside the function's domain, and shows nothing.
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            verdicts.append(differs(point) and differs(_nudged(point, 1e-4)))
        if any(verdicts):
            place = ", ".join(f"{name} = {value:.4g}" for name, value in point.items())
            raise InputError(
                "fun: gives other derivatives for numbers than for the stand-ins that trace it, "
                f"as at {shown(place, 200)}. Leave out `try`, caches and tests of a value's type, "
                "or give the equations as text."
            )
    if not verdicts:
        warnings.warn(
            f"fun: it failed at all of {_POINTS} random points, so its trace could not be checked. "
            'Read the equations in problem.document["equations"].',
            stacklevel=2,
        )


def _ends(span: Any) -> list[float]:
    """Some of the values that a time span or an entry of [candidates] stands for."""
    if isinstance(span, dict):
        centres = [span[key][:1] for key in ("normal", "lognormal") if type(span.get(key)) is list]
        return _ends([*centres, *map(span.get, ("start", "stop", "values", "uniform"))])
    if isinstance(span, list):
        return [value for item in span for value in _ends(item)]
    return [span] if isinstance(span, int | float) and math.isfinite(2.0 * span) else []


def _nudged(point: Point, share: float) -> Point:
    return {name: value * (1 + share) for name, value in point.items()}


def _flat(result: Any) -> np.ndarray:
    entries = result if isinstance(result, list | tuple) else [result]
    return np.concatenate([np.ravel(np.asarray(entry, dtype=complex)) for entry in entries])


def _evaluated(derivatives: Sequence[Expr], point: Point) -> list[complex]:
    parts = {
        symbol(name): (algebra.number(float(value.real)), algebra.number(float(value.imag)))
        for name, value in point.items()
    }
    # Substituting leaves out a branch that is not taken, which may be undefined here.
    reals = {own: real for own, (real, imaginary) in parts.items() if imaginary == algebra.ZERO}
    splitter = Splitter(parts)
    return [
        complex(*map(float, splitter.parts(algebra.substitute(each, reals))))
        for each in derivatives
    ]
