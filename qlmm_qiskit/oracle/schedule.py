"""Checkpoints and recomputation (Bennett, 1989; Knill, 1995), to fit leftovers in fewer qubits.

A hop runs some steps, copies the state out, and runs them backwards, which clears their leftovers.
A hop that is too long for the free qubits goes through a checkpoint, which it clears afterwards.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

MOST_APPLICATIONS = 100_000
"""A schedule that lays the step more often than this is of no use to anyone."""

_MOST_GRANULES = 400
_MOST_CHECKPOINTS = 64


@dataclass(frozen=True)
class Hop:
    steps: int
    legs: tuple[Hop, Hop] | None = None

    @property
    def applications(self) -> int:
        if self.legs is None:
            return 2 * self.steps
        return 2 * self.legs[0].applications + self.legs[1].applications

    def most_held(self, checkpoint: int, leftovers: Callable[[int], int]) -> int:
        """The most qubits that it holds at once, its own checkpoint included."""
        if self.legs is None:
            return checkpoint + leftovers(self.steps)
        return checkpoint + max(leg.most_held(checkpoint, leftovers) for leg in self.legs)


@dataclass(frozen=True)
class Schedule:
    """Hops whose checkpoints stay, then a `tail` of steps whose leftovers stay."""

    hops: tuple[Hop, ...]
    tail: int

    @property
    def applications(self) -> int:
        """How often the step is laid on the way to the goal."""
        return self.tail + sum(hop.applications for hop in self.hops)

    def held_at_end(self, checkpoint: int, leftovers: Callable[[int], int]) -> int:
        return len(self.hops) * checkpoint + leftovers(self.tail)

    def most_held(self, checkpoint: int, leftovers: Callable[[int], int]) -> int:
        during = (
            earlier * checkpoint + hop.most_held(checkpoint, leftovers)
            for earlier, hop in enumerate(self.hops)
        )
        return max([*during, self.held_at_end(checkpoint, leftovers)])


def fewest_steps(
    steps: int, free: int, checkpoint: int, leftovers: Callable[[int], int]
) -> Schedule | None:
    """The schedule that lays the fewest steps within `free` qubits, if there is one.

    Dynamic programming is exact up to 400 steps; longer runs are cut only between equal granules.
    """
    if leftovers(steps) <= free:
        return Schedule((), steps)
    granule = -(-steps // _MOST_GRANULES)
    count = -(-steps // granule)
    lengths = np.arange(count + 1)
    first, whole = np.meshgrid(lengths, lengths)
    cut = (first > 0) & (first < whole)
    rest = np.where(cut, whole - first, 0)

    # By the number of checkpoints alive: the cost of each length, and where it is best cut.
    hop_cost = tail_cost = np.full(count + 1, np.inf)
    hop_cuts, tail_cuts = {}, {}
    for alive in reversed(range(min(free // checkpoint, _MOST_CHECKPOINTS) + 1)):
        longest = bisect_right(range(steps + 1), free - alive * checkpoint, key=leftovers) - 1
        fits = lengths * granule <= longest
        through = np.where(cut, 2 * hop_cost[first] + hop_cost[rest], np.inf)
        onward = np.where(cut, hop_cost[first] + tail_cost[rest], np.inf)
        hop_cuts[alive] = np.where(fits, 0, through.argmin(axis=1))
        tail_cuts[alive] = np.where(fits, 0, onward.argmin(axis=1))
        hop_cost = np.where(fits, 2 * lengths, through.min(axis=1))
        tail_cost = np.where(fits, lengths, onward.min(axis=1))
    if tail_cost[count] * granule > MOST_APPLICATIONS:
        return None

    def hop(length: int, alive: int) -> Hop:
        leg = int(hop_cuts[alive][length])
        legs = (hop(leg, alive + 1), hop(length - leg, alive + 1)) if leg else None
        return Hop(length * granule, legs)

    hops: list[Hop] = []
    while length := int(tail_cuts[len(hops)][count]):
        hops.append(hop(length, len(hops) + 1))
        count -= length
    return Schedule(tuple(hops), steps - sum(each.steps for each in hops))
