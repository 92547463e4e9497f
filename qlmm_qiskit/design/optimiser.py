"""Solve the programme for each k, tighten or relax ε until the gates just pass; keep the best."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

from qlmm_qiskit import progress
from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.programme import solver
from qlmm_qiskit.design.programme.constraints import Option
from qlmm_qiskit.design.programme.method_options import Aim, choice_from, option_for, setting_for
from qlmm_qiskit.design.request import Method, Request
from qlmm_qiskit.design.sizing.state_formats import Choice
from qlmm_qiskit.design.survey.double_precision_runs import Measurement
from qlmm_qiskit.design.survey.shortlist import Survey
from qlmm_qiskit.design.trial.gate_trials import Trials
from qlmm_qiskit.design.trial.neighbours import EFFORT, Polisher
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.verification import Fault

# Another k is checked only if the programme puts it within this factor of the best.
_CONTENDER = {"qubits": 1.04, "toffoli": 1.25, "depth": 1.25, "volume": 1.25}
_MOST_RETRIES, _MOST_RELAXATIONS = 7, 3


class SampleTooThin(Exception):
    """Designs pass on the sample and keep failing beside it, so the sample misses something."""

    def __init__(self, faults: tuple[Fault, ...]) -> None:
        self.faults = faults


@dataclass(frozen=True)
class Result:
    choice: Choice
    oracle: Oracle
    gap: float
    """How far the solver's design is above the bound that it proved, as a share of the bound."""
    proved: bool
    """Whether this is the solver's proved optimum, and no method was left out of its programme."""


class Optimiser:
    """With `impatient`, it raises `SampleTooThin` where it would otherwise keep tightening."""

    def __init__(
        self, request: Request, analysis: Analysis, caution: float = 1.0, impatient: bool = False
    ) -> None:
        self.request, self.analysis, self._impatient = request, analysis, impatient
        self.trials = Trials(request, analysis, caution)
        self.survey = Survey(request, analysis)
        self._options: dict[tuple[Measurement, Aim], Option | None] = {}
        self._scales: dict[Aim, float] = {}
        self._solutions: dict[object, solver.Solution | None] = {}
        self._results: dict[Aim, list[Result]] = {}

    def best(self, aim: Aim, *, polish: bool = True) -> Result | None:
        """The best design that passes; it may be over the cap, if the programme misjudged that."""
        if aim not in self._results:
            self._results[aim] = self._solved(aim)
        results = self._results[aim]
        if results and polish and not self.request.pins.local_error:
            results = list(self._polished(aim))
        return min(results, key=lambda each: aim.score(each.oracle), default=None)

    def _groups(self, aim: Aim) -> list[list[Option]]:
        """The options of each k."""
        shortlist = self.survey.shortlist(aim.objective, aim.cap)
        groups = []
        for done, measurements in enumerate(shortlist.values()):
            progress.report("Solving the programme", done, len(shortlist))
            groups.append(
                [option for found in measurements if (option := self._option(found, aim))]
            )
        return [options for options in groups if options]

    def _ranked(self, groups: list[list[Option]], aim: Aim) -> list[tuple[float, list[Option]]]:
        """Each group with its optimum, best first."""
        solutions = [self._solve(options, aim, 1.0) for options in groups]
        objectives = [solution.objective if solution else math.inf for solution in solutions]
        return sorted(zip(objectives, groups, strict=True), key=lambda pair: pair[0])

    def _solved(self, aim: Aim) -> list[Result]:
        """The solver's designs that pass, best first."""
        ranked = self._ranked(self._groups(aim), aim)
        results: list[Result] = []
        for objective, options in ranked:
            contends = objective <= ranked[0][0] * _CONTENDER[aim.objective]
            if contends or not any(result.oracle.footprint.fits for result in results):
                results += self._just_passing(options, aim)
        return sorted(results, key=lambda each: aim.score(each.oracle))

    def _polished(self, aim: Aim) -> Iterator[Result]:
        """Polish the solver's designs, then the runners-up, for as long as the effort lasts."""
        # Gates vary with each coefficient's digits far more than qubits do, so they repay more.
        effort = EFFORT * (1 if aim.objective == "qubits" else 3)
        seen: set[Method] = set()

        def runners_up() -> Iterator[Result]:
            alone = [[option] for options in self._groups(aim) for option in options]
            for objective, options in self._ranked(alone, aim):
                if options[0].method not in seen and objective < math.inf:
                    results = self._just_passing(options, aim)
                    yield from sorted(results, key=lambda each: aim.score(each.oracle))

        for result in chain(self._results[aim], runners_up()):
            method = result.choice.method
            if method not in seen:
                polisher = Polisher(self.trials, aim, result.choice, result.oracle)
                effort -= polisher.polish(self.survey.least_steps(method), min(effort, EFFORT))
                seen.add(method)
                proved = result.proved and polisher.choice == result.choice
                yield Result(polisher.choice, polisher.oracle, result.gap, proved)
                if effort < polisher.least_effort:
                    return

    def _option(self, found: Measurement, aim: Aim) -> Option | None:
        key = (found, replace(aim, cap=None))
        if key not in self._options:
            try:
                widths, share = self.survey.mantissas(found), self.trials.share
                self._options[key] = option_for(
                    self.request, self.analysis, aim, found, widths, share
                )
            except InputError as error:
                self._options[key], self.trials.refusal = None, error
        return self._options[key]

    def _solve(self, options: list[Option], aim: Aim, slack: float) -> solver.Solution | None:
        # Costs are compared across k, so all are in units of the first that was seen.
        typical = min(option.steps * option.step_cost.typical for option in options)
        scale = self._scales.setdefault(aim, max(typical, 1000.0))
        key = (tuple(option.method for option in options), aim, slack)
        if key not in self._solutions:
            request, setting = self.request, setting_for(self.request, self.analysis, aim)
            self._solutions[key] = solver.solve(
                setting, options, request.formats, request.steps, slack, scale
            )
        return self._solutions[key]

    def _just_passing(self, options: list[Option], aim: Aim) -> list[Result]:
        """Double or halve ε until the verdict changes, then try once in between."""
        setting, results = setting_for(self.request, self.analysis, aim), []

        def attempt(slack: float) -> bool | None:
            solution = self._solve(options, aim, slack)
            if solution is None:
                return None
            # When wider states do not help, it is the intermediate values that are too coarse.
            guard_bits = max(math.floor(-math.log2(slack) / 2), 0)
            choice = replace(
                choice_from(self.request, setting, aim, solution), guard_bits=guard_bits
            )
            oracle = self.trials.build(choice, aim.cap)
            if oracle is None or not (self.request.pins.local_error or self.trials.passes(oracle)):
                if self._impatient and self.trials.outliers and slack < 0.3:
                    raise SampleTooThin(self.trials.outliers)
                return False
            gap = round(solution.objective / max(solution.bound, 1e-9) - 1, 6)
            # Unless the method is pinned, the survey dropped some on a mere estimate.
            proved = solution.proved and self.request.method is not None
            results.append(Result(choice, oracle, gap, proved))
            return True

        slack, start = 1.0, attempt(1.0)
        if self.request.pins.local_error:
            return results
        # With no solution, as when widths are pinned, the model may only be too cautious.
        factor = 0.5 if start is False else 2.0
        far = start is False or (start is None and bool(self.request.pins.formats))
        for _ in range(_MOST_RETRIES if far else _MOST_RELAXATIONS):
            slack *= factor
            if (verdict := attempt(slack)) != start:
                if verdict is not None:
                    attempt(slack / math.sqrt(factor))
                break
        return results
