"""Local search: try a design's neighbours, whose digits and rounding a smooth model cannot see."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from qlmm_qiskit.design.request import Method
from qlmm_qiskit.design.scoring import Entry
from qlmm_qiskit.design.sizing.drafts import fixed_formats
from qlmm_qiskit.design.trial.gate_trials import Trials, plain_twin
from qlmm_qiskit.expressions.fusing import may_gain
from qlmm_qiskit.methods import RUNGE_KUTTA
from qlmm_qiskit.oracle import Design, FloatFormat
from qlmm_qiskit.problem.pins import MAX_STEPS

Neighbour = tuple[Design, bool] | None
"""A draft, and whether its error is to be shared out by cost."""
Move = Callable[[Entry], Neighbour]

# Effort is counted in Toffolis of step built, not in seconds, so that the result is repeatable.
_EFFORT, _FEWEST_TRIES = 180_000, 6
_EFFORT_OF_ANY_BUILD = 700
_EFFORT_OF_A_STEP_RUN = 12
_NARROWEST, _FEWEST_GUARD_BITS, _MOST_CUT_BITS = 5, -2, 7
# A design that errs by up to so many times what is allowed may pass with other rounding.
_NEAR_MISS = 2.0
_OTHER_STEPS = (1, -1, 2, -2, 3, -3)


class Polisher:
    """Takes each move for as long as it improves the design and the gates still pass."""

    def __init__(self, trials: Trials, objective: str, start: Entry, least_steps: int) -> None:
        self._trials, self._request, self._least_steps = trials, trials.request, least_steps
        self._objective, self._best, self._counts_gates = objective, start, objective != "qubits"
        self._tried = {(replace(start.oracle.design, ranges=()), start.by_cost)}
        self._passed: list[Entry] = []
        self._near_misses: dict[Entry, float] = {}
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
            # One place may cut no digit.
            while any(self._take(self._cut_shorter(more, self._best)) for more in (1, 2)):
                pass
            self.trim()
            if not self._request.floats:
                self._try_luck()
        # What is worse for this objective may be the best for another.
        other = self._other_workspace(self._best) if self._counts_gates else None
        if other and (entry := self._trials.build(*other)) and self._trials.miss(entry.oracle) <= 1:
            self._passed.append(entry)
        return self._passed

    def _try_luck(self) -> None:
        """Another step size rounds every coefficient anew, so a near miss may pass with it."""
        misses = self._near_misses
        for entry in [*sorted(misses, key=misses.__getitem__), self._best]:
            steps = _steps_of(entry.oracle.design)
            others = [steps + each * max(steps // 64, 1) for each in _OTHER_STEPS]
            moves = [partial(self._guarded, 1), *(partial(self._stepped, each) for each in others)]
            if entry is self._best or self._score(entry)[0] < self._score(self._best)[0]:
                for move in moves:
                    self._take(move(entry))
            misses.pop(entry, None)

    def _score(self, entry: Entry) -> tuple[float, ...]:
        return entry.score(self._objective)

    def _take(self, neighbour: Neighbour) -> bool:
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
        elif miss < _NEAR_MISS:
            self._near_misses[entry] = miss
        return miss <= 1

    def _moves(self) -> Iterator[Move]:
        request = self._request
        if request.in_place and may_gain(request.model):
            yield partial(self._changed, fused_functions=True)
        for state, stored in enumerate(request.formats):
            if not (stored.bits or stored.mantissa):
                yield partial(self._changed, narrower=state)
                if self._best.by_cost and self._counts_gates:
                    # Sharing the error out by cost uses up the room that a narrower state needs.
                    yield partial(self._changed, narrower=state, by_cost=False)
        yield self._other_workspace
        if "guard_bits" not in request.decided:
            yield partial(self._changed, by_cost=True)
        yield partial(self._guarded, -1)
        if self._counts_gates:
            yield self._fewer_steps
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
        return self._changed(entry, guard_bits=bits) if bits >= _FEWEST_GUARD_BITS else None

    def _stepped(self, steps: int, entry: Entry) -> Neighbour:
        free = not self._request.steps and self._least_steps <= steps <= MAX_STEPS
        return self._changed(entry, steps) if free else None

    def _fewer_steps(self, entry: Entry) -> Neighbour:
        steps = _steps_of(entry.oracle.design)
        return self._stepped(steps - max(steps // 12, 1), entry)

    def _shorter_startup(self, entry: Entry) -> Neighbour:
        order = RUNGE_KUTTA[entry.oracle.design.startup].order - 1
        name = next((name for name, each in RUNGE_KUTTA.items() if each.order == order), None)
        return self._changed(entry, startup=name) if name else None

    def _cut_shorter(self, more: int, entry: Entry) -> Neighbour:
        cut = entry.oracle.design.cut_bits + more
        allowed = cut <= _MOST_CUT_BITS and not self._request.floats
        return self._changed(entry, cut_bits=cut) if allowed else None

    def _changed(
        self, entry: Entry, steps: int = 0, narrower: int | None = None, **fields: Any
    ) -> Neighbour:
        """The entry's draft with these changes; none if the request has decided one of them."""
        request, by_cost = self._request, fields.pop("by_cost", entry.by_cost)
        design = replace(entry.oracle.design, ranges=(), **fields)
        floats = [each for each in design.formats if isinstance(each, FloatFormat)]
        widths = [each.mantissa for each in floats] or [each.bits for each in design.formats]
        if narrower is not None:
            widths[narrower] -= 1
        if fields.keys() & request.decided or (
            narrower is not None and widths[narrower] < _NARROWEST
        ):
            return None
        method, lean = Method.of(design), design.workspace == "lean"
        if steps:
            design = replace(design, **request.timing(method, steps)._asdict())
        if floats:
            narrowed = (replace(f, mantissa=bits) for f, bits in zip(floats, widths, strict=True))
            return replace(design, formats=tuple(narrowed)), by_cost
        if steps or narrower is not None or "workspace" in fields:
            steps, analysis = steps or _steps_of(design), self._trials.analysis
            formats = fixed_formats(request, analysis, method, steps, widths, lean)
            design = replace(design, formats=formats)
        return design, by_cost


def _steps_of(design: Design) -> int:
    """Without the jumps, each of which is a second stretch with the same end."""
    return sum(dict(design.stretches[::-1]).values()) or design.steps
