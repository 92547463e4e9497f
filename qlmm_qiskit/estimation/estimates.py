"""Estimate a probability or a mean, simulated from what an oracle's gates mark."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qlmm_qiskit import progress
from qlmm_qiskit.estimation import grid_errors, marked_shares, precisions
from qlmm_qiskit.estimation.error_terms import Errors, ToleranceTerms
from qlmm_qiskit.estimation.estimate_cost import samples_for_mean, samples_for_share
from qlmm_qiskit.estimation.estimate_records import Mean, Probability, advice_on
from qlmm_qiskit.estimation.iterative import IterativeEstimator, simulated
from qlmm_qiskit.estimation.narrowing import Look, narrow_ratio, narrow_share
from qlmm_qiskit.estimation.operators import Scale, estimation_circuits, occupancy
from qlmm_qiskit.estimation.sample_limits import mean_reach, share_reach
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.search.explanations import ruled_out
from qlmm_qiskit.search.gate_scores import GateScores, can_sweep

__all__ = ["Mean", "Probability", "estimate_mean", "estimate_probability"]

# Shares of the risk, for the limits on the error terms and for a sample of the candidates.
_TERMS_RISK, _SAMPLE_RISK = 0.02, 0.48
# A sample's aim, and the most that it may take, as shares of the precision.
_SAMPLE_AIM, _SAMPLE_MOST = 0.4, 0.9


class _Run:
    """The gates' results for one estimate, and how its risk and its precision are shared out."""

    def __init__(
        self,
        oracle: Oracle,
        precision: float,
        confidence: float,
        seed: int | None,
        reach_of: Callable[[GateScores, int, float], float],
    ) -> None:
        """`reach_of` gives the error of so many random candidates like these, at a risk."""
        precisions.check_seed(seed)
        self.shots_rng, risk, swept = np.random.default_rng(seed), 1 - confidence, can_sweep(oracle)
        (self.rng,) = self.shots_rng.spawn(1)
        has_terms = not swept or grid_errors.tails(oracle.problem.model.grid) > 0
        self.term_risk, sample_risk = risk * _TERMS_RISK / 2, risk * _SAMPLE_RISK
        self.shots_risk = risk - 2 * self.term_risk * has_terms - sample_risk * (not swept)
        self.space, self.sampling = marked_shares.gate_space(oracle, rng=self.rng), 0.0
        if not swept:
            # The first sample only sizes the second, so that the second's limits are exact.
            count = marked_shares.FIRST_SAMPLE
            while count < marked_shares.MOST_SAMPLED and (
                reach_of(self.space, count, sample_risk) > _SAMPLE_AIM * precision
            ):
                count *= 2
            self.space = marked_shares.gate_space(oracle, count, self.rng)
            self.sampling = reach_of(self.space, self.space.candidates, sample_risk)
        self.sampled = None if swept else self.space.candidates
        self.precision = precision - self.sampling * (self.sampling <= _SAMPLE_MOST * precision)
        """What is left for the shots."""

    def widened(self, looks: list[Look], least: float, most: float) -> list[Look]:
        return [
            Look(calls, max(low - self.sampling, least), value, min(high + self.sampling, most))
            for calls, low, value, high in looks
        ]

    def errors(
        self,
        oracle: Oracle,
        last: Look,
        terms: tuple[float, float, float],
        grid: grid_errors.GridErrors,
    ) -> Errors:
        """`terms` are those of the tolerance, the borderline and the escaped candidates."""
        tails = grid_errors.tails(oracle.problem.model.grid)
        return Errors(last.reach, *terms, tails, grid.beyond, grid.between, self.sampling)


def estimate_probability(
    oracle: Oracle,
    threshold: float | None = None,
    *,
    precision: float = precisions.USUAL_PRECISION,
    confidence: float = 0.99,
    seed: int | None = None,
) -> Probability:
    """The chance of being feasible, and strictly better than any threshold.

    The simulation verifies and runs every candidate, or random ones beyond 2^24: it checks the
    algorithm, and is no speed-up.
    """
    model = oracle.problem.model
    precisions.check_share(model, threshold, precision, confidence)
    circuits = estimation_circuits(oracle, threshold)

    def reach_of(space: GateScores, count: int, risk: float) -> float:
        return share_reach(marked_shares.below_threshold(oracle, space, threshold), count, risk)

    run = _Run(oracle, precision, confidence, seed, reach_of)
    progress.report("Estimating")
    marked = marked_shares.below_threshold(oracle, run.space, threshold)
    measure = simulated(marked * circuits.occupancy, run.shots_rng)
    estimator = IterativeEstimator(measure, run.shots_risk, circuits.occupancy)
    looks = run.widened(narrow_share(estimator, run.precision), 0.0, 1.0)
    last, terms = looks[-1], ToleranceTerms(oracle, run.space, run.term_risk)
    grid = grid_errors.of_a_share(oracle, threshold, precision, run.term_risk, run.rng)
    borderline = terms.borderline(threshold)
    errors = run.errors(oracle, last, (borderline, borderline, terms.escaped), grid)
    low, high = errors.widened(last.low, last.high)
    return Probability(
        bounds=(max(low, 0.0), min(high, 1.0)),
        probability=last.value,
        interval=(last.low, last.high),
        errors=errors,
        advice=advice_on(model, errors, grid, precision),
        classical_samples=samples_for_share(marked, precision, confidence),
        threshold=threshold,
        precision=precision,
        confidence=confidence,
        oracle_calls=estimator.oracle_calls,
        shots=estimator.shots,
        toffoli=circuits.toffoli(estimator.shots, estimator.iterations),
        sampled=run.sampled,
        progress=looks,
        verification=run.space.verification,
    )


