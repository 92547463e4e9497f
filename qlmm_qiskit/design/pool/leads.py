"""The two tasks of designing: rank methods by the programme, and follow one to checked designs.

A task's result depends on nothing that ran before it, so any number of processes gives one design.
"""

import math
from dataclasses import dataclass, replace

from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.programme import solver
from qlmm_qiskit.design.programme.constraints import Option
from qlmm_qiskit.design.programme.method_options import Aim, choice_from, option_for, setting_for
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.design.sizing.state_formats import Choice
from qlmm_qiskit.design.survey.double_precision_runs import Measurement
from qlmm_qiskit.design.survey.rough_costs import mantissas
from qlmm_qiskit.design.trial.gate_trials import Trials
from qlmm_qiskit.design.trial.neighbours import Polisher
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Design, Oracle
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
    """Asks for the lead of a method on the aim's shortlist."""

    aim: Aim
    found: Measurement


@dataclass(frozen=True)
class Checked:
    """A design that has passed its trial."""

    choice: Choice
    design: Design
    gap: float = 0.0
    """How far the solver's design is above the bound that it proved, as a share of the bound."""
    proved_for: str | None = None
    """The objective for which it is the solver's proved optimum, with no method left out."""


@dataclass(frozen=True)
class Outcome:
    leads: tuple[Lead, ...] = ()
    designs: tuple[Checked, ...] = ()
    fault: Fault | None = None
    """The last that a trial found."""
    refusal: str | None = None
    """The last reason for which a design could not be built."""
    outliers: tuple[Fault, ...] = ()
    """If designs kept passing on the sample and failing beside it: it misses something."""


class Explorer:
    """With `impatient`, it gives up on a sample that is too thin where it would keep tightening."""

    def __init__(
        self, request: Request, analysis: Analysis, caution: float, impatient: bool
    ) -> None:
        self.request, self.analysis = request, analysis
        self.caution, self.impatient = caution, impatient

    def trials(self) -> Trials:
        return Trials(self.request, self.analysis, self.caution)

    def __call__(self, task: Ranking | Lead) -> Outcome:
        return self._rank(task.aim, task.found) if isinstance(task, Ranking) else self._follow(task)

    def _rank(self, aim: Aim, found: Measurement) -> Outcome:
        widths, share = mantissas(self.analysis, found, self.request.floats), self.trials().share
        try:
            option = option_for(self.request, self.analysis, aim, found, widths, share)
        except InputError as error:
            return Outcome(refusal=str(error))
        scale = max(option.steps * option.step_cost.typical, 1000.0)
        solution = self._solve(Lead(aim, option, scale, 0.0), 1.0)
        # The programme's objective has gates in units of the scale.
        objective = solution.objective if solution else 1e300
        objective *= scale if solution and aim.objective != "qubits" else 1
        return Outcome(leads=(Lead(aim, option, scale, objective),))

    def _solve(self, lead: Lead, slack: float) -> solver.Solution | None:
        request, setting = self.request, setting_for(self.request, self.analysis, lead.aim)
        return solver.solve(
            setting, [lead.option], request.formats, request.steps, slack, lead.scale
        )

    def _follow(self, lead: Lead) -> Outcome:
        trials = self.trials()
        found = self._just_passing(lead, trials)
        if found and not self.request.pins.local_error:
            start, oracle = min(found, key=lambda pair: lead.aim.score(pair[1]))
            polisher = Polisher(trials, lead.aim, start.choice, oracle)
            polisher.polish(lead.option.least_steps)
            if lead.aim.objective != "qubits":
                polisher.offer_other_workspace()
            found += [
                (Checked(choice, each.design, start.gap), each) for choice, each in polisher.passed
            ]
        outliers = trials.outliers if self.impatient and not found else ()
        refusal = trials.refusal and str(trials.refusal)
        return Outcome((), _unbeaten(found, lead.aim), trials.last_fault, refusal or None, outliers)

    def _just_passing(self, lead: Lead, trials: Trials) -> list[tuple[Checked, Oracle]]:
        """Double or halve ε until the verdict changes, then try once in between."""
        request, aim, found = self.request, lead.aim, list[tuple[Checked, Oracle]]()
        setting = setting_for(request, self.analysis, aim)

        def attempt(slack: float) -> bool | None:
            solution = self._solve(lead, slack)
            if solution is None:
                return None
            # When wider states do not help, it is the intermediate values that are too coarse.
            guard_bits = max(math.floor(-math.log2(slack) / 2), 0)
            choice = replace(choice_from(request, setting, aim, solution), guard_bits=guard_bits)
            oracle = trials.build(choice, aim.cap)
            if oracle is None or not (request.pins.local_error or trials.passes(oracle)):
                return False
            gap = round(solution.objective / max(solution.bound, 1e-9) - 1, 6)
            # Unless the method is pinned, the survey dropped some on a mere estimate.
            proved = solution.proved and request.method is not None
            found.append(
                (Checked(choice, oracle.design, gap, aim.objective if proved else None), oracle)
            )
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


def _unbeaten(found: list[tuple[Checked, Oracle]], aim: Aim) -> tuple[Checked, ...]:
    """The best for the aim, and any that no other beats on both qubits and gates."""
    kept, fewest = [min(found, key=lambda pair: aim.score(pair[1]))[0]] if found else [], math.inf
    for each, oracle in sorted(found, key=lambda pair: (pair[1].num_qubits, aim.gates(pair[1]))):
        if aim.gates(oracle) < fewest:
            fewest = aim.gates(oracle)
            kept += [each] * (each not in kept)
    return tuple(kept)
