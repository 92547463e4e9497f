"""What a value does within a step, from five even samples, and what that means at a landmark.

The quartic through the samples is held in Bernstein's form, whose five coefficients enclose it.
"""

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.reference.landmarks import BEND, PHASE, WHOLE
from qlmm_qiskit.tape.instructions import Floats, inlined

Five = tuple[float, float, float, float, float]


@inlined
def samples_at(r: Floats, rows: NDArray[np.uint64], row: int, i: int) -> Five:
    a, b, c, d, e = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3], rows[row, 4]
    return r[a, i], r[b, i], r[c, i], r[d, i], r[e, i]


@inlined
def quartic(u: Five) -> tuple[Five, float]:
    """Its coefficients, and the fourth difference, which is far more than its error."""
    # Differences keep a constant exact.
    a, b, c, d = u[1] - u[0], u[2] - u[0], u[3] - u[0], u[4] - u[0]
    first = u[0] + (4 * a - 3 * b + (4 / 3) * c - 0.25 * d)
    second = u[0] + ((20 / 3) * b - (32 / 9) * (a + c) + (13 / 18) * d)
    third = u[0] + ((4 / 3) * a - 3 * b + 4 * c - (13 / 12) * d)
    return (u[0], first, second, third, u[4]), abs(6 * b - 4 * (a + c) + d)


@inlined
def highest(b: Five) -> float:
    return max(b[0], b[1], b[2], b[3], b[4])


@inlined
def lowest(b: Five) -> float:
    return min(b[0], b[1], b[2], b[3], b[4])


@inlined
def value_at(b: Five, x: float) -> float:
    y = 1 - x
    inner = 4 * y * y * (b[1] - b[0]) + x * (6 * y * (b[2] - b[0]) + 4 * x * (b[3] - b[0]))
    return b[0] + x * (y * inner + x * x * x * (b[4] - b[0]))


@inlined
def next_turn(b: Five, after: float) -> float:
    """Where the quartic next turns, or 1."""
    low = after + 1e-6
    rising = _slope_at(b, low) > 0
    while low < 1:
        high = min(low + 1 / 16, 1.0)
        if (_slope_at(b, high) > 0) != rising:
            for _ in range(20):
                middle = (low + high) / 2
                low, high = (
                    (middle, high) if (_slope_at(b, middle) > 0) == rising else (low, middle)
                )
            return high
        low = high
    return 1.0


@inlined
def _slope_at(b: Five, x: float) -> float:
    y = 1 - x
    middle = 3 * x * y * (y * (b[2] - b[1]) + x * (b[3] - b[2]))
    return y * y * y * (b[1] - b[0]) + middle + x * x * x * (b[4] - b[3])


@inlined
def strain(kind: int, u: Five) -> float:
    """How far a smooth function's argument moves, as a share of what one step may take."""
    low, high = lowest(u), highest(u)
    if not high > low:
        return 0.0
    if kind == PHASE:
        return (high - low) / 1.5
    # A quartic strays from its samples by under 0.61 of their spread, so this keeps it off zero.
    return (high - low) / (1.5 * max(low, -high, 1.0 if kind == BEND else 0.0))


@inlined
def meet_walls(
    kind: int, walls: Floats, first: int, last: int, u: Five
) -> tuple[float, bool, float]:
    """For an argument that must keep between two of `walls[first:last]`, in shares of the step:

    where it meets one, or infinity; whether it may do so unseen; and how far it can then go on.
    """
    low, high = lowest(u), highest(u)
    below, above = _cell(kind, walls, first, last, u[0])
    if not high > low or min(low - below, above - high) > 4 * (high - low):
        return np.inf, False, np.inf
    b, rough = quartic(u)
    second = b[1]
    if u[0] == below:
        # It starts on a wall, and may leave to either side, however slowly.
        second = b[2]
        if u[1] < u[0]:
            below, above = _cell(kind, walls, first, last, np.nextafter(u[0], -np.inf))
    for n in range(1, 5):
        if not below < u[n] < above and u[n] != u[0]:
            wall = below if u[n] <= below else above
            return (n - 1 + (wall - u[n - 1]) / (u[n] - u[n - 1])) / 4, False, np.inf
    if min(second, b[2], b[3]) - rough / 4 < below or max(second, b[2], b[3]) + rough / 4 > above:
        return np.inf, True, np.inf
    slope, bend = 4 * (b[4] - b[3]), 6 * (b[4] - 2 * b[3] + b[2])
    way = abs(((above if slope > 0 else below) - u[4]) / slope)
    if not way < np.inf:
        return np.inf, False, np.inf
    # Newton's step, cut by twice its error, so that the wall is neared fast and from this side.
    return np.inf, False, way * max(1 - 2 * abs(bend * way / slope), 0.5)


@inlined
def _cell(kind: int, walls: Floats, first: int, last: int, x: float) -> tuple[float, float]:
    """The last wall up to x, and the next."""
    if kind == WHOLE:
        return np.floor(x), np.floor(x) + 1
    low, high = first, last
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if walls[middle] <= x else (low, middle)
    return walls[low - 1] if low > first else -np.inf, walls[low] if low < last else np.inf
