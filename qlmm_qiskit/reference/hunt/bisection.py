"""Branch and bound: halve the boxes in which a target could go well beyond what has been seen."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.reference.hunt.boxes import TICKS, halve, shares, survey
from qlmm_qiskit.reference.hunt.quarry import Quarry, has_pole
from qlmm_qiskit.reference.hunt.scouts import Scouts, at_the_end
from qlmm_qiskit.reference.solver.passes import Pass
from qlmm_qiskit.tape.evaluator import Tape
from qlmm_qiskit.tape.instructions import Floats, Integers

# Shares of a target's range: what counts as new, and how closely its extreme is then found.
_NEW, _CLOSE = 0.25, 0.002
# Less than this many tolerances is nothing, however small the range.
_NOTHING = 1e-9
_UNBLAMED = 0.1
# With more axes than this, as for an input in pieces, each box costs too many solutions.
_FEW_AXES = 8
_FIRST_HALVINGS, _BOXES_A_ROUND, _MOST_ROUNDS, _MOST_TRIES = 5, 48, 160, 12_000_000


class Bisection:
    """Each target is two aims, its least value negated and its greatest: rows 2n and 2n + 1."""

    def __init__(self, quarry: Quarry, scouts: Scouts, sample: Integers, solved: Pass) -> None:
        self._quarry, self._scouts, model = quarry, scouts, scouts.model
        states = scouts.live_states(solved).swapaxes(0, 1)
        points = (scouts.times[:, None], *states, *model.grid.values(sample), *at_the_end(solved))
        self._axes = np.repeat(quarry.axes, 2, axis=0)
        self._is_pole = np.repeat([has_pole(each) for each in quarry.expressions], 2)
        self._best, self._holders = (
            np.full(len(self._axes), -np.inf),
            np.zeros(len(self._axes), np.int64),
        )
        self._note(quarry.tape(*points), sample)
        self._seen = self._best.copy()
        # A pole that the sample runs into is removable or harmless. Near it, no bound is useful.
        self._wanted = np.ones(len(self._axes), dtype=bool)
        for argument, targets in quarry.poles().items():
            values = Tape([argument], quarry.inputs)(*points)[0]
            if ((np.fmin.reduce(values) <= 0) & (np.fmax.reduce(values) >= 0)).any():
                self._wanted.reshape(-1, 2)[targets] = False

        self._few_axes = len(quarry.solved_axes) <= _FEW_AXES
        boxes = np.zeros((2, self._axes.shape[1], 1), dtype=np.int64)
        boxes[1, :, 0] = [*scouts.last_ranks, TICKS - 1]
        # The states' ranges are only estimated, so they need boxes that are small to begin with.
        axis = np.arange(boxes.shape[1])[:, None]
        for _ in range(_FIRST_HALVINGS if quarry.needs_solutions else 0):
            for axes in (np.isin(axis, quarry.solved_axes) & self._few_axes, axis == axis[-1]):
                boxes = halve(boxes, axes * shares(boxes, scouts))[0]
        self._boxes: Integers = boxes
        self._bounds, self._blame = self._survey(boxes)
        for _ in range(_MOST_ROUNDS if self._few_axes else _MOST_ROUNDS // 4):
            if scouts.tries > _MOST_TRIES or not self._round():
                break

    @property
    def witnesses(self) -> list[int]:
        """The candidates that hold a new extreme, the furthest beyond the sample first."""
        gains = self._gains()
        return [int(self._holders[aim]) for aim in np.argsort(-gains) if gains[aim] > _NEW / 4]

    def open_questions(self) -> Iterator[tuple[int, Integers, float, float]]:
        """For each aim that may yet go far: its target, a box, the bound, and the best found."""
        far = np.maximum(self._widths(), self._scouts.model.goal.tolerance)
        beyond = self._open() & (self._bounds > (self._best + far)[:, None])
        for aim in np.flatnonzero(beyond.any(axis=1)).tolist():
            boxes, sign = self._boxes[..., beyond[aim]], 1 if aim % 2 else -1
            hull = np.array([boxes[0].min(axis=1), boxes[1].max(axis=1)])
            yield (
                aim // 2,
                hull,
                sign * self._bounds[aim, beyond[aim]].max(),
                sign * self._best[aim],
            )

    def _round(self) -> bool:
        open_ = self._open()
        aims = np.flatnonzero(open_.any(axis=1)).tolist()
        if not aims:
            return False
        chosen: dict[int, int] = {}
        room, each = (
            shares(self._boxes, self._scouts),
            max(_BOXES_A_ROUND // (2 * len(aims)) * self._few_axes, 2),
        )
        for aim in aims:
            boxes = np.flatnonzero(open_[aim])
            bounds, sizes = -self._bounds[aim, boxes], room[self._axes[aim]][:, boxes].max(axis=0)
            # The highest bounds settle the aim; the smallest boxes lead to a candidate soonest.
            for keys in ((sizes, bounds), (bounds, sizes)):
                chosen = dict.fromkeys(boxes[np.lexsort(keys)[:each]].tolist(), aim) | chosen
        boxes, aims = np.array(list(chosen.items())).T
        room = room[:, boxes] * self._axes[aims].T
        # Where no one axis is to blame, as across a jump, the widest is halved.
        weights = self._blame[aims // 2, :, boxes].T + _UNBLAMED * room / room.max(axis=0)
        parts = halve(*halve(self._boxes[..., boxes], weights * (room > 0)))[0]
        kept = np.setdiff1d(np.flatnonzero(open_.any(axis=0)), boxes)
        bounds, blame = self._survey(parts)
        self._boxes = np.concatenate([self._boxes[..., kept], parts], axis=-1)
        self._bounds = np.concatenate([self._bounds[..., kept], bounds], axis=-1)
        self._blame = np.concatenate([self._blame[..., kept], blame], axis=-1)
        return True

    def _survey(self, boxes: Integers) -> tuple[Floats, Floats]:
        """The bounds, shaped (aim, box), and the blame for them."""
        bounds, blame, values, centres = survey(boxes, self._quarry, self._scouts)
        self._note(values, centres)
        bounds = (bounds * [[-1], [1]]).reshape(len(self._axes), -1)
        # An infinite bound is the business of the pole that causes it.
        idle = np.isinf(bounds) & ~self._is_pole[:, None]
        return np.where(idle | ~(self._axes @ (boxes[1] > boxes[0])), -np.inf, bounds), blame

    def _note(self, values: Floats, indices: Integers) -> None:
        """`values` are shaped (target, moment, candidate)."""
        sides = np.stack([-np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)], axis=1)
        sides = np.where(np.isnan(sides), -np.inf, sides).reshape(len(self._best), -1)
        better = sides.max(axis=1) > self._best
        self._best[better], self._holders[better] = (
            sides.max(axis=1)[better],
            indices[sides.argmax(axis=1)][better],
        )

    def _widths(self) -> Floats:
        """Of each aim's target: its range so far, but no less than rounding could make it."""
        sides = self._best.reshape(-1, 2)
        floor = np.maximum(
            1e-6 * abs(sides).max(axis=1), _NOTHING * self._scouts.model.goal.tolerance
        )
        return np.repeat(np.nan_to_num(np.fmax(sides.sum(axis=1), floor), posinf=0), 2)

    def _gains(self) -> Floats:
        return np.nan_to_num((self._best - self._seen) / self._widths(), nan=0) * self._wanted

    def _open(self) -> NDArray[np.bool_]:
        """Shaped (aim, box)."""
        enough = np.where(self._gains() > _NEW / 2, _CLOSE, _NEW) * self._widths()
        return (self._bounds > (self._best + enough)[:, None]) & self._wanted[:, None]
