"""Visit a chain of carries with fewer qubits than carries, by forming some of them again.

This is Bennett's pebble game on a line. k qubits reach 2^k - 1 carries, and about √(2n) of them
reach n carries for twice the ANDs. The splits that take the fewest gates are tabulated.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray


@cache
def _gates(longest: int, qubits: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """By length, the ANDs and erasures to leave only the last carry, and to visit every one."""
    put, visit = np.full((2, longest + 1), np.inf)
    visit[0] = 0
    if qubits:
        fewer_put, fewer_visit = _gates(longest, qubits - 1)
        put[1] = 1
        for length in range(1, longest + 1):
            if length > 1:
                put[length] = _put_costs(put, fewer_put, length).min()
            visit[length] = _visit_costs(put, fewer_visit, length).min()
    return put, visit


def _put_costs(put: NDArray, fewer_put: NDArray, length: int) -> NDArray:
    return put[1:length] + fewer_put[length - 1 : 0 : -1] + fewer_put[1:length]


def _visit_costs(put: NDArray, fewer_visit: NDArray, length: int) -> NDArray:
    return 2 * put[1 : length + 1] + fewer_visit[:length][::-1]


def _tables(length: int, qubits: int) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    longest = 1 << length.bit_length()
    # Filling the cache from below keeps the recursion shallow.
    rows = [_gates(longest, count) for count in range(min(qubits, length) + 1)]
    return *rows[-1], *rows[-2]


@cache
def put_split(length: int, qubits: int) -> int:
    """The carry to go through, on the way to leaving only the last of `length`."""
    put, _, fewer_put, _ = _tables(length, qubits)
    return 1 + int(_put_costs(put, fewer_put, length).argmin())


@cache
def visit_split(length: int, qubits: int) -> int:
    """The carry to keep while those above it are visited."""
    put, _, _, fewer_visit = _tables(length, qubits)
    return 1 + int(_visit_costs(put, fewer_visit, length).argmin())


@cache
def ands_to_visit(length: int, qubits: int) -> float:
    """Infinite if the qubits are too few."""
    if qubits >= length:
        return length
    return _tables(length, qubits)[1][length] / 2 if qubits > 0 else math.inf