def estimate_mean(
    oracle: Oracle,
    *,
    precision: float | None = None,
    confidence: float = 0.99,
    seed: int | None = None,
) -> Mean:
    """The objective's mean over the feasible candidates, by default to the goal's tolerance.

    The simulation verifies and runs every candidate, or random ones beyond 2^24: it checks the
    algorithm, and is no speed-up.
    """
    model, objective = oracle.problem.model, oracle.blocks.objective
    asked = precisions.checked_for_mean(model, precision, confidence)
    assert objective
    scale = Scale.of(objective)
    precision = precisions.within_doubles(asked, abs(scale.span), strict=precision is not None)

    def deviation(space: GateScores) -> float:
        return float(objective.values(space.scores).std()) if len(space.scores) else 0.0

    def reach_of(space: GateScores, count: int, risk: float) -> float:
        feasible = count * len(space.feasible) / space.candidates
        return mean_reach(deviation(space), abs(scale.span), feasible, risk)

    run = _Run(oracle, precision, confidence, seed, reach_of)
    space, found = run.space, _narrowed_mean(oracle, run, scale, precision, confidence)
    if not found.progress:
        reason = "the estimate missed them; try another seed"
        if not len(space.feasible):
            reason = f"none of {run.sampled:,} random ones is" if run.sampled else ruled_out(oracle)
        return replace(found, reason=reason)
    last, terms = found.progress[-1], ToleranceTerms(oracle, space, run.term_risk)
    tolerance = terms.of_a_mean()
    grid = grid_errors.of_a_mean(oracle, last.value, last.reach + tolerance, run.term_risk, run.rng)
    errors = run.errors(oracle, last, (tolerance, terms.borderline(), terms.escaped), grid)
    # Sampling draws the infeasible candidates too, and throws them away.
    kept = samples_for_mean(deviation(space), precision, confidence)
    return replace(
        found,
        bounds=errors.widened(last.low, last.high),
        mean=last.value,
        interval=(last.low, last.high),
        errors=errors,
        advice=advice_on(model, errors, grid, precision),
        classical_samples=math.ceil(kept * space.candidates / len(space.feasible)),
    )


def _narrowed_mean(
    oracle: Oracle, run: _Run, scale: Scale, precision: float, confidence: float
) -> Mean:
    """The shots' looks and their cost."""
    objective, occupied = oracle.blocks.objective, occupancy(oracle)
    assert objective
    circuits = [estimation_circuits(oracle, mean=True)]
    marked = [marked_shares.below_register(oracle, run.space, objective)]
    if oracle.problem.model.goal.conditions or oracle.design.guarded:
        circuits.append(estimation_circuits(oracle))
        marked.append(marked_shares.below_threshold(oracle, run.space, None))

    progress.report("Estimating")
    risk, wanted = run.shots_risk / len(marked), run.precision / abs(scale.span)
    parts = [
        IterativeEstimator(simulated(each * occupied, run.shots_rng), risk, occupied)
        for each in marked
    ]
    if len(parts) == 1:
        looks = narrow_share(parts[0], wanted)
    else:
        looks = narrow_ratio(parts[0], parts[1], wanted, 0.5 / run.space.candidates)
    looks = [Look(calls, *sorted(map(scale.value, shares))) for calls, *shares in looks]
    return Mean(
        precision=precision,
        confidence=confidence,
        oracle_calls=sum(part.oracle_calls for part in parts),
        shots=sum(part.shots for part in parts),
        toffoli=sum(c.toffoli(p.shots, p.iterations) for c, p in zip(circuits, parts, strict=True)),
        sampled=run.sampled,
        progress=run.widened(looks, *sorted((scale.value(0), scale.value(1)))),
        verification=run.space.verification,
    )
