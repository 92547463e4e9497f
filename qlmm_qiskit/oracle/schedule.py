"""Checkpoints and recomputation (Bennett, 1989; Knill, 1995), to fit leftovers in fewer qubits.

A hop runs some steps, copies the state out, and runs them backwards, which clears their leftovers.
A hop that is too long for the free qubits goes through a checkpoint, which it clears afterwards.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

MOST_APPLICATIONS = 100_000
"""A schedule that lays the step more often than this is of no use to anyone."""

_MOST_GRANULES = 400
_MOST_CHECKPOINTS = 64


class Pass(NamedTuple):
    """The `steps` after the first `done`, laid so many `times` beside so many checkpoints."""

    done: int
    steps: int
    checkpoints: int
    times: int


@dataclass(frozen=True)
class Hop:
    steps: int
    legs: tuple[Hop, Hop] | None = None

    @property
    def applications(self) -> int:
        if self.legs is None:
            return 2 * self.steps
        return 2 * self.legs[0].applications + self.legs[1].applications

    def passes(self, done: int, checkpoints: int, times: int) -> Iterator[Pass]:
        if self.legs is None:
            yield Pass(done, self.steps, checkpoints, 2 * times)
        else:
            first, second = self.legs
            yield from first.passes(done, checkpoints + 1, 2 * times)
            yield from second.passes(done + first.steps, checkpoints + 1, times)


@dataclass(frozen=True)
class Schedule:
    """Hops whose checkpoints stay, then a `tail` of steps whose leftovers stay."""

    hops: tuple[Hop, ...]
    tail: int

    @property
    def applications(self) -> int:
        """How often the step is laid on the way to the goal."""
        return self.tail + sum(hop.applications for hop in self.hops)

    @cached_property
    def passes(self) -> list[Pass]:
        """The tail is the last."""
        passes, done = list[Pass](), 0
        for earlier, hop in enumerate(self.hops):
            passes += hop.passes(done, earlier + 1, 1)
            done += hop.steps
        return [*passes, Pass(done, self.tail, len(self.hops), 1)]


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
