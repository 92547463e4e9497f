"""What a block costs, known without building its gates."""

from collections.abc import Iterable
from typing import NamedTuple


class Cost(NamedTuple):
    """Closed-form cost of a block."""

    toffoli: int = 0
    """CCX and CSWAP gates."""
    erasable: int = 0
    """Those of the Toffolis that only return an AND to zero, which a measurement can do instead."""
    phases: int = 0
    """P and CP gates, whatever their angle."""
    depth: int = 0
    """An upper bound on the depth in the gates as written."""


def total_cost(costs: Iterable[Cost]) -> Cost:
    """The cost of parts run one after another."""
    return Cost(*map(sum, zip(*costs, strict=True)))
