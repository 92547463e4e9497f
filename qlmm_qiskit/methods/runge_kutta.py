"""Explicit Runge–Kutta methods, which start a multistep method or take every step themselves."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from itertools import combinations_with_replacement

from qlmm_qiskit.errors import InputError

_MOST_STAGES, _HIGHEST_ORDER = 13, 8
# Coefficients that are typed as decimals meet their conditions only so closely.
_ROUNDING = 1e-9
_NUMBER = re.compile(
    r"[-+]?(\d{1,20}/[1-9]\d{0,19}|(\d{1,20}\.?\d{0,30}|\.\d{1,30})(e[-+]?\d\d?)?)"
)

Tree = tuple["Tree", ...]


@dataclass(frozen=True)
class RungeKutta:
    """A Butcher tableau. Row i of `a` has i entries: the weights of the stages before stage i."""

    a: tuple[tuple[Fraction, ...], ...]
    b: tuple[Fraction, ...]

    @property
    def c(self) -> tuple[Fraction, ...]:
        return tuple(sum(row, Fraction(0)) for row in self.a)

    @cached_property
    def order(self) -> int:
        """By Butcher's conditions, one for each rooted tree."""
        for order in range(_HIGHEST_ORDER):
            for tree in _trees(order + 1):
                weight = sum(b * w for b, w in zip(self.b, self._weights(tree), strict=True))
                if abs(weight - 1 / _density(tree)) > _ROUNDING:
                    return order
        return _HIGHEST_ORDER

    def _weights(self, tree: Tree) -> list[float]:
        below = [self._weights(branch) for branch in tree]
        return [
            math.prod(sum(a * w for a, w in zip(row, each, strict=False)) for each in below)
            for row in self.a
        ]


@cache
def _trees(nodes: int) -> list[Tree]:
    return [()] if nodes == 1 else list(_forests(nodes - 1, 1))


def _forests(nodes: int, smallest: int) -> Iterator[Tree]:
    yield from [()] * (nodes == 0)
    for size in range(smallest, nodes + 1):
        for count in range(1, nodes // size + 1):
            for alike in combinations_with_replacement(_trees(size), count):
                yield from (alike + rest for rest in _forests(nodes - size * count, size + 1))


def _size(tree: Tree) -> int:
    return 1 + sum(map(_size, tree))


def _density(tree: Tree) -> int:
    return _size(tree) * math.prod(map(_density, tree))


RUNGE_KUTTA = {
    "euler": "1",
    "rk2": "1/2; 0 1",  # midpoint
    "rk3": "1/3; 0 2/3; 1/4 0 3/4",  # Heun
    "rk4": "1/2; 0 1/2; 0 0 1; 1/6 1/3 1/3 1/6",
    "ralston": "2/3; 1/4 3/4",
}
"""The rows of `a` after its empty first one, and then `b`."""


@cache
def runge_kutta(text: str) -> RungeKutta:
    """By its name, or by its rows. They may be filled up with zeros to a square."""
    words = [row.split() for row in RUNGE_KUTTA.get(text, text).split(";")]
    if not (words[-1] and all(_NUMBER.fullmatch(word) for row in words for word in row)):
        raise InputError(
            f"{text!r} is none of {', '.join(RUNGE_KUTTA)}, nor a tableau such as "
            '{ a = [["2/3"]], b = ["1/4", "3/4"] }.'
        )
    *a, b = (tuple(map(Fraction, row)) for row in words)
    a = [(), *a] if len(a) < len(b) else a
    if len(b) > _MOST_STAGES or len(a) != len(b) or any(len(row) < i for i, row in enumerate(a)):
        raise InputError(
            f"b has {len(b)} weights, so a needs rows of 1 to {len(b) - 1} entries, or a square. "
            f"There can be up to {_MOST_STAGES} stages."
        )
    if any(any(row[i:]) for i, row in enumerate(a)):
        raise InputError("the tableau is implicit: a must be zero on and above its diagonal.")
    method = RungeKutta(tuple(row[:i] for i, row in enumerate(a)), b)
    if not method.order:
        raise InputError(f"b sums to {float(sum(b)):.12g}, not 1, so it does not converge.")
    return method
