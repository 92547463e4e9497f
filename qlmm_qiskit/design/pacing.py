"""How a run's steps are shared among its stretches."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Self

import numpy as np

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.problem.pins import DesignPins
from qlmm_qiskit.recurrence.goal_updates import BOTH_PIECES, watched_breaks
from qlmm_qiskit.recurrence.scheme import Stretch, Timing

# Times closer than this share of the run are one.
_SAME_TIME = 1e-9
_PERIODS = range(1, 257)


@dataclass(frozen=True)
class Pacing:
    """The stretch up to each of the `ends` takes its share of the steps."""

    ends: tuple[float, ...]
    shares: tuple[float, ...]

    @classmethod
    def of(cls, ends: list[float], counts: list[float]) -> Self:
        return cls(tuple(ends), tuple(count / sum(counts) for count in counts))

    def timing(self, model: Model, steps: int, k: int, pins: DesignPins) -> Timing:
        """A stretch has at least the steps of its restart, so there may be some more in all."""
        jumps, stretches, sizes = {jump.time for jump in model.jumps}, [], []
        longest = pins.max_step
        if BOTH_PIECES in pins.ranges or not pins.ranges:
            ends = np.array(self.ends)
            jumps |= {self.ends[abs(ends - time).argmin()] for time in watched_breaks(model.goal)}
        for (start, end), share in zip(
            pairwise((model.start, *self.ends)), self.shares, strict=True
        ):
            least = np.ceil((end - start) / longest - _SAME_TIME) if longest else 1
            count = int(max(round(steps * share + _SAME_TIME), k - 1, least))
            stretches += [Stretch(end, count), *[Stretch(end, 1)] * (end in jumps)]
            sizes.append((end - start) / count)
        return Timing(max(sizes), sum(each.steps for each in stretches), tuple(stretches))


def forced_breaks(model: Model) -> list[float]:
    """The jumps and the ends of pieces, at which a stretch must end; then the end of the run."""
    span, pieces = model.end - model.start, [each.piece_of for each in model.grid.parameters]
    counts = {pieces.count(name) for name in pieces if name}
    others = [model.start + span * place / count for count in counts for place in range(1, count)]
    return with_breaks(model, [*(jump.time for jump in model.jumps), model.end], others)


def with_breaks(model: Model, ends: list[float], others: list[float]) -> list[float]:
    """The ends, and those of the other times that are not as good as one of them."""
    merged, near = [model.start, *ends], _SAME_TIME * (model.end - model.start)
    for time in others:
        merged += [float(time)] * bool(np.abs(np.subtract(merged, time)).min() > near)
    return sorted(merged)[1:]


def pinned_pacing(model: Model, pins: DesignPins) -> tuple[Pacing | None, int | None]:
    """The stretches that the table gives or that its step implies, and their steps in all."""
    forced = forced_breaks(model)
    if pins.stretches:
        counts = [each.steps for each in pins.stretches]
        return Pacing.of(_checked_ends(model, pins, forced), [*counts]), sum(counts)
    if len(forced) == 1 or not (pins.step or pins.steps):
        return None, None
    lengths = np.diff([model.start, *forced])
    needed = np.ceil(lengths / pins.step - _SAME_TIME) if pins.step else lengths
    return Pacing.of(forced, needed.tolist()), pins.steps or int(needed.sum())


def _checked_ends(model: Model, pins: DesignPins, forced: list[float]) -> list[float]:
    ends, near = (
        np.array([each.end for each in pins.stretches]),
        _SAME_TIME * (model.end - model.start),
    )
    for time in forced:
        if abs(ends - time).min() > near:
            raise InputError(
                f"design.stretches: none ends at {'-' * model.backwards}t = {time:g}, where there "
                "is a jump, a new piece or the end of the run. Add one, or leave the key out."
            )
        ends[abs(ends - time).argmin()] = time
    if (np.diff(ends, prepend=model.start) <= 0).any() or ends[-1] != model.end:
        raise InputError(
            f"design.stretches: their ends must rise from after {model.start:g} to {model.end:g}."
        )
    return ends.tolist()


@lru_cache(maxsize=8)
def row_period(model: Model) -> int:
    """The fewest equal steps that land on every row of every sum, or 0 if that takes many."""
    times = np.array([time for each in model.goal.sums for time in each.times], dtype=float)
    shares = (times - model.start) / (model.end - model.start)
    landing = (n for n in _PERIODS if np.allclose(n * shares, np.rint(n * shares), 0, 1e-10))
    return next(landing, 0)
