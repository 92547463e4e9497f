"""Tie the tests that the gates make to the true margins, on a box that the boundary runs through.

Where a test's slack g is positive, a margin m is at least m - λ·g for any λ ≥ 0. With λ fitted so
that the two cancel, such a box closes whole, where it would be cut down to the tolerance's width.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from qlmm_qiskit.problem.model import Condition
from qlmm_qiskit.proof.register_values import AllOf, Bits, Field, Parity, Program, Total, Within
from qlmm_qiskit.proof.taylor_models import Flags, Floats, TaylorModel, combination, joined
from qlmm_qiskit.reference.outcome import DIP


def _cancelled(margin: TaylorModel, slack: TaylorModel) -> TaylorModel:
    """margin - λ·slack, shaped (moment, box); one of the two has a single moment."""
    m, g = np.broadcast_arrays(margin.polynomial[1:], slack.polynomial[1:])
    weight = np.nan_to_num((m * g).sum(axis=0) / (g * g).sum(axis=0), posinf=0).clip(0)
    return combination([(np.ones_like(weight), margin), (-weight, slack)])


def _picked(model: TaylorModel, scores: Floats) -> TaylorModel:
    """For each box, the moment with the lowest score, as the only one."""
    moments = np.nan_to_num(scores, nan=np.inf).argmin(axis=0)[None]
    return model.rearranged(lambda array: array[..., moments, np.arange(scores.shape[1])])


class Readings(NamedTuple):
    """A margin at some times of one step, its two ends among them."""

    values: TaylorModel
    sag: Floats
    """How far it may fall below the lower of two neighbours."""
    least: Floats
    most: Floats


class LeastMargin:
    """Takes in the true margins, and bounds their least where the gates may decide wrongly."""

    def __init__(self, slacks: TaylorModel, may_fail: Flags, tolerance: float) -> None:
        self._slacks, self._may_fail, self._tolerance = slacks, may_fail, tolerance
        self._tightest = _picked(slacks, np.where(may_fail, slacks.centre / slacks.spread, np.inf))
        self._lowest = self._tightest.interval(0, 0).widened(np.inf)
        self._ceiling = np.full(may_fail.shape[1], np.inf)
        self._rises: dict[Condition, tuple[Floats, Flags]] = {}
        self.if_marked = self._ceiling
        """No marked candidate's least margin is below this."""

    def watch(self, condition: Condition, readings: Readings) -> None:
        """A margin that starts within the tolerance of zero is judged only after its first rise."""
        values, sag, least, most = readings
        low, high = np.maximum(values.bounds[0], least), np.minimum(values.bounds[1], most)
        top, fallen = self._rises.get(condition, (low[0], low[0] > self._tolerance))
        tops = np.maximum.accumulate(np.maximum(low, top))
        counts = np.maximum.accumulate(fallen | (tops - high > DIP * self._tolerance) | (high < 0))
        self._rises[condition] = tops[-1], counts[-1]
        floor = np.nextafter(self._floor(values) - sag, -np.inf)
        self._take(values, np.maximum(floor, least), np.where(counts, high, np.inf))

    def read(self, value: TaylorModel) -> None:
        self._take(value, self._floor(value), value.bounds[1])

    def _floor(self, values: TaylorModel) -> Floats:
        tied = _cancelled(values, self._tightest)
        return np.maximum(values.bounds[0], tied.bounds[0]).min(axis=0)

    def _take(self, values: TaylorModel, floor: Floats, ceilings: Floats) -> None:
        self.if_marked, ceiling = np.minimum(self.if_marked, floor), ceilings.min(axis=0)
        self._lowest = self._lowest.unless(ceiling[None] < self._ceiling, _picked(values, ceilings))
        self._ceiling = np.minimum(self._ceiling, ceiling)

    @property
    def if_unmarked(self) -> Floats:
        """No unmarked candidate's least margin is above this, whichever requirement it fails."""
        tied = _cancelled(self._lowest, self._slacks).bounds[1]
        return np.minimum(tied.max(axis=0, where=self._may_fail, initial=-np.inf), self._ceiling)


class Requirements:
    """Bits of a program, each with a value. A candidate is marked just if they all have theirs."""

    def __init__(self, program: Program, marked: int) -> None:
        self._nodes = program.nodes
        self._wanted = list(dict.fromkeys([(0, True), *self._parts(marked, True)]))
        self.outputs = [bit for bit, _ in self._wanted]
        self.outputs += [self._nodes[bit].inputs[0] for bit in self.outputs if self._limits(bit)]

    def _parts(self, bit: int, value: bool) -> Iterator[tuple[int, bool]]:
        node = self._nodes[bit]
        match node:
            case AllOf(inputs) if value:
                parts = [(each, True) for each in inputs]
            case Parity((0, other)):
                parts = [(other, not value)]
            case Bits((word,), (0,)) if len(counted := self._counted(word)) == 1:
                parts = [(counted[0], value)]
            case Within((word,), 0, 0) if value and (counted := self._counter(word)):
                parts = [(each, False) for each in counted]
            case _:
                parts = []
                yield bit, value
        for part in parts:
            yield from self._parts(*part)

    def _counter(self, word: int) -> list[int]:
        """The bits that a register counts, if it has room for them all."""
        match self._nodes[word]:
            case Field((total,), 0, bits, 0) if len(counted := self._counted(total)) < 1 << bits:
                return counted
        return []

    def _counted(self, word: int) -> list[int]:
        """The bits of which an integer is the plain sum, if it is."""
        words, bits = [word], []
        while words:
            node = self._nodes[number := words.pop()]
            if isinstance(node, AllOf | Bits | Parity | Within):
                bits.append(number)
            elif isinstance(node, Total) and all(
                (low, high, len(factors)) == (1, 1, 1) for low, high, factors in node.terms
            ):
                words += [term.factors[0] for term in node.terms]
            else:
                return []
        return bits

    def _limits(self, bit: int) -> tuple[float, float] | None:
        """If it says that an integer is below a limit: that, and up to which size it says so."""
        match self._nodes[bit]:
            case Within(_, least, most) if least == -np.inf:
                return most + 0.5, np.inf
            case Bits(_, (place,)):
                return -0.5, 2.0**place
        return None

    def slacks(self, found: Mapping[int, Any], like: TaylorModel) -> tuple[TaylorModel, Flags]:
        """By (requirement, box): what is positive just where it is met, and if it may fail."""
        slacks, may_fail, unknown = [], [], like.interval(-1, 1)
        for bit, value in self._wanted:
            may_fail.append(~found[bit].surely if value else found[bit].possibly)
            slack = unknown
            if limits := self._limits(bit):
                word, sign = found[self._nodes[bit].inputs[0]], 1.0 if value else -1.0
                if isinstance(word, TaylorModel):
                    slack = combination([(-sign, word)], sign * limits[0])
                    slack = slack.unless(~(word.magnitude < limits[1]), unknown)
            slacks.append(slack)
        return joined(slacks), np.array(may_fail)
