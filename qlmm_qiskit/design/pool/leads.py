"""The tasks of designing: rank methods by the programme, follow one to designs, and polish one.

A task's result depends on nothing that ran before it, so any number of processes gives one design.
"""

import math
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, Self

from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.programme import solver
from qlmm_qiskit.design.programme.constraints import Option
from qlmm_qiskit.design.programme.method_options import option_for, setting_for, solved_draft
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.design.scoring import Aim, Entry, unbeaten
from qlmm_qiskit.design.survey.double_precision_runs import Measurement
from qlmm_qiskit.design.survey.rough_costs import mantissas
from qlmm_qiskit.design.trial.gate_trials import Trials
from qlmm_qiskit.design.trial.neighbours import Polisher
from qlmm_qiskit.errors import InputError, TooFewBits
from qlmm_qiskit.oracle import Design, Oracle
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.verification import Fault

_MOST_RETRIES, _MOST_RELAXATIONS = 7, 2


@dataclass(frozen=True)
class Lead:
    """A method that is worth following for an aim, and the programme's optimum with it."""

    aim: Aim
    option: Option
    scale: float
    objective: float


@dataclass(frozen=True)
class Ranking:
    """Asks for the leads of a method, for aims that have it on their shortlists."""

    aims: tuple[Aim, ...]
    found: Measurement


Passed = tuple[Design, bool, float, str | None]
"""An `Entry` as it is sent and stored."""


def passed(entry: Entry) -> Passed:
    return entry.oracle.design, entry.by_cost, entry.gap, entry.proved_for


@dataclass(frozen=True)
class Polishing:
    """Asks for a long local search around a design."""

    objective: str
    start: Passed
    least_steps: int


Task = Ranking | Lead | Polishing


@dataclass(frozen=True)
class Outcome:
    leads: tuple[Lead, ...] = ()
    designs: tuple[Passed, ...] = ()
    fault: Fault | None = None
    """The last that a trial found."""
    refusal: str | None = None
    """The last reason for which a design could not be built."""
    outliers: tuple[Fault, ...] = ()
    """If designs kept passing on the sample and failing beside it: it misses something."""


@dataclass(frozen=True)
class Explorer:
    """With `impatient`, it gives up on a sample that is too thin where it would keep tightening."""

    request: Request
    analysis: Analysis
    caution: float = 1.0
    impatient: bool = False

    @classmethod
    def anew(
        cls, problem: Problem, witnesses: tuple[int, ...], headroom: float, *rest: Any
    ) -> Self:
        return cls(Request(problem), Analysis(problem.model, witnesses, headroom), *rest)

    def entry(self, stored: Passed) -> Entry:
        return Entry(Oracle(self.request.problem, stored[0]), *stored[1:])

    def trials(self) -> Trials:
        return Trials(self.request, self.analysis, self.caution)

    def __call__(self, task: Task) -> Outcome:
        if isinstance(task, Polishing):
            start = self.entry(task.start)
            polisher = Polisher(self.trials(), task.objective, start, task.least_steps)
            return _best_of(polisher.polish(), task.objective)
        return (
            self._rank(task.aims, task.found) if isinstance(task, Ranking) else self._follow(task)
        )

    def _rank(self, aims: tuple[Aim, ...], found: Measurement) -> Outcome:
        widths, share = mantissas(self.analysis, found, self.request.floats), self.trials().share
        try:
            option = option_for(self.request, self.analysis, aims[0], found, widths, share)
        except InputError as error:
            return Outcome(refusal=None if isinstance(error, TooFewBits) else str(error))
        scale, leads = max(option.steps * option.step_cost.typical, 1000.0), []
        for aim in aims:
            solution = self._solve(Lead(aim, option, scale, 0.0), 1.0)
            # The programme's objective has gates in units of the scale.
            unit = 1 if aim.objective == "qubits" else scale
            leads.append(Lead(aim, option, scale, solution.objective * unit if solution else 1e300))
        return Outcome(tuple(leads))

    def _solve(self, lead: Lead, slack: float) -> solver.Solution | None:
        request, setting = self.request, setting_for(self.request, self.analysis, lead.aim)
        return solver.solve(setting, lead.option, request.formats, request.steps, slack, lead.scale)

    def _follow(self, lead: Lead) -> Outcome:
        trials, objective = self.trials(), lead.aim.objective
        found = self._just_passing(lead, trials)
        if not found:
            outliers = trials.outliers if self.impatient else ()
            return Outcome((), (), trials.last_fault, trials.refusal, outliers)
        if not self.request.pins.local_error:
            start = min(found, key=lambda each: each.score(objective))
            found += Polisher(trials, objective, start, lead.option.least_steps).trim()
        return _best_of(found, objective)

    def _just_passing(self, lead: Lead, trials: Trials) -> list[Entry]:
        """Double or halve ε until the verdict changes, then try once in between."""
        request, aim, found = self.request, lead.aim, list[Entry]()

        def attempt(slack: float) -> bool | None:
            solution = self._solve(lead, slack)
            if solution is None:
                return None
            # When wider states do not help, it is the intermediate values that are too coarse.
            guard_bits = max(math.floor(-math.log2(slack) / 2), 0)
            entry = trials.build(solved_draft(request, self.analysis, aim, solution, guard_bits))
            if entry is None or not (request.pins.local_error or trials.miss(entry.oracle) <= 1):
                return False
            gap = round(solution.objective / max(solution.bound, 1e-9) - 1, 6)
            # Unless the method is pinned, the survey dropped some on a mere estimate.
            proved = solution.proved and request.method is not None
            found.append(replace(entry, gap=gap, proved_for=aim.objective if proved else None))
            return True

        slack, start = 1.0, attempt(1.0)
        if request.pins.local_error:
            return found
        # With no solution, as when widths are pinned, the model may only be too cautious.
        factor = 0.5 if start is False else 2.0
        far = start is False or (start is None and bool(request.pins.formats))
        for _ in range(_MOST_RETRIES if far else _MOST_RELAXATIONS):
            slack *= factor
            if (verdict := attempt(slack)) != start:
                if verdict is not None:
                    attempt(slack / math.sqrt(factor))
                break
            if self.impatient and trials.outliers and slack < 0.3:
                break
        return found


def _best_of(found: list[Entry], objective: str) -> Outcome:
    """The best for the objective, and any that no other beats on both qubits and gates."""
    best = sorted(found, key=lambda each: each.score(objective))[:1]
    kept = dict.fromkeys([*best, *unbeaten(found, attrgetter("rough_gates"))])
    return Outcome(designs=tuple(map(passed, kept)))
