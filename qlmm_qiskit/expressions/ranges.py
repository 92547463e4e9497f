"""What a design states about intermediate values: how far they range, and how fine they must be.

The compiler asks its questions by label, which follows from the structure of the value. A complete
design has every answer. While one is being completed, a `Measure` works each of them out.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from qlmm_qiskit.expressions.nodes import Function, Linear, Node, shape_of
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
        self.numbered = "weights1" in known
        """Whether release 0.2.0 or an earlier one wrote them, labelled in order of creation."""
        self._asked: Counter[str] = Counter()
        self._names: dict[Node, str] = {}

    def adopts(self, rule: str) -> bool:
        """Whether the design follows a rule that changes gates. One pinned before it does not."""
        if self._measure:
            self.known[rule] = ()
        return rule in self.known

    def share_out(self, roots: Sequence[Root]) -> None:
        """Name the results whose allowed errors decide the needs that are asked for next."""
        if self._measure:
            self._measure.share_out(roots)

    def span(self, value: Linear, among: object = None) -> Numbers:
        """Its least and its largest value; nothing if it is never defined."""
        if not value.terms and among is None:
            return value.constant, value.constant
        return self._answer("span", value, lambda measure: measure.span(value, among))

    def reach(self, node: Node) -> float:
        """Its largest magnitude."""
        span = self._answer("node", node, lambda measure: measure.span(Linear({node: 1.0}), None))
        return max(map(abs, span), default=0.0)

    def least_ratio(self, value: Linear, others: Sequence[Linear], among: object) -> Numbers:
        """The least of |value| over any |other|; nothing if that is never defined."""
        return self._answer("ratio", value, lambda each: each.least_ratio(value, others, among))

    def need(self, node: Node) -> Need:
        return Need(*self._answer("need", node, lambda measure: measure.need(node)))

    def argument(self, node: Function) -> Need:
        """What this function alone needs of its operand."""
        return Need(*self._answer("argument", node, lambda measure: measure.argument(node)))

    def floating(self, subject: Node | Root, terms: Linear | None = None) -> Numbers:
        """For a float: the reach, the finest place and the mantissa's bits.

        They are those of the subject itself, or of its partial sums if its `terms` are given.
        """
        value = subject.value if isinstance(subject, Root) else Linear({subject: 1.0})
        return self._answer("float", value, lambda measure: measure.floating(subject, terms))

    def condition_weights(self) -> Numbers:
        """For each condition, the factor that makes the tolerance small beside its margin."""
        return self._answer("weights", None, lambda measure: measure.condition_weights())

    def _answer(
        self, kind: str, subject: Node | Linear | None, ask: Callable[[Measure], Iterable[float]]
    ) -> Numbers:
        label = self._number(kind, subject) if self.numbered else self.label(kind, subject)
        if label not in self.known:
            if self._measure is None:
                raise IncompleteDesign(label)
            self.known[label] = tuple(map(float, ask(self._measure)))
        return self.known[label]

    def label(self, kind: str, subject: Node | Linear | None) -> str:
        if not isinstance(subject, Node):
            return self._apart(f"{kind}_{shape_of(subject.terms, '')}") if subject else kind
        if subject not in self._names:
            self._names[subject] = self._apart(subject.shape)
        return f"{kind}_{self._names[subject]}"

    def _apart(self, name: str) -> str:
        """Values that differ only in their coefficients are numbered among themselves."""
        self._asked[name] += 1
        return f"{name}_{self._asked[name]}" if self._asked[name] > 1 else name

    def _number(self, kind: str, subject: Node | Linear | None) -> str:
        self._asked[kind] += 1
        return f"{kind}{subject.serial if isinstance(subject, Node) else self._asked[kind]}"
