"""Positions that stand for a grid too large to try whole: the same ones on every machine."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.problem.parameter import Parameter

Positions = NDArray[np.int64]
"""Shaped (parameter, candidate)."""


def corners(counts: Sequence[int], size: int) -> Positions:
    """Up to `size` corners, the first and the last among them."""
    last = np.array(counts, dtype=np.int64)[:, None] - 1
    found = last * (np.arange(min(2 ** len(counts), size)) >> np.arange(len(counts))[:, None] & 1)
    found[:, -1] = last[:, 0]
    return found


def even_spread(counts: Sequence[int], size: int) -> Positions:
    """Roberts' additive recurrence, which needs no generator but suits only a few dimensions."""
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (len(counts) + 1))
    strides = ratio ** -np.arange(1.0, len(counts) + 1)
    spread = (0.5 + strides[:, None] * np.arange(size)) % 1
    return (spread * np.array(counts, dtype=np.int64)[:, None]).astype(np.int64)


def varied_inputs(groups: Sequence[Sequence[Parameter]], size: int) -> Positions:
    """For groups that are each one parameter, or the pieces of one input.

    Random pieces cancel each other, and a system goes furthest under an input that is held or that
    swings at its own pace. So up to half are the corners and square waves, and the rest random.
    """
    # NumPy promises a bit generator's raw stream for ever, but not that of its distributions.
    stream = np.random.PCG64(0)

    def uniform(*shape: int) -> NDArray[np.float64]:
        return (stream.random_raw(shape) >> np.uint64(11)) * 2.0**-53

    held = corners([2] * len(groups), max(size // 4, 2))
    waves = max(size // 2 - held.shape[1], 0)
    rest = max(size - held.shape[1] - waves, 0)
    blocks = []
    for group, sides in zip(groups, held, strict=True):
        first, pieces = group[0], len(group)
        ends = [0, first.count - 1]
        if first.listed is not None:
            ends = [int(np.argmin(first.listed)), int(np.argmax(first.listed))]
        half_period, phase = (2.0 * pieces) ** uniform(waves), 2 * uniform(waves)
        swings = (phase + np.arange(pieces)[:, None] / half_period).astype(np.int64) % 2
        extreme = np.array(ends)[np.hstack([np.tile(sides, (pieces, 1)), swings])]
        blocks.append(np.hstack([extreme, (uniform(pieces, rest) * first.count).astype(np.int64)]))
    return np.vstack(blocks)
