"""What the goal gathers on the way and reads at the end: sums over rows, and running maxima."""

import math

import numpy as np
import sympy

from qlmm_qiskit.arithmetic import Fixed
from qlmm_qiskit.arithmetic.integer.add import add_register
from qlmm_qiskit.arithmetic.integer.compare import equality
from qlmm_qiskit.circuit import Block, Composite
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.plan import Assignment
from qlmm_qiskit.expressions.ports import Bank
from qlmm_qiskit.expressions.ranges import Root
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.expressions.translate import Givens, Translator
from qlmm_qiskit.oracle.goal.latches import states_before
from qlmm_qiskit.oracle.goal.readings import covering, fine_enough, natural_unit
from qlmm_qiskit.oracle.moments import Time
from qlmm_qiskit.oracle.origins import Highest, Rows, Steps, Total
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import NOW, Port
from qlmm_qiskit.problem.model import TIME, Maximum
from qlmm_qiskit.recurrence.goal_updates import AddRows, on_the_parabola

SUMS, MAXIMA, RISES = Bank("total"), Bank("maximum"), Bank("rises")


class RowSum:
    """One block serves every row, whose numbers are `Given`."""

    def __init__(self, scope: Scope, update: AddRows) -> None:
        self._scope, graph, wanted, steps = scope, scope.graph, update.wanted, update.steps
        # Designs with numbered ranges were pinned with the piece that a row's step lies in.
        self.piece_steps = steps if scope.ranges.numbered else update.piece_steps
        rows, back = Rows(steps, self.piece_steps), update.back
        inside = scope.recurrence.times[steps].clip(*scope.recurrence.insides[:, steps])
        sizes = np.array([float(f"{each:.11g}") for each in update.sizes])
        of_change, of_bend = graph.given(back, rows), graph.given(back * (1 - back), rows)
        size = graph.given(sizes, rows)
        now = scope.states(NOW, rows)
        translate = scope.translator(now, Time(None, Givens({TIME: inside}, rows), rows))
        slopes = [translate(state.derivative) for state in scope.model.states]
        ends = zip(now, states_before(scope, now, rows), slopes, strict=True)
        between = [on_the_parabola(graph.multiply, each, size, of_change, of_bend) for each in ends]
        columns = dict(zip(wanted.columns, np.array(wanted.rows).T, strict=True))
        given = Time(None, Givens(columns | {TIME: update.times}, rows), rows)
        self._term, self._count = scope.translator(between, given)(wanted.expression), len(steps)
        self.origin = Total(self._term, rows)

    def declare(self, name: str, ends: tuple[float, ...], finest: float) -> Register:
        scope = self._scope
        unit = natural_unit(scope, self._term, finest / math.sqrt(self._count))
        if scope.design.guarded:
            # Terms of both signs may take it anywhere on the way.
            ends += tuple(end * self._count for end in scope.ranges.span(self._term))
        register = covering(scope, name, (0.0, *ends), unit, 16 * finest, may_shift=False)
        adding = Assignment(register, self._term, fresh=False)
        self._statement = scope.plan.statement([adding], repeated=self._count > 1)
        return register

    def block(self) -> Block:
        return self._scope.block("row", self._statement, self._scope.lean)


