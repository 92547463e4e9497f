"""Explicit Runge–Kutta methods, which supply a multistep method's first values."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class RungeKutta:
    """A Butcher tableau. Row i of `a` has i entries: the weights of the stages before stage i."""

    name: str
    order: int
    a: tuple[tuple[Fraction, ...], ...]
    b: tuple[Fraction, ...]
    c: tuple[Fraction, ...]


def _tableau(name: str, order: int, *rows: str) -> RungeKutta:
    """From the rows of `a` after its empty first one, and then `b`."""
    *a, b = (tuple(map(Fraction, row.split())) for row in ("", *rows))
    return RungeKutta(name, order, tuple(a), b, tuple(sum(row, Fraction(0)) for row in a))


RUNGE_KUTTA: dict[str, RungeKutta] = {
    method.name: method
    for method in (
        _tableau("euler", 1, "1"),
        _tableau("rk2", 2, "1/2", "0 1"),  # midpoint
        _tableau("rk3", 3, "1/3", "0 2/3", "1/4 0 3/4"),  # Heun
        _tableau("rk4", 4, "1/2", "0 1/2", "0 0 1", "1/6 1/3 1/3 1/6"),
        _tableau("ralston", 2, "2/3", "1/4 3/4"),
    )
}
