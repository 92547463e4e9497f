"""What a circuit's registers hold, as a program of integers and bits over the candidate's indices.

A node is known by its number in the program. Each kind says how it is enclosed over boxes.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from qlmm_qiskit.proof.candidate_boxes import Boxes, whole_bounds
from qlmm_qiskit.proof.taylor_models import ROUNDING, Flags, TaylorModel, combination


class Maybe(NamedTuple):
    """A bit, for each box: whether it is one for all of its candidates, and whether for any."""

    surely: Flags
    possibly: Flags


@dataclass
class Scene:
    """The boxes, and the enclosures that are still needed."""

    boxes: Boxes
    like: TaylorModel
    values: dict[int, Any] = field(default_factory=dict)

    def number(self, node: int) -> TaylorModel:
        value = self.values[node]
        return self.like.interval(*value) if isinstance(value, Maybe) else value


@dataclass(frozen=True)
class Node:
    inputs: tuple[int, ...]

    def enclose(self, scene: Scene) -> TaylorModel | Maybe:
        raise NotImplementedError


@dataclass(frozen=True)
class Index(Node):
    place: int

    def enclose(self, scene: Scene) -> TaylorModel:
        return scene.boxes.index(self.place)


class Term(NamedTuple):
    """The product of some nodes and a weight from `low` to `high`."""

    low: float
    high: float
    factors: tuple[int, ...] = ()


@dataclass(frozen=True)
class Total(Node):
    terms: tuple[Term, ...]

    def enclose(self, scene: Scene) -> TaylorModel:
        parts, constant, radius = [], 0.0, np.zeros(len(scene.boxes))
        for low, high, factors in self.terms:
            half = (high - low) / 2 + ROUNDING * max(-low, high)
            if factors:
                product = reduce(mul, map(scene.number, factors))
                parts.append(((low + high) / 2, product))
                radius += half * product.magnitude
            else:
                constant, radius = constant + (low + high) / 2, radius + half
        return combination(parts or [(0.0, scene.like)], constant).widened(radius)


@dataclass(frozen=True)
class Mapped(Node):
    function: Callable[[TaylorModel], TaylorModel]

    def enclose(self, scene: Scene) -> TaylorModel:
        return self.function(scene.number(self.inputs[0]))


@dataclass(frozen=True)
class Field(Node):
    """Some bits of an integer from `shift` up, as a number from `least` up, with wrapping round."""

    shift: int
    bits: int
    least: int

    def enclose(self, scene: Scene) -> TaylorModel:
        word, unit, period = scene.number(self.inputs[0]), 2.0**-self.shift, 2.0**self.bits
        low, high = (np.floor(end * unit) for end in whole_bounds(word))
        turns = np.floor((low - self.least) / period)
        if self.shift or turns.any():
            lost = (1 - unit) / 2
            word = combination([(unit, word)], -turns * period).widened(lost) + -lost
        exact = low - turns * period
        word = word.unless(low == high, word.interval(exact, exact))
        fits = (high - turns * period < self.least + period) & (abs(low) < 2.0**52)
        return word.unless(~fits, word.interval(self.least, self.least + period - 1))


@dataclass(frozen=True)
class Provided(Node):
    """The first input where the second is one, and elsewhere any word of so many bits."""

    bits: int

    def enclose(self, scene: Scene) -> TaylorModel:
        value, holds = scene.number(self.inputs[0]), scene.values[self.inputs[1]].surely
        return value.unless(~holds, value.interval(0, 2.0**self.bits))


@dataclass(frozen=True)
class Within(Node):
    """Whether an integer lies from `least` to `most`."""

    least: float
    most: float

    def enclose(self, scene: Scene) -> Maybe:
        low, high = whole_bounds(scene.number(self.inputs[0]))
        inside = (low >= self.least) & (high <= self.most)
        return Maybe(inside, (high >= self.least) & (low <= self.most))


@dataclass(frozen=True)
class Bits(Node):
    """The parity of some of an integer's bits."""

    places: tuple[int, ...]

    def enclose(self, scene: Scene) -> Maybe:
        ends = whole_bounds(scene.number(self.inputs[0]))
        exact = np.abs(ends).max(axis=0) < 2.0**52
        low, high = np.where(exact, ends, 0).astype(np.int64)
        least, most = min(*self.places, 60), min(max(self.places), 60)
        known = low >> least == high >> least
        one = np.sum([low >> min(place, 60) for place in self.places], axis=0) % 2 == 1
        if len(self.places) % 2 == 0:
            # Where they all repeat the sign, they cancel whichever it is.
            shifted = (low + (1 << least)) % (2 << most)
            cancel = shifted + high - low < 2 << least
            known, one = known | cancel, one & ~cancel
        return Maybe(exact & known & one, ~(exact & known) | one)


@dataclass(frozen=True)
class Parity(Node):
    def enclose(self, scene: Scene) -> Maybe:
        one, unknown = np.zeros((2, len(scene.boxes)), dtype=bool)
        for surely, possibly in map(scene.values.__getitem__, self.inputs):
            one, unknown = one ^ surely, unknown | (surely != possibly)
        return Maybe(one & ~unknown, one | unknown)


@dataclass(frozen=True)
class AllOf(Node):
    def enclose(self, scene: Scene) -> Maybe:
        bits = [scene.values[each] for each in self.inputs]
        return Maybe(*np.all([*bits, np.ones((2, len(scene.boxes)), dtype=bool)], axis=0))


Bit = frozenset[int]
"""What a qubit holds: the parity of some nodes. So undoing a gate gives back the very same set."""
ZERO: Bit = frozenset()
ONE: Bit = frozenset([0])


