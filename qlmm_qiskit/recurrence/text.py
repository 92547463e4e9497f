"""Read a recurrence as text, so that a user can see what their circuit computes."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from textwrap import indent
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from qlmm_qiskit.problem.tabulated import ARGUMENT
from qlmm_qiskit.recurrence import formulas, goal_updates
from qlmm_qiskit.recurrence.formulas import Entry, Role, Sum, Write, flattened, rule_for
from qlmm_qiskit.recurrence.linear_terms import explicit_slopes, split_linear
from qlmm_qiskit.recurrence.updates import Recurrence, Update

_MOST_SPANS = 4


def as_text(recurrence: Recurrence) -> str:
    """`x[n]` is a state after step n, and `k1.x` its entry in a vector of the step."""
    writer, model, goal = _Writer(recurrence), recurrence.model, recurrence.goal
    first = [f"{each.name}[0] = {writer.doprint(each.initial)}" for each in model.states]
    paragraphs = [
        ("Right-hand side", list(writer.equations())),
        (f"Start, at t = {model.start:g}", first + writer.goal(goal.at_start, "start")),
        *(
            (_heading(recurrence, own), list(writer.update(own[0])))
            for own in _alike(recurrence.updates)
        ),
        ("After each step", writer.goal((*goal.after_step, *goal.rows), "step")),
        ("End", writer.goal(goal.at_end, "end")),
    ]
    blocks = (
        f"{title}:\n" + indent("\n".join(lines), "  ") for title, lines in paragraphs if lines
    )
    return "\n".join(blocks)


def _alike(updates: Iterable[Update]) -> Iterable[list[Update]]:
    found: dict[object, list[Update]] = {}
    for each in updates:
        found.setdefault((each.formula, each.reach), []).append(each)
    return found.values()


def _heading(recurrence: Recurrence, updates: list[Update]) -> str:
    formula, spans = updates[0].formula, list[list[int]]()
    for each in updates:
        if spans and spans[-1][1] + 1 == each.first:
            spans[-1][1] = each.numbers[-1]
        else:
            spans.append([each.first, each.numbers[-1]])
    shown = [f"{a}" if a == b else f"{a} to {b}" for a, b in spans[:_MOST_SPANS]]
    shown += [f"and {len(spans) - _MOST_SPANS} more"] * (len(spans) > _MOST_SPANS)
    how = f"by {formula.method}, h = {formula.step:.6g}"
    if formula.role is Role.JUMP:
        how = f"first at t = {recurrence.times[updates[0].first]:g}"
    return f"{formula.role.value.capitalize()}, for n = {', '.join(shown)}, {how}"


def _at(offset: int) -> str:
    return f"n{offset:+}" if offset else "n"


def _times(factor: float) -> str:
    simple = Fraction(factor).limit_denominator(1440)
    text = str(simple) if math.isclose(simple, factor, rel_tol=1e-12) else f"{factor:.9g}"
    return {"1": "", "-1": "-"}.get(text, f"{text}*")


class _Writer(StrPrinter):
    def __init__(self, recurrence: Recurrence) -> None:
        super().__init__()
        self._recurrence, self._model = recurrence, recurrence.model
        self._names = [state.name for state in self._model.states]
        self._update = recurrence.updates[0]

    def doprint(self, expression: sympy.Expr) -> str:
        return str(super().doprint(expression)).replace("**", "^")

    def _print_Float(self, number: sympy.Float) -> str:
        return f"{float(number):.9g}"

    def _print_Stepwise(self, call: sympy.Expr) -> str:
        owner = next(p for p in self._model.grid.parameters if p.symbol == call.args[2])
        return f"{owner.piece_of}({self._print(call.args[0])})"

    def _print_Patched(self, call: Any) -> str:
        with sympy.evaluate(False):
            return f"({self._print(call.formula.xreplace({ARGUMENT: call.args[0]}))})"

    def equations(self) -> Iterator[str]:
        implicit = self._recurrence.scheme.implicit
        if self._model.backwards:
            yield "The run goes backwards, so t is the negative of the problem's time."
        for name, slope in zip(self._names, explicit_slopes(self._model, implicit), strict=True):
            yield f"f(t, y).{name} = {self.doprint(slope)}"
        if implicit:
            rows = (", ".join(map(self.doprint, row)) for row in split_linear(self._model).matrix)
            yield f"y' = f(t, y) + A*y, where A = [{'; '.join(rows)}]"
            yield f"M = inverse of (I - {_times(implicit)}h*A)"

    def update(self, update: Update) -> Iterator[str]:
        self._update = update
        for name, vector in update.formula.vectors.items():
            yield from rule_for(_VECTOR_RULES, vector)(self, name, vector)
        if update.role is Role.JUMP:
            changed = [self._names[each.state] for each in update.assignments]
            yield from (f"{name}[n] = {name}[n-1]" for name in self._names if name not in changed)
        for each in update.assignments:
            name, value = self._names[each.state], self._sum(each.value)
            old = f"{name}[{_at(each.ahead - self._recurrence.scheme.depth(each.state))}]"
            new = f"{name}[{_at(each.ahead)}]"
            if update.role is Role.JUMP:
                yield f"{new} = {f'{name}[n-1] + ' * (each.write is Write.ADD)}{value}"
            else:
                yield {
                    Write.FRESH: f"{new} = {value}",
                    Write.SCALE: f"{new} = {_times(each.keep)}{old} + {value}",
                    Write.ADD: f"{new} += {value}",
                    Write.TO_REMAINDER: f"remainder.{name} = {name}[n-1] + {value}",
                    Write.CLEAR: f"remainder.{name} = 0, and {name}[n-1] is garbage",
                    Write.FROM_REMAINDER: f"{new} = oldest remainder.{name} + {value}",
                }[each.write].replace("+ -", "- ")

    def _entry(self, entry: Entry) -> str:
        vector, name = self._update.formula.vectors[entry.vector], self._names[entry.state]
        if isinstance(vector, formulas.Jumped):
            return self.doprint(vector.expressions[entry.state])
        if isinstance(vector, formulas.Read):
            return f"{name}[{_at(-vector.back)}]"
        return f"{entry.vector}.{name}"

    def _sum(self, terms: Sum) -> str:
        weights: defaultdict[tuple[Entry, int], float] = defaultdict(float)
        for weight, entry, order in flattened(terms):
            weights[entry, order] += weight / self._update.formula.step**order
        parts = (
            _times(weight) + ("", "h*", "h^2*")[order] + self._entry(entry)
            for (entry, order), weight in weights.items()
        )
        return " + ".join(parts).replace("+ -", "- ") or "0"

    def _slopes(self, name: str, slopes: formulas.Slopes) -> list[str]:
        of = self._update.formula.vectors[slopes.of]
        argument = f"y[{_at(-of.back)}]" if isinstance(of, formulas.Read) else slopes.of
        earlier = f" - {_times(-slopes.at)}h" * bool(slopes.at)
        return [f"{name} = f(t[n]{earlier}, {argument})"]

    def _stage(self, name: str, stage: formulas.Stage | formulas.Solve) -> list[str]:
        sums = ", ".join(map(self._sum, stage.sums))
        return [f"{name} = {'M*' * isinstance(stage, formulas.Solve)}({sums})"]

    def goal(self, updates: Iterable[goal_updates.GoalUpdate], moment: str) -> list[str]:
        return [
            line for each in updates for line in rule_for(_GOAL_RULES, each)(self, each, moment)
        ]

    @property
    def _until_the_event(self) -> str:
        return ", while events == 0" * bool(self._model.goal.until)

    def _watch(self, watch: goal_updates.Watch, moment: str) -> Iterator[str]:
        if watch.until:
            yield f"events += 1 if {watch.until.text}"
        if watch.always:
            texts = " and ".join(each.text for each in watch.always)
            yield f"violations += 1 unless {texts}{self._until_the_event}"

    def _peak(self, peak: goal_updates.Peak, moment: str) -> Iterator[str]:
        since = self._until_the_event * (moment == "step")
        yield f"excesses += 1 if {self.doprint(peak.expression)} reaches the threshold{since}"

    def _rise(self, rise: goal_updates.Rise, moment: str) -> Iterator[str]:
        name, value = rise.maximum.text, self.doprint(rise.maximum.expression)
        later = f"max({name}, {value}){self._until_the_event}"
        yield f"{name} = {value if moment == 'start' else later}"

    def _rows(self, rows: goal_updates.AddRows, moment: str) -> Iterator[str]:
        term = self.doprint(rows.wanted.expression)
        yield f"{rows.wanted.text} += {term}, at each of its {len(rows.steps)} times in this step"

    def _interpolate(self, event: goal_updates.Interpolate, moment: str) -> Iterator[str]:
        if self._recurrence.scheme.stops:
            yield f"read the step that the time register holds, if {event.until.text} is next"
        else:
            yield f"read where {event.until.text} first holds, on the line between two steps"

    def _verdict(self, verdict: goal_updates.Verdict, moment: str) -> Iterator[str]:
        goal = verdict.goal
        needs = ["violations == 0"] * bool(goal.always)
        if self._recurrence.scheme.stops:
            needs.append("the time register holds the last step")
        elif goal.until:
            needs.append("events > 0")
        yield f"feasible = {' and '.join(needs + [c.text for c in goal.at_end]) or 'true'}"
        if goal.peak:
            yield f"marked = feasible and excesses {'>' if goal.maximize else '=='} 0"
        elif goal.objective is not None:
            better = f"{self.doprint(goal.objective)} {'>' if goal.maximize else '<'} threshold"
            yield f"marked = feasible and {better}"
        else:
            yield "marked = feasible"


_VECTOR_RULES: dict[type, Callable[[_Writer, str, Any], list[str]]] = {
    # These stand where they are used.
    formulas.Clock: lambda *_: [],
    formulas.Read: lambda *_: [],
    formulas.Jumped: lambda *_: [],
    formulas.Slopes: _Writer._slopes,
    formulas.Stage: _Writer._stage,
    formulas.Solve: _Writer._stage,
}
_GOAL_RULES: dict[type, Callable[[_Writer, Any, str], Iterator[str]]] = {
    goal_updates.Watch: _Writer._watch,
    goal_updates.Peak: _Writer._peak,
    goal_updates.Rise: _Writer._rise,
    goal_updates.AddRows: _Writer._rows,
    goal_updates.Interpolate: _Writer._interpolate,
    goal_updates.Verdict: _Writer._verdict,
}