class RunningMaximum:
    """Taking a maximum forgets by how much it rose, so each step leaves that `rise` behind."""

    def __init__(self, scope: Scope, wanted: Maximum, now: Translator) -> None:
        self._scope, self._expression = scope, wanted.expression
        self._value = now(wanted.expression)
        self.origin = Highest(wanted.expression, Steps.LAST)

    def declare(self, name: str, ends: tuple[float, ...], finest: float) -> Register:
        scope, first = self._scope, self._scope.at_start(self._expression)
        unit = natural_unit(scope, self._value, 2 * finest)
        self._held = covering(scope, name, ends + scope.ranges.span(first), unit, 16 * finest)
        lead = self._value - scope.read(self._held, Highest(self._expression, Steps.EVERY, 1))
        leads = scope.ranges.span(lead)
        most = max([0.0, *leads]) * (1 + 2 * scope.design.headroom) + 8 * finest
        self.rise_bits = Fixed.covering(0, most / unit, 0).bits
        self._lead = covering(scope, "lead", (*leads, -unit, most), unit, 16 * finest, False)
        self._start = scope.plan.statement([Assignment(self._held, first)])
        self._leading = scope.plan.statement([Assignment(self._lead, lead)], repeated=True)
        return self._held

    def start_block(self) -> Block:
        return self._scope.block("maximum_start", self._start, lean=True)

    def block(self) -> Block:
        scope, ports = self._scope, self._scope.ports()
        wiring, rise = ports.wiring, ports.wiring.port(Port.RISE, self.rise_bits)
        with wiring.temporaries() as comparing:
            *lead, behind = ports.take(self._lead)
            self._leading.lay_dirty(ports)
            events = ports[Port.EVENTS] if scope.model.goal.until else []
            rises = equality(wiring, [behind, *events], 0)
        wiring.copy(lead[: len(rise)], rise, [rises])
        if scope.design.guarded and lead[len(rise) :]:
            ports.sound_alarm(lead[len(rise) :], [rises])
        wiring.undo(comparing)
        held = ports[self._held.name]
        if scope.design.guarded:
            # A rise is never negative, so it overflows just if it carries out of the register.
            wiring.load(self._held.format.signed, held[-1:])
            add_register(wiring, rise, [*held, *ports.new_alarms(1)], scope.design.adders)
            wiring.load(self._held.format.signed, held[-1:])
        else:
            add_register(wiring, rise, held, scope.design.adders)
        return Composite("maximum", wiring)


class Totals:
    """Each is kept as finely as the expressions that read it at the end need."""

    def __init__(self, scope: Scope, now: Translator) -> None:
        goal = scope.model.goal
        self.sums = [RowSum(scope, each) for each in scope.recurrence.goal.rows]
        self.maxima = [RunningMaximum(scope, each, now) for each in goal.maxima]
        symbols = [each.symbol for each in goal.sums] + [each.symbol for each in goal.maxima]
        totals: list[RowSum | RunningMaximum] = [*self.sums, *self.maxima]
        names = [SUMS[place] for place in range(len(self.sums))]
        names += [MAXIMA[place] for place in range(len(self.maxima))]
        stand_ins = {
            symbol: scope.graph.input(Register.whole("", 1), total.origin)
            for symbol, total in zip(symbols, totals, strict=True)
        }
        if totals:
            _share_the_tolerance(scope, stand_ins)

        self.widths: dict[str, int] = {}
        self.ends: dict[sympy.Expr, Linear] = {}
        """Each total after the last step."""
        for symbol, total, name in zip(symbols, totals, names, strict=True):
            finest = scope.ranges.need(*stand_ins[symbol].terms).finest
            register = total.declare(name, scope.ranges.span(stand_ins[symbol]), finest)
            self.widths[name] = register.bits
            origin = total.origin
            if goal.until and isinstance(origin, Highest):
                # It is held short of the event, whose own value may be higher by a whole jump.
                origin = Highest(origin.expression, Steps.AROUND_THE_EVENT, 1)
            self.ends[symbol] = scope.read(register, origin)
        for place, maximum in enumerate(self.maxima):
            self.widths[RISES[place]] = maximum.rise_bits * scope.design.steps


def _share_the_tolerance(scope: Scope, stand_ins: dict[sympy.Expr, Linear]) -> None:
    goal = scope.model.goal
    steps = Steps.AROUND_THE_EVENT if goal.until else Steps.LAST
    translate = scope.translator(scope.states(NOW, steps), scope.moments(steps).at(0), stand_ins)
    read = [each.margin for each in goal.at_end]
    read += [] if goal.objective is None else [goal.objective]
    result = Register("", Fixed(1), fine_enough(scope))
    scope.ranges.share_out([Root(translate(each), result, 1.0) for each in read])
