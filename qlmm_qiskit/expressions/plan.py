"""Size all of an oracle's expressions together, and hoist what depends only on the candidate."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import networkx as nx

from qlmm_qiskit.arithmetic import Fixed, Float
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.expressions import overflow
from qlmm_qiskit.expressions.fixed_sizing import FixedSizer
from qlmm_qiskit.expressions.fixed_sums import Term, Terms, accumulation
from qlmm_qiskit.expressions.float_sizing import FloatSizer
from qlmm_qiskit.expressions.graph import Graph
from qlmm_qiskit.expressions.nodes import Linear, Node, Stage, descent, switches
from qlmm_qiskit.expressions.ports import KEPT
from qlmm_qiskit.expressions.ranges import Root
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.expressions.statement import Spill, Statement
from qlmm_qiskit.expressions.temporaries import Part, Write
from qlmm_qiskit.expressions.values import Value, ancestry


@dataclass(frozen=True)
class Assignment:
    """Load a zero register so that it stands for the value or, if not `fresh`, add the value."""

    register: Register
    value: Linear
    fresh: bool = True
    bias: float = 0.0
    """A mean error, in last places, that the register already has."""
    total: int | None = None
    """Assignments with one number are shares of one sum, which may leave its range on the way."""


@dataclass
class _Declared:
    statement: Statement
    roots: list[tuple[Assignment, Root]]
    stages: Sequence[Sequence[Linear]]
    repeated: bool
    cut: int


class Plan:
    """Declare statements with `statement`, then call `finish` before laying any of them.

    Intermediate values get `guard_bits` more bits than their share of the result's last place.
    """

    def __init__(
        self,
        graph: Graph,
        adder: Adder,
        guard_bits: int,
        headroom: float,
        lean: bool,
        folded_squares: bool = False,
    ) -> None:
        self.graph, self._adder, self._headroom, self._lean = graph, adder, headroom, lean
        self._share, self._folded = 2.0**-guard_bits, folded_squares
        self.loader = Statement()
        """Fills the registers in `kept`."""
        self.kept: dict[str, int] = {}
        self._declared: list[_Declared] = []
        self.spills_of_totals: dict[int, int] = {}
        """Under the guard, the further bits that hold each `total` at any stage."""

    def statement(
        self,
        assignments: Iterable[Assignment],
        *,
        repeated: bool = False,
        cut: int = 0,
        stages: Sequence[Sequence[Linear]] = (),
    ) -> Statement:
        """`repeated` marks what runs at every step, and `cut` shortens its coefficients.

        `stages` are those made by `Graph.stage`.
        """
        roots = []
        for assignment in assignments:
            register = assignment.register
            linear = self.graph.gathered(assignment.value - register.offset * assignment.fresh)
            roots.append((assignment, Root(linear, register, self._share)))
        self._declared.append(_Declared(Statement(), roots, stages, repeated, cut))
        return self._declared[-1].statement

    def finish(self) -> None:
        # What repeats chooses the shared units first, since it is nearly all of the cost.
        declared = sorted(self._declared, key=lambda each: not each.repeated)
        roots, ranges = [root for each in declared for _, root in each.roots], self.graph.ranges
        ranges.share_out(roots)
        uses = Counter(node for root in roots for node in root.value.terms)
        uses.update(
            each for node in descent(root.value for root in roots) for each in node.operands
        )
        self._fixed = FixedSizer(
            ranges, uses, self._adder, self._headroom, self._lean, self.graph.guarded, self._folded
        )
        self.givens = self._fixed.givens
        self._floats = FloatSizer(self._fixed)
        resolved = []
        for each in declared:
            self._fixed.cut = each.cut
            resolved.append([self._resolve(*root) for root in each.roots])
        if self._fixed.checked:
            self._switch_checks(roots)

        self._hoist(
            value
            for each, results in zip(declared, resolved, strict=True)
            if each.repeated
            for result in results
            for value in _operands(result)
        )
        if self.graph.guarded:
            self._add_spills(declared, resolved)
        for each, results in zip(declared, resolved, strict=True):
            each.statement.parts = self._parts(each, results)
            each.statement.stages = [
                [value for linear in stage for node in linear.terms for value in self._sized(node)]
                for stage in each.stages
            ]

    def _switch_checks(self, roots: Sequence[Root]) -> None:
        """A branch that is off may hold anything, so the guard must know its bits."""
        bits, sized = switches(root.value for root in roots), self._fixed.values
        for node, value in self._fixed.checked:
            ordered = sorted(bits[node], key=lambda bit: bit.serial)
            value.switches = tuple(sized[bit] for bit in ordered if bit.steady or not value.steady)

    def _add_spills(
        self, declared: list[_Declared], resolved: list[list[list[Term] | Write]]
    ) -> None:
        """Give each result the bits above its register that show an overflow."""
        results = []
        shares: dict[int, dict[str, list[int]]] = {}
        for each, own in zip(declared, resolved, strict=True):
            for (assignment, root), terms in zip(each.roots, own, strict=True):
                register, stored = assignment.register, assignment.register.format
                if isinstance(terms, list) and isinstance(stored, Fixed):
                    constant = root.value.constant - assignment.bias * register.unit
                    bounds = overflow.sum_bounds(terms, constant, register.unit, each.cut)
                    results.append((each.statement, assignment, stored, bounds))
                    if assignment.total is not None:
                        ends = shares.setdefault(assignment.total, {})
                        ends.setdefault(register.name, []).extend(bounds)
        for statement, assignment, stored, (low, high) in results:
            if assignment.total is not None:
                low, high = (sum(map(end, shares[assignment.total].values())) for end in (min, max))
            if not assignment.fresh:
                low, high = low + stored.least, high + stored.most
            if bits := overflow.spill_bits(stored, (low, high)):
                statement.spills.append(Spill(assignment.register.name, bits, stored.signed))
                if assignment.total is not None:
                    self.spills_of_totals[assignment.total] = bits

    def _sized(self, node: Node) -> list[Value]:
        sizers = (self._fixed, self._floats) if isinstance(node, Stage) else ()
        return [sizer.values[node] for sizer in sizers if node in sizer.values]

    def _resolve(self, assignment: Assignment, root: Root) -> list[Term] | Write:
        register = assignment.register
        if not isinstance(register.format, Float):
            return Terms(self._fixed, root.value).resolve(register.unit)
        block, sources, _ = self._floats.weighted_sum(root.value, root, register.format)
        return Write(block, sources, register.name)

    def _hoist(self, values: Iterable[Value]) -> None:
        """Keep each steady value that a step reads, unless it is cheap and qubits come first."""

        def worth_keeping(value: Value) -> bool:
            redone = (
                self._lean and value.cheap and all(each.home for each in value.sources.values())
            )
            return value.steady and not value.home and not redone

        chosen = [value for value in ancestry(values, worth_keeping) if worth_keeping(value)]
        for value in ancestry(chosen):
            if value in chosen and value.block:
                value.home = KEPT[len(self.kept)]
                self.kept[value.home] = value.width
                self.loader.parts.append(Part([Write.of(value, value.home)]))

    def _parts(self, declared: _Declared, results: list[list[Term] | Write]) -> list[Part]:
        """Split the terms into groups that share no temporary, so that each is alive alone."""
        items = [
            (root, item)
            for root, result in enumerate(results)
            for item in (result if isinstance(result, list) else [result])
        ]
        sharing = nx.Graph()
        for place, (_, item) in enumerate(items):
            temporaries = [value for value in ancestry(_operands(item)) if not value.home]
            sharing.add_edges_from((place, value) for value in temporaries)
            if not temporaries:
                sharing.add_edge(place, "none")
        groups = [
            sorted(place for place in component if isinstance(place, int))
            for component in nx.connected_components(sharing)
        ]
        groups.sort(key=lambda places: (not sharing.has_edge(places[0], "none"), places))

        parts: list[Part] = []
        started: set[int] = set()
        for places in groups or [[]]:
            members = [items[place] for place in places]
            termless = [root for root, result in enumerate(results) if not result and not parts]
            writes = [item for _, item in members if isinstance(item, Write)]
            roots = {root for root, item in members if isinstance(item, Term)}
            for root in sorted(roots.union(termless)):
                terms = [item for at, item in members if at == root and isinstance(item, Term)]
                writes.append(self._write(declared, root, terms, first=root not in started))
                started.add(root)
            parts.append(Part(writes))
        return parts

    def _write(self, declared: _Declared, root: int, terms: list[Term], first: bool) -> Write:
        assignment, result = declared.roots[root]
        register = assignment.register
        assert not isinstance(register.format, Float)
        spill = sum(
            each.bits for each in declared.statement.spills if each.register == register.name
        )
        block, sources = accumulation(
            replace(register.format, bits=register.bits + spill),
            register.unit,
            terms,
            result.value.constant * first,
            self._adder,
            fresh=assignment.fresh and first,
            cut=declared.cut,
            folded=self._folded,
            # An alarm above the register may have sounded already.
            sure=not spill,
            bias=assignment.bias * first,
        )
        return Write(block, sources, register.name)


def _operands(item: list[Term] | Term | Write) -> list[Value]:
    if isinstance(item, list):
        return [factor for term in item for factor in term.factors]
    return list(item.factors if isinstance(item, Term) else item.sources.values())
