"""Hold a trace against the function itself, called with numbers."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from sympy import Expr

from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.complex_parts import Splitter
from qlmm_qiskit.problem.language.equations import symbol

_POINTS = 3
_CLEARLY = 1e-4

Point = dict[str, Any]


def differs(
    call: Callable[[Point], Any],
    derivatives: Sequence[Expr],
    around: Mapping[str, complex],
    fixed: Mapping[str, float],
) -> bool:
    """Whether the two clearly disagree at most of a few points near `around`.

    A function can take another path for a stand-in, by asking its type or catching its error.
    """
    generator, votes = np.random.default_rng(0), 0
    for _ in range(_POINTS):
        point = {name: _near(value, generator) for name, value in around.items()}
        nudged = {name: value * (1 + 1e-9) for name, value in point.items()}
        try:
            with warnings.catch_warnings(action="ignore"):
                own, beside = (_flat(call({**fixed, **at})) for at in (point, nudged))
                gap = np.abs(own - _evaluated(derivatives, {**fixed, **point}))
                # What a nudge changes, rounding may too.
                votes += (gap > _CLEARLY * np.abs(own) + np.abs(beside - own) + 1e-12).any()
        except Exception:  # The point lies outside the function's domain, and shows nothing.
            continue
    return votes > _POINTS / 2


def _flat(result: Any) -> np.ndarray:
    entries = result if isinstance(result, list | tuple) else [result]
    return np.concatenate([np.ravel(np.asarray(entry, dtype=complex)) for entry in entries])


def _near(value: complex, generator: np.random.Generator) -> complex:
    size = abs(value) or 1.0
    if isinstance(value, complex):
        return value + size * complex(*generator.uniform(0.1, 0.5, 2))
    return value + size * generator.uniform(0.1, 0.5)


def _evaluated(derivatives: Sequence[Expr], point: Point) -> list[complex]:
    splitter = Splitter(
        {
            symbol(name): (algebra.number(float(value.real)), algebra.number(float(value.imag)))
            for name, value in point.items()
        }
    )
    return [complex(*map(float, splitter.parts(derivative))) for derivative in derivatives]
