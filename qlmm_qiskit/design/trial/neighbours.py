"""Try a design's close neighbours, whose digits and rounding a smooth model cannot see."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from qlmm_qiskit.design.programme.method_options import Aim
from qlmm_qiskit.design.sizing.state_formats import Choice
from qlmm_qiskit.design.trial.gate_trials import Trials, plain_twin
from qlmm_qiskit.expressions.fusing import may_gain
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem.pins import MAX_STEPS, WHOLLY_VERIFIED

Move = Callable[[Choice], Choice | None]

# Effort is counted in Toffolis of step built, not in seconds, so that the result is repeatable.
_EFFORT, _FEWEST_TRIES = 220_000, 5
_EFFORT_OF_ANY_BUILD = 700
_EFFORT_OF_A_STEP_RUN = 12
_NARROWEST, _FEWEST_GUARD_BITS, _MOST_CUT_BITS = 5, -2, 5


class Polisher:
    """Takes each move for as long as it improves the design and the gates still pass."""

    def __init__(self, trials: Trials, aim: Aim, choice: Choice, oracle: Oracle) -> None:
        self._trials, self._aim, self._request = trials, aim, trials.request
        self.choice, self.oracle = choice, oracle
        self._tried = {self._key(choice)}
        self.passed: list[tuple[Choice, Oracle]] = []
        ripple = plain_twin(oracle)
        kinds = {ripple.blocks.of(move) for move in ripple.blocks.timeline.moves}
        self._build_effort = _EFFORT_OF_ANY_BUILD * max(len(kinds), 1)
        self._build_effort += max(
            ripple.footprint.step_cost.toffoli, sum(each.cost.toffoli for each in kinds)
        )
        self._run_effort = 2 * self._build_effort + _EFFORT_OF_A_STEP_RUN * choice.steps
        # Gates vary with each coefficient's digits far more than qubits do, so they repay more.
        effort = _EFFORT * (1 if aim.objective == "qubits" else 2)
        # The default has to be quick, and a costly step's last bits are few of its qubits.
        tries = _FEWEST_TRIES // (2 if aim.objective == "qubits" else 1)
        self._left = max(effort, tries * (self._build_effort + self._run_effort))

    def _key(self, choice: Choice) -> Choice:
        """Stretches round their steps, so several numbers give one design."""
        return replace(choice, steps=self._request.timing(choice.method, choice.steps).steps)

    def polish(self, least_steps: int) -> None:
        before = None
        while before != self.choice and self._left > 0:
            before = self.choice
            for move in self._moves(least_steps):
                while self._take_best([move(self.choice)]):
                    pass
            luckier = not self._request.floats and self._take_best(self._fewer_digits(least_steps))
            if luckier and self._aim.objective != "qubits":
                # That may leave room to narrow the states, which is always tried.
                tries = 2 * len(self._request.formats) + 2
                self._left = max(self._left, tries * (self._build_effort + self._run_effort))

    def offer_other_workspace(self) -> None:
        """What is worse for this aim may be the best for another."""
        other = replace(self.choice, lean=not self.choice.lean)
        oracle = self._trials.build(other, self._aim.cap)
        if oracle and self._request.pins.workspace is None and self._trials.passes(oracle):
            self.passed.append((other, oracle))

    def _take_best(self, choices: Iterable[Choice | None]) -> bool:
        """Cost the choices, and move to the cheapest that is better and passes."""
        better = []
        for choice in choices:
            if choice and self._key(choice) not in self._tried and self._left > 0:
                self._tried.add(self._key(choice))
                self._left -= self._build_effort
                oracle = self._trials.build(choice, self._aim.cap)
                if oracle and self._aim.score(oracle) < self._aim.score(self.oracle):
                    better.append((choice, oracle))
        for tries, (choice, oracle) in enumerate(
            sorted(better, key=lambda pair: self._aim.score(pair[1]))
        ):
            if tries and self._left <= 0:
                break
            self._left -= self._run_effort
            if self._trials.passes(oracle):
                self.choice, self.oracle = choice, oracle
                self.passed.append((choice, oracle))
                return True
        return False

    def _moves(self, least_steps: int) -> Iterator[Move]:
        pins = self._request.pins
        # A fit could pass over a spike, which only a check of every candidate would show.
        checkable = self._request.in_place and self._request.model.grid.count <= WHOLLY_VERIFIED
        if pins.functions is None and checkable and may_gain(self._request.model):
            yield lambda choice: replace(choice, fused=True)
        for state, stored in enumerate(self._request.formats):
            if not (stored.bits or stored.mantissa):
                yield partial(_narrower, state)
                if self.choice.by_cost and self._aim.objective != "qubits":
                    yield partial(_narrower_and_even, state)
        if pins.workspace is None:
            yield lambda choice: replace(choice, lean=not choice.lean)
        if pins.guard_bits is None:
            yield lambda choice: replace(choice, by_cost=True)
            yield _less_guarded
        if not self._request.steps and self._aim.objective != "qubits":
            yield partial(_fewer_steps, least_steps)
        if pins.startup is None and self._request.in_place:
            yield _shorter_startup

    def _fewer_digits(self, least: int) -> Iterator[Choice]:
        """Some step sizes give coefficients that lose less by being cut short than others do."""
        choice, request = self.choice, self._request
        reach = 0 if request.steps else min(self._left // (20 * self._build_effort), 6)
        cuts = [choice.cut_bits]
        if request.pins.cut_bits is None and choice.cut_bits < _MOST_CUT_BITS:
            cuts += [choice.cut_bits + 2] if reach else [choice.cut_bits + 1]
            cuts += [choice.cut_bits + 4] * (reach > 0 and self._aim.objective != "qubits")
        stride = max(choice.steps // 64, 1)
        for steps in range(
            choice.steps - reach * stride, choice.steps + reach * stride + 1, stride
        ):
            if steps == choice.steps or least <= steps <= MAX_STEPS:
                yield from (replace(choice, steps=steps, cut_bits=cut) for cut in cuts)


def _narrower(state: int, choice: Choice) -> Choice | None:
    widths = list(choice.mantissas)
    widths[state] -= 1
    return replace(choice, mantissas=tuple(widths)) if widths[state] >= _NARROWEST else None


def _narrower_and_even(state: int, choice: Choice) -> Choice | None:
    """Sharing the error out by cost uses up the room that a narrower state needs."""
    return _narrower(state, replace(choice, by_cost=False))


def _fewer_steps(least: int, choice: Choice) -> Choice | None:
    steps = choice.steps - max(choice.steps // 12, 1)
    return replace(choice, steps=steps) if steps >= least else None


def _shorter_startup(choice: Choice) -> Choice | None:
    method = choice.method
    may = (
        method.main
        and not method.implicit
        and choice.startup_cut + 1 < min(method.main.order + 1, 4)
    )
    return replace(choice, startup_cut=choice.startup_cut + 1) if may else None


def _less_guarded(choice: Choice) -> Choice | None:
    fewer = choice.guard_bits - 1
    return replace(choice, guard_bits=fewer) if fewer >= _FEWEST_GUARD_BITS else None
