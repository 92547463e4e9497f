"""The goal's sums, readings and peaks, each in the cheapest form that means the same."""

from contextlib import suppress
from functools import cache

import numpy as np
import sympy
from sympy import Expr

from qlmm_qiskit.problem.language import algebra, linear
from qlmm_qiskit.problem.language.aggregates import Aggregate
from qlmm_qiskit.problem.language.algebra import ZERO
from qlmm_qiskit.problem.language.complex_parts import Splitter
from qlmm_qiskit.problem.language.equations import symbol
from qlmm_qiskit.problem.language.messages import ExpressionError, shown
from qlmm_qiskit.problem.model import Maximum, Sum
from qlmm_qiskit.problem.real_states import part_names
from qlmm_qiskit.problem.summed_rows import SummedRows, Term
from qlmm_qiskit.problem.timeline import Timeline


class RunValues:
    """Turns the expressions that are read at the end into the model's, and keeps what they need."""

    def __init__(
        self, timeline: Timeline, splitter: Splitter, parameters: set[sympy.Symbol], until: bool
    ) -> None:
        self._timeline, self._splitter = timeline, splitter
        self._parameters, self._until = parameters, until
        self._done: set[sympy.Symbol] = set()
        self._rows: dict[sympy.Symbol, SummedRows] = {}
        self.sums: list[Sum] = []
        self.maxima: dict[sympy.Symbol, Maximum] = {}

    def at_the_end(self, expression: Expr) -> Expr:
        timeline = self._timeline
        expression = timeline.after_the_run(timeline.settled(expression))
        expression = self._with_counts(expression)
        for own, each in timeline.aggregates.items():
            if own in algebra.symbols_in(expression) - self._done and each.kind != "integral":
                self._done.add(own)
                (self._add_peak if each.kind == "peak" else self._add_sum)(own, each)
        return self._splitter.real(expression, "a goal")

    def along_the_way(self, expression: Expr, sign: int) -> Expr | None:
        """For a*peak(x) + c, where a has this sign and no step changes c: a*x + c."""
        varying = algebra.symbols_in(expression) - self._parameters
        if len(varying) == 1 and varying <= self.maxima.keys():
            (peak,) = varying
            with suppress(ExpressionError):
                slope = linear.coefficients(expression, varying).get(peak, ZERO)
                if slope.is_Number and slope * sign > 0:
                    inner = self.maxima[peak].expression
                    return (
                        inner
                        if expression == peak
                        else algebra.substitute(expression, {peak: inner})
                    )
        return None

    def _add_peak(self, own: sympy.Symbol, peak: Aggregate) -> None:
        inner = self._timeline.momentary(peak.expression, "`peak`")
        before, after = (
            self._splitter.real(each, "what `peak` is taken of")
            for each in (inner, self._timeline.after_the_run(inner))
        )
        self.maxima[own] = Maximum(own.name, own, before)
        if after != before:
            self._splitter.declare(own, (algebra.extreme(sympy.Max, own, after), ZERO))

    def _with_counts(self, expression: Expr) -> Expr:
        """With each count, such as `sum(1)`, over the rows that the nearest sums of data take."""
        timeline, symbols = self._timeline, algebra.symbols_in(expression)
        totals = {
            own: self._summed(own)
            for own, each in timeline.aggregates.items()
            if own in symbols and each.kind == "sum"
        }
        counts = {own for own, each in totals.items() if each.is_a_count}
        of_data = {own for own in totals.keys() - counts if timeline.columns_in(self._inner(own))}

        @cache
        def rebuilt(node: Expr, beside: frozenset[sympy.Symbol]) -> Expr:
            if node in counts and beside:
                return self._count(node, [totals[own] for own in beside])
            if not algebra.symbols_in(node) & counts:
                return node
            beside = frozenset(algebra.symbols_in(node) & of_data) or beside
            parts = tuple(rebuilt(part, beside) for part in node.args)
            return node if parts == node.args else algebra.build(node.func, *parts)

        is_gappy = any(totals[own].zeroed or not totals[own].taken.all() for own in of_data)
        return rebuilt(expression, frozenset()) if is_gappy else expression

    def _count(self, own: sympy.Symbol, beside: list[SummedRows]) -> Expr:
        counting, text = self._summed(own), f"`{shown(own.name)}`"
        taken = np.array([each.taken for each in beside])
        count = counting.count(np.logical_or.reduce(taken))
        if counting.counts_all and count != counting.count(np.logical_and.reduce(taken)):
            self._timeline.cautions.append(
                f"[goal]: the sums beside {text} take different rows, and it counts each row that "
                "any of them takes. To count the values of one column, write "
                "`sum(where(data.NAME != '', 1, 0))`."
            )
        elif counting.counts_all and len(beside) == 1 and beside[0].zeroed:
            self._timeline.cautions.append(
                f"[goal]: {text} also counts the {beside[0].zeroed:,} rows for which the sum "
                "beside it adds 0. For a mean over the others, put the same condition in the "
                "count, as in `sum(where(…, 1, 0))`."
            )
        return algebra.number(count)

    def _inner(self, own: sympy.Symbol) -> Expr:
        total, text = self._timeline.aggregates[own], f"`{shown(own.name)}`"
        if self._until:
            raise ExpressionError(
                f"{text} is read at set times, which a run that ends at `until` may not reach. "
                "Leave out `until`, or use `integral(…)`."
            )
        return self._timeline.momentary(total.expression, text, inputs=total.kind == "reading")

    def _summed(self, own: sympy.Symbol) -> SummedRows:
        if own not in self._rows:
            inner, text = self._inner(own), f"`{shown(own.name)}`"
            if not self._timeline.table.columns:
                raise ExpressionError(
                    f"{text} sums over the rows of [data], and there is none. Add the table, or "
                    "for a total over the run write `integral(…)`."
                )
            self._rows[own] = SummedRows(inner, text, self._timeline)
            self._timeline.cautions += (f"[goal]: {each}" for each in self._rows[own].cautions())
        return self._rows[own]

    def _add_sum(self, own: sympy.Symbol, total: Aggregate) -> None:
        timeline = self._timeline
        if total.kind == "sum":
            terms = list(self._summed(own).terms())
        else:
            inner, time = self._inner(own), timeline.within(total.time)
            if time is None:
                raise ExpressionError(
                    f"`{shown(own.name)}` is at t = {total.time:.10g}, outside the run from "
                    f"{timeline.start:g} to {timeline.end:g}. Widen `time`."
                )
            terms = [Term(inner, [time])]
        parts = [
            self._add_term(own.name + f" (term {number + 1})" * bool(number), term)
            for number, term in enumerate(terms)
        ]
        real, imaginary = (algebra.add(*(part[side] for part in parts)) for side in (0, 1))
        self._splitter.declare(own, (real, imaginary))

    def _add_term(self, name: str, term: Term) -> list[Expr]:
        """Gives its real and its imaginary part."""
        timeline, inner = self._timeline, term.expression
        # The model's run sets out after a jump at the start, and a row there is read before it.
        is_jumped = algebra.symbols_in(inner) & timeline.first_jump.keys()
        times, cells, early = [], [], []
        for time, row in zip(term.times, term.rows, strict=True):
            if is_jumped and time == timeline.start:
                known = dict(zip(term.columns, map(algebra.number, row), strict=True))
                early.append(algebra.substitute(inner, timeline.at_start | known))
            else:
                times.append(time)
                cells.append(row)
        parts = self._splitter.parts(inner)
        labels = (name, "") if parts[1] == ZERO else part_names(name)
        values = []
        extras = self._splitter.parts(algebra.add(*early))
        for label, part, extra in zip(labels, parts, extras, strict=True):
            if part.is_Number or not times:
                value = algebra.multiply(algebra.number(len(times)), part)
            else:
                value = symbol(label)
                self.sums.append(Sum(label, value, part, tuple(times), term.columns, tuple(cells)))
            values.append(algebra.add(value, extra))
        return values
