"""What a design states about intermediate values: how far they range, and how fine they must be.

The compiler asks its questions by label. A complete design has every answer. While a design is
being completed, a `Measure` works each one out, and it is written down.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from qlmm_qiskit.expressions.nodes import Function, Linear, Node
from qlmm_qiskit.expressions.register import Register

Numbers = tuple[float, ...]


class Need(NamedTuple):
    """A register must hold `low` to `high`, with a last place of at most `finest`."""

    low: float
    high: float
    finest: float

    @property
    def reach(self) -> float:
        return max(-self.low, self.high)


@dataclass(frozen=True, eq=False)
class Root:
    """A result, which may err by `share` of its register's last place."""

    value: Linear
    register: Register
    share: float


class Measure(Protocol):
    """Answers `Ranges`' questions of the same names."""

    def share_out(self, roots: Sequence[Root]) -> None: ...
    def span(self, value: Linear, among: object) -> Numbers: ...
    def least_ratio(self, value: Linear, others: Sequence[Linear], among: object) -> Numbers: ...
    def need(self, node: Node) -> Numbers: ...
    def argument(self, node: Function) -> Numbers: ...
    def floating(self, subject: Node | Root, terms: Linear | None) -> Numbers: ...
    def condition_weights(self) -> Numbers: ...


class IncompleteDesign(LookupError):
    """The design was completed for another problem, other choices or another compiler."""


class Ranges:
    def __init__(self, known: Mapping[str, Numbers], measure: Measure | None = None) -> None:
        self.known, self._measure = dict(known), measure
        self._asked: Counter[str] = Counter()

    def share_out(self, roots: Sequence[Root]) -> None:
        """Name the results whose allowed errors decide the needs that are asked for next."""
        if self._measure:
            self._measure.share_out(roots)

    def span(self, value: Linear, among: object = None) -> Numbers:
        """Its least and its largest value; nothing if it is never defined."""
        if not value.terms and among is None:
            return value.constant, value.constant
        return self._answer("span", None, lambda measure: measure.span(value, among))

    def reach(self, node: Node) -> float:
        """Its largest magnitude."""
        span = self._answer("node", node, lambda measure: measure.span(Linear({node: 1.0}), None))
        return max(map(abs, span), default=0.0)

    def least_ratio(self, value: Linear, others: Sequence[Linear], among: object) -> Numbers:
        """The least of |value| over any |other|; nothing if that is never defined."""
        return self._answer("ratio", None, lambda each: each.least_ratio(value, others, among))

    def need(self, node: Node) -> Need:
        return Need(*self._answer("need", node, lambda measure: measure.need(node)))

    def argument(self, node: Function) -> Need:
        """What this function alone needs of its operand."""
        return Need(*self._answer("argument", node, lambda measure: measure.argument(node)))

    def floating(self, subject: Node | Root, terms: Linear | None = None) -> Numbers:
        """For a float: the reach, the finest place and the mantissa's bits.

        They are those of the subject itself, or of its partial sums if its `terms` are given.
        """
        return self._answer("float", None, lambda measure: measure.floating(subject, terms))

    def condition_weights(self) -> Numbers:
        """For each condition, the factor that makes the tolerance small beside its margin."""
        return self._answer("weights", None, lambda measure: measure.condition_weights())

    def _answer(
        self, kind: str, node: Node | None, question: Callable[[Measure], Iterable[float]]
    ) -> Numbers:
        """A question about a node has the node's number; any other is numbered as it comes."""
        self._asked[kind] += 1
        label = f"{kind}{node.serial if node else self._asked[kind]}"
        if label not in self.known:
            if self._measure is None:
                raise IncompleteDesign(label)
            self.known[label] = tuple(map(float, question(self._measure)))
        return self.known[label]