class Program:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}
        self.add(AllOf(()))

    def add(self, node: Node) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]

    def total(self, terms: Iterable[Term]) -> int:
        """Two sums that round are never taken for one, since their bounds do not decide them."""
        kept = tuple(Term(float(a), float(b), factors) for a, b, factors in terms if a or b)
        node = Total(tuple(dict.fromkeys(f for term in kept for f in term.factors)), kept)
        if all(term.low == term.high and abs(term.low) < 2.0**40 for term in kept):
            return self.add(node)
        self.nodes.append(node)
        return len(self.nodes) - 1

    def written(self, word: int, bits: int) -> list[Bit]:
        return [frozenset([self.add(Bits((word,), (place,)))]) for place in range(bits)]

    def truth(self, bit: Bit) -> int:
        """A node for a qubit's value."""
        places: dict[tuple[int, ...], list[int]] = defaultdict(list)
        others = []
        for atom in sorted(bit):
            if isinstance(node := self.nodes[atom], Bits):
                places[node.inputs] += node.places
            else:
                others.append(atom)
        others += [self.add(Bits(word, tuple(sorted(each)))) for word, each in places.items()]
        return others[0] if len(others) == 1 else self.add(Parity(tuple(others)))

    def all_of(self, bits: Iterable[Bit]) -> Bit:
        open_ = set(bits) - {ONE}
        if ZERO in open_ or len(open_) < 2:
            return ZERO if ZERO in open_ else next(iter(open_), ONE)
        return frozenset([self.add(AllOf(tuple(sorted(map(self.truth, open_)))))])

    def within(self, word: int, least: float, most: float) -> Bit:
        return frozenset([self.add(Within((word,), least, most))])

    def provided(self, word: int, conditions: Iterable[Bit], bits: int) -> int:
        holds = self.all_of(conditions)
        return word if holds == ONE else self.add(Provided((word, self.truth(holds)), bits))

    def run(self, register: Sequence[Bit]) -> tuple[int, int, int, bool] | None:
        """If a register starts with an integer's bits: it, from where, how many, and if flipped."""
        first = register[0] - ONE
        if len(first) != 1 or not isinstance(node := self.nodes[min(first)], Bits):
            return None
        flip, count = register[0] & ONE, 1
        for bit in register[1:]:
            if bit != flip | {self._numbers.get(Bits(node.inputs, (node.places[0] + count,)))}:
                break
            count += 1
        return node.inputs[0], node.places[0], count, bool(flip)

    def read(self, register: Sequence[Bit], signed: bool) -> int:
        """A register's integer."""
        terms, conditions, at = [], [], 0
        while at < len(register):
            weight, run = 1 << at, self.run(register[at:])
            if run is None:
                weight *= -1 if signed and at == len(register) - 1 else 1
                factors = () if register[at] == ONE else (self.truth(register[at]),)
                terms += [Term(weight, weight, factors)] * bool(register[at])
                at += 1
                continue
            word, shift, count, flipped = run
            at += count
            above = register[at:]
            # The guard extends a register by its sign, into qubits that hold earlier alarms.
            extended = signed and all(self._holds_bit_of(bit, word) for bit in above)
            least = -(1 << count - 1) if extended else 0
            if extended:
                conditions += [bit ^ register[at - 1] ^ ONE for bit in above]
                at = len(register)
            if flipped:
                word = self.total([Term(-1, -1, (word,)), Term(-1, -1)])
            terms.append(Term(weight, weight, (self.add(Field((word,), shift, count, least)),)))
        lone = len(terms) == 1 and terms[0].low == 1 and terms[0].factors
        value = lone[0] if lone else self.total(terms)
        if not conditions:
            return value
        whole = self.provided(value, conditions, len(register))
        return self.add(Field((whole,), 0, len(register), -(1 << len(register) - 1)))

    def residue(self, register: Sequence[Bit]) -> int:
        """An integer with the register's bits as its lowest, for a sum that wraps round anyway."""
        run = self.run(register)
        if run and run[1:] == (0, len(register), False):
            return run[0]
        return self.read(register, signed=True)

    def _holds_bit_of(self, bit: Bit, word: int) -> bool:
        return any(self.nodes[atom].inputs == (word,) for atom in bit)

    def enclose(self, boxes: Boxes, outputs: Sequence[int]) -> dict[int, Any]:
        """The outputs' enclosures, with no noise symbols left in them."""
        readers: dict[int, list[int]] = {each: [] for each in outputs}
        for number in reversed(range(len(self.nodes))):
            for each in self.nodes[number].inputs if number in readers else ():
                readers.setdefault(each, []).append(number)
        scene, symbols = Scene(boxes, boxes.index(0).interval(0, 0)), 0
        results = dict.fromkeys(outputs)
        for number in sorted(readers):
            node = self.nodes[number]
            value = node.enclose(scene)
            if number in results:
                results[number] = value if isinstance(value, Maybe) else value.anonymous()
            # An error that goes only one way cannot meet itself again, and needs no symbol.
            ways = [each for each in readers[number] if not isinstance(self.nodes[each], _TESTS)]
            if isinstance(value, TaylorModel) and len(ways) > 1 and value.radius.max() > _NOTICED:
                value, symbols = value.named(symbols), symbols + 1
            scene.values[number] = value
            for each in node.inputs:
                if readers[each][0] == number:
                    scene.values.pop(each, None)
        return results


_TESTS = (Bits, Within)
_NOTICED = 2.0**-10
"""In last places. A smaller radius waits for the next symbol."""
