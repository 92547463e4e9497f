"""Solve the programme for each k, tighten or relax ε until the gates just pass, and keep the best."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from qlmm_qiskit import progress
from qlmm_qiskit.design import programme
from qlmm_qiskit.design.analysis import Analysis
from qlmm_qiskit.design.formats import Choice, design_from
from qlmm_qiskit.design.options import Aim, choice_from, option_for, setting_for
from qlmm_qiskit.design.pilot import Measurement
from qlmm_qiskit.design.relations import Option
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.design.survey import Survey
from qlmm_qiskit.design.trial import Trials
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem.pins import MAX_STEPS

# Another k is checked only if the programme puts it within this factor of the best.
_CONTENDER = {"qubits": 1.06, "toffoli": 1.25, "depth": 1.25}
_MOST_DOUBLINGS = 9
# Polishing stops after about this many Toffolis of step have been built; a count, to be repeatable.
_POLISH_EFFORT = 150_000


@dataclass(frozen=True)
class Result:
    choice: Choice
    oracle: Oracle
    gap: float
    """How far the solver's design is above the bound that it proved, over every k."""
    proved: bool


class Optimiser:
    def __init__(self, request: Request, analysis: Analysis, safety: float = 1.0) -> None:
        self.request, self.analysis = request, analysis
        self.trials = Trials(analysis, safety)
        self.survey = Survey(request, analysis)
        self._options: dict[tuple[Measurement, Aim], Option] = {}
        self.refusal: InputError | None = None
        """The last reason for which a design could not be built."""

    def build(self, choice: Choice, cap: int | None) -> Oracle | None:
        try:
            return Oracle(
                self.request.problem, design_from(self.request, self.analysis, choice, cap)
            )
        except InputError as error:
            self.refusal = error
            return None

    def best(self, aim: Aim, *, polish: bool = True) -> Result | None:
        """The best design that passes; it may be over the cap, if the programme misjudged that."""
        shortlist = self.survey.shortlist(aim.objective == "qubits", aim.cap)
        groups = []
        for done, measurements in enumerate(shortlist.values()):
            progress.report("Solving the programme", done, len(shortlist))
            if options := list(self._options_for(measurements, aim)):
                groups.append(options)
        if not groups:
            return None
        scale = min(self._typical_cost(option) for options in groups for option in options)
        first = [self._solve(options, aim, 1.0, scale) for options in groups]
        objectives = [solution.objective if solution else math.inf for solution in first]

        results: list[Result] = []
        for objective, options in sorted(
            zip(objectives, groups, strict=True), key=lambda pair: pair[0]
        ):
            contends = objective <= min(objectives) * _CONTENDER[aim.objective]
            if contends or not any(result.oracle.footprint.fits for result in results):
                results += self._just_passing(options, aim, scale)
        if not results:
            return None
        result = min(results, key=lambda each: aim.score(each.oracle))
        result = replace(
            result, proved=result.proved and all(each.proved for each in first if each)
        )
        return (
            self.polished(result, aim) if polish and not self.request.pins.local_error else result
        )

    def _options_for(self, measurements: list[Measurement], aim: Aim) -> Iterator[Option]:
        for found in measurements:
            key = (found, replace(aim, cap=None))
            if key not in self._options:
                try:
                    widths = self.survey.mantissas(found)
                    self._options[key] = option_for(
                        self.request, self.analysis, aim, found, widths, self.trials.safety
                    )
                except InputError as error:
                    self.refusal = error
                    continue
            yield self._options[key]

    @staticmethod
    def _typical_cost(option: Option) -> float:
        return max(option.steps * (option.step_cost.at_zero + 40 * option.step_cost.slope), 1000.0)

    def _solve(
        self, options: list[Option], aim: Aim, slack: float, scale: float
    ) -> programme.Solution | None:
        request, setting = self.request, setting_for(self.request, self.analysis, aim)
        return programme.solve(setting, options, request.formats, request.steps, slack, scale)

    def _just_passing(self, options: list[Option], aim: Aim, scale: float) -> list[Result]:
        """Double or halve ε until the verdict changes, then try once in between."""
        setting, results = setting_for(self.request, self.analysis, aim), []

        def attempt(slack: float) -> bool | None:
            solution = self._solve(options, aim, slack, scale)
            if solution is None:
                return None
            choice = choice_from(self.request, setting, aim, solution)
            oracle = self.build(choice, aim.cap)
            if oracle is None or not (self.request.pins.local_error or self.trials.passes(oracle)):
                return False
            results.append(
                Result(
                    choice,
                    oracle,
                    solution.objective / max(solution.bound, 1e-9) - 1,
                    solution.proved,
                )
            )
            return True

        slack, start = 1.0, attempt(1.0)
        if self.request.pins.local_error:
            return results
        # With no solution, as when widths are pinned, the model may only be too cautious.
        factor = 0.5 if start is False else 2.0
        for _ in range(_MOST_DOUBLINGS if not start else 3):
            slack *= factor
            if (verdict := attempt(slack)) != start:
                if verdict is not None:
                    attempt(slack / math.sqrt(factor))
                break
        return results

    def polished(self, result: Result, aim: Aim) -> Result:
        """Try close neighbours, whose digits and rounding the programme's smooth model cannot see."""
        size = Oracle(
            self.request.problem, replace(result.oracle.design, adders="ripple")
        ).footprint
        builds = min(max(_POLISH_EFFORT // max(size.step_cost.toffoli, 1), 12), 120)
        seen = {result.choice}
        improved = True
        while improved:
            improved = False
            for choice in self._neighbours(result.choice, aim):
                if choice in seen or builds <= 0:
                    continue
                seen.add(choice)
                builds -= 1
                oracle = self.build(choice, aim.cap)
                if oracle and aim.score(oracle) < aim.score(result.oracle):
                    builds -= 2
                    if self.trials.passes(oracle):
                        result, improved = (
                            replace(result, choice=choice, oracle=oracle, proved=False),
                            True,
                        )
                        break
        return result

    def _neighbours(self, choice: Choice, aim: Aim) -> Iterator[Choice]:
        request = self.request
        yield replace(choice, lean=not choice.lean)
        for state, (pins, bits) in enumerate(zip(request.formats, choice.mantissas, strict=True)):
            if not (pins.bits or pins.mantissa) and bits > 6:
                narrower = (*choice.mantissas[:state], bits - 1, *choice.mantissas[state + 1 :])
                yield replace(choice, mantissas=narrower)
        if choice.guard_bits > -2:
            yield replace(choice, guard_bits=choice.guard_bits - 1)
        if not request.steps and not request.floats:
            stride, least = max(choice.steps // 64, 1), self.survey.least_steps(choice.method)
            for move in (-4, -2, -1, 1, 2, 3, 4, 5, 6):
                if least <= (steps := choice.steps + move * stride) <= MAX_STEPS:
                    yield replace(choice, steps=steps)
