"""The goal's sums, readings and peaks, each in the cheapest form that means the same."""

from contextlib import suppress

import sympy
from sympy import Expr

from qlmm_qiskit.problem.data.columns import PREFIX
from qlmm_qiskit.problem.language import algebra, linear
from qlmm_qiskit.problem.language.aggregates import Aggregate
from qlmm_qiskit.problem.language.algebra import ZERO
from qlmm_qiskit.problem.language.complex_parts import Splitter
from qlmm_qiskit.problem.language.equations import symbol
from qlmm_qiskit.problem.language.messages import ExpressionError, shown
from qlmm_qiskit.problem.model import Maximum, Sum
from qlmm_qiskit.problem.real_states import part_names
from qlmm_qiskit.problem.timeline import Timeline


class RunValues:
    """Turns the expressions that are read at the end into the model's, and keeps what they need."""

    def __init__(
        self, timeline: Timeline, splitter: Splitter, parameters: set[sympy.Symbol], until: bool
    ) -> None:
        self._timeline, self._splitter = timeline, splitter
        self._parameters, self._until = parameters, until
        self._done: set[sympy.Symbol] = set()
        self.sums: list[Sum] = []
        self.maxima: dict[sympy.Symbol, Maximum] = {}

    def at_the_end(self, expression: Expr) -> Expr:
        timeline = self._timeline
        expression = timeline.after_the_run(timeline.settled(expression))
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

    def _add_sum(self, own: sympy.Symbol, total: Aggregate) -> None:
        timeline, text = self._timeline, f"`{shown(own.name)}`"
        if self._until:
            raise ExpressionError(
                f"{text} is read at set times, which a run that ends at `until` may not reach. "
                "Leave out `until`, or use `integral(…)`."
            )
        is_reading = total.kind == "reading"
        inner = timeline.momentary(total.expression, text, inputs=is_reading)
        columns = timeline.columns_in(inner)
        names = [timeline.table.time, *(column.name.removeprefix(PREFIX) for column in columns)]
        if not is_reading and not timeline.table.columns:
            raise ExpressionError(
                f"{text} sums over the rows of [data], and there is none. Add the table, or for a "
                "total over the run write `integral(…)`."
            )
        rows = [[total.time]] if is_reading else timeline.table.times_and(names[1:]).tolist()
        # The model's run sets out after a jump at the start, and a row there is read before it.
        is_jumped = algebra.symbols_in(inner) & timeline.first_jump.keys()
        times, cells, early = [], [], []
        for row in rows:
            if (time := timeline.within(row[0])) is None:
                what = "is at" if is_reading else "has a row of [data] at"
                raise ExpressionError(
                    f"{text} {what} t = {row[0]:.10g}, outside the run from {timeline.start:g} to "
                    f"{timeline.end:g}. Widen `time`{'' if is_reading else ', or remove the row'}."
                )
            if is_jumped and time == timeline.start:
                known = dict(zip(columns, map(algebra.number, row[1:]), strict=True))
                early.append(algebra.substitute(inner, timeline.at_start | known))
            else:
                times.append(time)
                cells.append(tuple(row[1:]))
        parts = self._splitter.parts(inner)
        labels = (own.name, "") if parts[1] == ZERO else part_names(own.name)
        values = []
        extras = self._splitter.parts(algebra.add(*early))
        for label, part, extra in zip(labels, parts, extras, strict=True):
            if part.is_Number or not times:
                value = algebra.multiply(algebra.number(len(times)), part)
            else:
                value = symbol(label)
                self.sums.append(
                    Sum(label, value, part, tuple(times), tuple(columns), tuple(cells))
                )
            values.append(algebra.add(value, extra))
        self._splitter.declare(own, (values[0], values[1]))
