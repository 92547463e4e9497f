"""Local search: try a design's neighbours, whose digits and rounding a smooth model cannot see."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from qlmm_qiskit.design.request import Method
from qlmm_qiskit.design.scoring import Entry
from qlmm_qiskit.design.sizing.drafts import fixed_formats
from qlmm_qiskit.design.trial.gate_trials import Trials, plain_twin
from qlmm_qiskit.expressions.fusing import may_gain
from qlmm_qiskit.methods import RUNGE_KUTTA
from qlmm_qiskit.methods.runge_kutta import runge_kutta
from qlmm_qiskit.oracle import Design, FloatFormat
from qlmm_qiskit.problem.pins import MAX_STEPS

Neighbour = tuple[Design, bool] | None
"""A draft, and whether its error is to be shared out by cost."""
Move = Callable[[Entry], Neighbour]

# Effort is counted in Toffolis of step built, not in seconds, so that the result is repeatable.
_EFFORT, _FEWEST_TRIES = 180_000, 6
_EFFORT_OF_ANY_BUILD = 1000
_EFFORT_OF_A_STEP_RUN = 12
_NARROWEST, _WIDEST, _MOST_CUT_BITS = 5, 52, 7
_GUARD_BITS = range(-2, 17)
# A design that errs by up to so many times what is allowed may pass with other rounding.
_NEAR_MISS, _NEARER, _PRICE_OF_A_MISS = 2.0, 0.9, 0.5
_OTHER_STEPS = (1, -1, 2, -2, 3, -3)


class Polisher:
    """Takes each move for as long as it improves the design and the gates still pass."""

    def __init__(self, trials: Trials, objective: str, start: Entry, least_steps: int) -> None:
        self._trials, self._request, self._least_steps = trials, trials.request, least_steps
        self._objective, self._best, self._counts_gates = objective, start, objective != "qubits"
        self._tried = {(replace(start.oracle.design, ranges=()), start.by_cost)}
        self._passed: list[Entry] = []
        self._near_misses: dict[Entry, float] = {}
        formats = enumerate(self._request.formats)
        self._free_states = [state for state, pins in formats if not (pins.bits or pins.mantissa)]
        ripple = plain_twin(start.oracle)
        kinds = [each.counts.toffoli for each in ripple.blocks.step_blocks]
        self._build_effort = _EFFORT_OF_ANY_BUILD * max(len(kinds), 1)
        self._build_effort += max(ripple.footprint.step_counts.toffoli, sum(kinds))
        self._run_effort = self._build_effort + _EFFORT_OF_A_STEP_RUN * start.oracle.design.steps
        # Gates vary with each coefficient's digits far more than qubits do, so they repay more.
        least = _FEWEST_TRIES * (self._build_effort + self._run_effort) // 2
        self._left = max(_EFFORT, least) * (2 if self._counts_gates else 1)

    def trim(self) -> list[Entry]:
        """One round of the plain moves, which shows what a method is worth. Gives what passed."""
        for move in self._moves():
            while self._take(move(self._best)):
                pass
        return self._passed

    def polish(self) -> list[Entry]:
        """Rounds of all moves, for as long as they gain."""
        before = None
        while before is not self._best and self._left > 0:
            before = self._best
            # Cutting saves gates and hardly a qubit, so for qubits it comes last.
            if self._counts_gates:
                self._cut()
            self.trim()
            self._mend_near_misses()
            if before is self._best:
                self._cut()
        # What is worse for this objective may be the best for another.
        other = self._other_workspace(self._best) if self._counts_gates else None
        if other and (entry := self._trials.build(*other)) and self._trials.miss(entry.oracle) <= 1:
            self._passed.append(entry)
        return self._passed

    def _cut(self) -> None:
        """One place alone may cut no digit."""
        while any(self._take(self._cut_shorter(more, self._best)) for more in (1, 2)):
            pass

    def _mend_near_misses(self) -> None:
        """A bit more may do it, or another step size, which rounds every coefficient anew."""
        misses, before = self._near_misses, self._best
        for steps in self._nearby_steps(before):
            self._take(self._stepped(steps, before))
            self._take(self._cut_shorter(2, before, steps) if self._counts_gates else None)
        while misses and self._best is before and self._left > 0:
            entry = min(misses, key=lambda e: self._score(e)[0] * misses[e] ** _PRICE_OF_A_MISS)
            # Where a change brings it no nearer, the method's own error is what misses.
            nearer = _NEARER * misses.pop(entry)
            moves: list[Move] = [partial(self._resized, state, 1) for state in self._free_states]
            moves += [partial(self._guarded, 1)]
            moves += [partial(self._stepped, steps) for steps in self._nearby_steps(entry)]
            for move in moves if self._score(entry)[0] < self._score(before)[0] else ():
                self._take(move(entry), nearer)

    def _nearby_steps(self, entry: Entry) -> list[int]:
        steps = _steps_of(entry.oracle.design)
        return [steps + strides * max(steps // 64, 1) for strides in _OTHER_STEPS]

    def _score(self, entry: Entry) -> tuple[float, ...]:
        return entry.score(self._objective)

    def _take(self, neighbour: Neighbour, near: float = _NEAR_MISS) -> bool:
        """Move to it if it is better and passes."""
        if not neighbour or neighbour in self._tried or self._left <= 0:
            return False
        self._tried.add(neighbour)
        self._left -= self._build_effort
        entry = self._trials.build(*neighbour)
        if entry is None or self._score(entry) >= self._score(self._best):
            return False
        self._left -= self._run_effort
        if (miss := self._trials.miss(entry.oracle)) <= 1:
            self._best = replace(entry, gap=self._best.gap)
            self._passed.append(self._best)
        elif miss < near:
            self._near_misses[entry] = miss
        return miss <= 1

    def _moves(self) -> Iterator[Move]:
        request = self._request
        if request.in_place and may_gain(request.model):
            yield partial(self._changed, fused_functions=True)
        for state in self._free_states:
            yield partial(self._resized, state, -1)
            if self._best.by_cost and self._counts_gates:
                # Sharing the error out by cost uses up the room that a narrower state needs.
                yield partial(self._resized, state, -1, by_cost=False)
        yield self._other_workspace
        if "guard_bits" not in request.decided:
            yield partial(self._changed, by_cost=True)
        yield partial(self._guarded, -1)
        if self._counts_gates:
            # A small stride alone can stop at a step size whose coefficients happen to be dear.
            yield from (partial(self._fewer_steps, part) for part in (6, 12))
        if request.in_place and self._best.oracle.design.multistep:
            yield self._shorter_startup

    def _other_workspace(self, entry: Entry) -> Neighbour:
        is_lean = entry.oracle.design.workspace == "lean"
        fields: dict[str, Any] = {"workspace": "fast" if is_lean else "lean"}
        if self._request.guarded and "raw_latches" not in self._request.decided:
            fields["raw_latches"] = is_lean
        return self._changed(entry, **fields)

    def _guarded(self, more: int, entry: Entry) -> Neighbour:
        bits = entry.oracle.design.guard_bits + more
        return self._changed(entry, guard_bits=bits) if bits in _GUARD_BITS else None

    def _stepped(self, steps: int, entry: Entry, **fields: Any) -> Neighbour:
        free = not self._request.steps and self._least_steps <= steps <= MAX_STEPS
        return self._changed(entry, steps, **fields) if free else None

    def _fewer_steps(self, part: int, entry: Entry) -> Neighbour:
        steps = _steps_of(entry.oracle.design)
        return self._stepped(steps - max(steps // part, 1), entry)

    def _shorter_startup(self, entry: Entry) -> Neighbour:
        order = runge_kutta(entry.oracle.design.startup).order - 1
        name = next((name for name in RUNGE_KUTTA if runge_kutta(name).order == order), None)
        return self._changed(entry, startup=name) if name else None

    def _cut_shorter(self, more: int, entry: Entry, steps: int = 0) -> Neighbour:
        cut = entry.oracle.design.cut_bits + more
        allowed = cut <= _MOST_CUT_BITS and not self._request.floats
        change = partial(self._stepped, steps) if steps else self._changed
        return change(entry, cut_bits=cut) if allowed else None

    def _resized(self, state: int, more: int, entry: Entry, **fields: Any) -> Neighbour:
        widths = _widths_of(entry.oracle.design)
        widths[state] += more
        allowed = _NARROWEST <= widths[state] <= _WIDEST
        return self._changed(entry, widths=widths, **fields) if allowed else None

    def _changed(
        self, entry: Entry, steps: int = 0, widths: Sequence[int] = (), **fields: Any
    ) -> Neighbour:
        """The entry's draft with these changes; none if the request has decided one of them."""
        request, by_cost = self._request, fields.pop("by_cost", entry.by_cost)
        if fields.keys() & request.decided:
            return None
        design = replace(entry.oracle.design, ranges=(), **fields)
        if not (steps or widths or "workspace" in fields):
            return design, by_cost
        method, widths = Method.of(design), widths or _widths_of(design)
        if steps:
            design = replace(design, **request.timing(method, steps)._asdict())
        if floats := [each for each in design.formats if isinstance(each, FloatFormat)]:
            resized = (replace(f, mantissa=bits) for f, bits in zip(floats, widths, strict=True))
            return replace(design, formats=tuple(resized)), by_cost
        steps, lean = steps or _steps_of(design), design.workspace == "lean"
        formats = fixed_formats(request, self._trials.analysis, method, steps, widths, lean)
        return replace(design, formats=formats), by_cost


def _widths_of(design: Design) -> list[int]:
    return [
        each.mantissa if isinstance(each, FloatFormat) else each.bits for each in design.formats
    ]


def _steps_of(design: Design) -> int:
    """Without the jumps, each of which is a second stretch with the same end."""
    return sum(dict(design.stretches[::-1]).values()) or design.steps
