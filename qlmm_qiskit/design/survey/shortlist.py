"""Narrow the catalogue to the few methods of each k that are worth the solver's time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice

import numpy as np

from qlmm_qiskit import progress
from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.pacing import Pacing
from qlmm_qiskit.design.programme.free_coefficients import best_coefficients
from qlmm_qiskit.design.request import HIGHER_K, Method, Request
from qlmm_qiskit.design.scoring import Aim
from qlmm_qiskit.design.survey import catalogue
from qlmm_qiskit.design.survey.double_precision_runs import Measurement, Pilot
from qlmm_qiskit.design.survey.no_method import out_of_reach, too_stiff
from qlmm_qiskit.design.survey.rough_costs import rough_merit
from qlmm_qiskit.design.survey.stretch_finder import RESTART_STEPS, proposals
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.methods.implicit import implicit_error
from qlmm_qiskit.methods.stormer import Stormer
from qlmm_qiskit.problem.pins import MAX_STEPS
from qlmm_qiskit.recurrence.linear_terms import split_linear

_FIRST_GUESS = 64
_SECOND_ROUND, _MOST_VARIANTS = 20, 6
_OF_EACH_K = (4, 2, 1)
# A method that needs this many times the steps of another cannot make up for it.
_HOPELESS = 24
# From here on, a higher order may win even where the one below it did not.
_MANY_STEPS = 1000
# The fastest rate times the whole time, from which implicit methods are tried too.
_STIFF = 60


class Survey:
    """Pilots one method of each family, and then those that its result makes look best."""

    def __init__(self, request: Request, analysis: Analysis) -> None:
        self._request, self._analysis = request, analysis
        self.pilot = Pilot(request, analysis)
        self._measured: dict[Method, Measurement | None] = {}
        self._stable: dict[object, int] = {}
        self._fewest = MAX_STEPS
        self._guesses: list[Measurement] = []
        self._rate = np.abs(analysis.paced_eigenvalues(None)).max(initial=0)
        for family in self._implicit_families():
            self._explore(family)
            # Where accuracy asks for more steps than stability would, explicit methods win.
            if 2 * self._rate < self._fewest < MAX_STEPS and not request.pins.implicit:
                break
        families = self._explicit_families()
        for done, family in enumerate(families):
            progress.report("Trying methods", done, len(families))
            self._explore(family)
        if request.floats and not request.method:
            self._solve_for_coefficients()

    def _implicit_families(self) -> list[list[Method]]:
        request, is_stiff = self._request, self._rate > _STIFF
        has_terms = any(any(row) for row in split_linear(request.model).matrix)
        free = request.may_be_implicit and not request.method
        if not (request.pins.implicit or (free and is_stiff and has_terms)):
            return []
        families = partial(catalogue.implicit_families, request)
        return list(families(self._best_pacing(families, stiff=True)))

    def _explicit_families(self) -> list[list[Method]]:
        if self._request.pins.implicit:
            return []
        families = partial(catalogue.families, self._request)
        pacing = self._best_pacing(families, stiff=False)
        return [
            *families(pacing),
            *([each] for each in catalogue.stormer_family(self._request, pacing)),
        ]

    def _best_pacing(
        self, families: Callable[[Pacing | None], Iterator[list[Method]]], stiff: bool
    ) -> Pacing | None:
        """The one with which a robust method needs the fewest steps, restarts included."""
        request = self._request
        shallow = request.method and any(each.k != request.method.k for each in request.method.each)
        if request.steps or shallow or not (request.in_place or request.must_break):
            return request.pacing
        pacings: list[Pacing | None] = [*proposals(self._analysis, stiff=stiff)]
        pacings += [None] * (not request.must_break)
        costs: dict[Pacing | None, float] = {}
        for pacing in pacings if len(pacings) > 1 else ():
            members = [method for family in families(pacing) for method in family]
            if not members:
                break
            method = min(members, key=_unlike_the_usual)
            restarts = RESTART_STEPS * (len(pacing.ends) - 1) * (1 + stiff) if pacing else 0
            most = min([self._most(), *(round(2 * cost) for cost in costs.values())])
            least = self.least_steps(method)
            if least <= most and (found := self.pilot.measure(method, _FIRST_GUESS, least, most)):
                steps = round(found.fewest_steps)
                # Equal steps are simpler, and allow more methods.
                costs[pacing] = (request.timing(method, steps).steps + restarts) * (
                    1 if pacing else 0.75
                )
        return min(
            costs, key=costs.__getitem__, default=pacings[-1 if not request.must_break else 0]
        )

    def least_steps(self, method: Method) -> int:
        key = (method.main, method.pacing)
        if any(isinstance(own, Stormer) for own in method.own):
            return max(self._request.least_steps, method.k)
        if method.main and not method.implicit and key not in self._stable:
            eigenvalues = self._analysis.paced_eigenvalues(method.pacing)
            self._stable[key] = catalogue.least_stable_steps(method.main, eigenvalues)
        stable = 1 if method.implicit else self._stable.get(key, 1)
        return max(stable, 1 if method.pacing else self._request.least_steps, method.k)

    def _most(self) -> int:
        return self._request.steps or min(max(_HOPELESS * self._fewest, 256), MAX_STEPS)

    def _measure(self, method: Method, guess: float) -> Measurement | None:
        if method not in self._measured:
            request, least = self._request, self.least_steps(method)
            if request.method and request.steps:
                # The user chose both, so the run itself decides whether it is stable enough.
                least = request.steps
            found = None
            allowed = request.pins.history != "sums" or request.scatters(method)
            if allowed and least <= self._most():
                found = self.pilot.measure(
                    method, round(guess), request.steps or least, self._most()
                )
            self._measured[method] = found
            self._fewest = min(self._fewest, found.steps if found else MAX_STEPS)
        return self._measured[method]

    def _explore(self, family: list[Method]) -> None:
        usual = min(self._fewest, 4 * _FIRST_GUESS) if self._measured else _FIRST_GUESS
        ranked = sorted(
            family, key=lambda each: max(self.least_steps(each), usual * _roughness(each) ** 0.4)
        )
        first = next(filter(None, (self._measure(each, usual) for each in ranked[:2])), None)
        for method in family if first else ():
            assert first
            worse = _roughness(method) / _roughness(first.method)
            steps = first.steps * (first.truncation * worse / 0.55) ** (1 / first.order)
            if self.least_steps(method) <= self._most():
                steps = self._request.steps or round(max(steps, self.least_steps(method)))
                self._guesses.append(replace(first, method=method, steps=steps, truncation=0.55))

    def shortlist(self, aim: Aim) -> dict[Measurement, float]:
        """A few of the k that looks best, and fewer of the next, each with its rough merit."""
        request, objective = self._request, aim.objective
        rank = partial(rough_merit, request, self._analysis, aim)
        self._second_round(rank)
        for k in (
            HIGHER_K if objective != "qubits" and not (request.pins.k or request.method) else ()
        ):
            best = min(filter(None, self._measured.values()), key=rank, default=None)
            long = best and best.steps > _MANY_STEPS and not request.steps
            promising = best and (best.method.k == k - 1 or (long and objective == "toffoli"))
            if best and promising and best.steps > 8 * k and not best.method.implicit:
                for family in catalogue.families(request, best.method.pacing, [k]):
                    self._explore(family)
                self._second_round(rank)
        if best := min(filter(None, self._measured.values()), key=rank, default=None):
            for method in islice(catalogue.other_companions(request, best.method), _MOST_VARIANTS):
                self._measure(method, best.steps)

        by_k: dict[int, list[Measurement]] = {}
        for found in sorted(filter(None, self._measured.values()), key=rank):
            by_k.setdefault(found.method.k, []).append(found)
        if not by_k:
            raise self._refusal()
        counts = _OF_EACH_K if len(by_k) > 1 else (sum(_OF_EACH_K[:2]),)
        groups = zip(by_k.values(), counts, strict=False)
        return {found: rank(found) for group, count in groups for found in group[:count]}

    def _second_round(self, rank: Callable[[Measurement], float]) -> None:
        guesses = sorted(self._guesses, key=rank)
        for k in sorted({guess.method.k for guess in guesses}):
            share = _SECOND_ROUND if k == guesses[0].method.k else _SECOND_ROUND // 4
            for guess in [each for each in guesses if each.method.k == k][:share]:
                self._measure(guess.method, guess.steps)

    @cached_property
    def usual(self) -> Measurement | None:
        """Of a robust method, to compare requests by."""
        measured = filter(None, self._measured.values())
        return min(measured, key=lambda found: _unlike_the_usual(found.method), default=None)

    def _solve_for_coefficients(self) -> None:
        """As the paper does for floats; what SCIP finds then competes with the catalogue."""
        eigenvalues, solved = self._analysis.paced_eigenvalues(None), set()
        for found in list(filter(None, self._measured.values())):
            main = found.method.main
            assert main
            if main.k < 4 and (main.k, main.alpha[0]) not in solved:
                solved.add((main.k, main.alpha[0]))
                more = (found.truncation / 0.6 / _roughness(found.method)) ** (1 / (main.k - 1))
                if best := best_coefficients(
                    main.k, main.alpha[0], eigenvalues, found.steps * more
                ):
                    self._measure(replace(found.method, main=best), found.steps)

    def _refusal(self) -> InputError:
        request, stable = self._request, min(self._stable.values(), default=1)
        if stable > MAX_STEPS:
            return InputError(too_stiff(request))
        if request.steps:
            return InputError(self._too_few_steps(stable))
        return InputError(out_of_reach(self.pilot, request.model))

    def _too_few_steps(self, stable: int) -> str:
        request = self._request
        assert request.steps
        cause = "absolute stability" if stable > request.steps else "the tolerance and accuracy"
        free = Survey(Request(request.without("step", "steps", "stretches")), self._analysis)
        enough = min(found.steps for found in free.shortlist(Aim("toffoli", None, lean=False)))
        key = "step" if request.pins.step else "steps" if request.pins.steps else "stretches"
        return (
            f"design.{key}: {request.steps:,} steps are too few for {cause}. {enough:,} steps "
            f"would do, or leave {key} out to have it chosen."
        )


def _unlike_the_usual(method: Method) -> tuple[object, ...]:
    """Least for a three-step method that damps its errors well."""
    if method.main is None:
        return ()
    damping = abs(abs(method.main.alpha[0]) - 0.25)
    return (
        abs(method.k - 3),
        damping,
        any(method.own),
        sum(map(abs, method.main.alpha)),
        _roughness(method),
    )


def _roughness(method: Method) -> float:
    """The error constant over a unit of time, which compares methods of one order."""
    main = method.main
    if main and method.implicit:
        return implicit_error(main, method.implicit)
    return abs(float(main.error_constant / sum(main.beta))) if main else 1.0
