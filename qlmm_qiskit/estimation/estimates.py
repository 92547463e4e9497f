"""Estimate a probability or a mean, simulated exactly from what an oracle's gates mark."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from qlmm_qiskit import progress
from qlmm_qiskit.estimation import marked_shares, precisions
from qlmm_qiskit.estimation.error_terms import Errors, mean_errors, share_errors
from qlmm_qiskit.estimation.estimate_cost import samples_for_mean, samples_for_share
from qlmm_qiskit.estimation.iterative import IterativeEstimator, simulated
from qlmm_qiskit.estimation.narrowing import Look, narrow_ratio, narrow_share
from qlmm_qiskit.estimation.operators import Scale, estimation_circuits, occupancy
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.search.explanations import ruled_out
from qlmm_qiskit.verification import Verification


@dataclass(frozen=True, kw_only=True)
class Estimate:
    precision: float
    confidence: float
    oracle_calls: int
    """One for each Grover iteration, and one for each shot."""
    shots: int
    toffoli: int
    """Of all the shots' circuits."""
    progress: list[Look] = field(repr=False)
    verification: Verification = field(repr=False)

    def shown(self, value: float, rounding: Callable[[float], float] = round) -> str:
        """To two digits of the precision, or of the interval's width if that is less."""
        width = self.progress[-1].high - self.progress[-1].low
        places = 1 - math.floor(math.log10(min(width or self.precision, self.precision)))
        return f"{rounding(value * 10.0**places) / 10.0**places:.{max(places, 0)}f}"

    @property
    def shown_interval(self) -> tuple[str, str]:
        """Rounded outwards, so that it still holds."""
        last = self.progress[-1]
        return self.shown(last.low, math.floor), self.shown(last.high, math.ceil)


@dataclass(frozen=True, kw_only=True)
class Probability(Estimate):
    probability: float
    interval: tuple[float, float]
    """It holds the share that the gates mark, with at least the confidence."""
    errors: Errors
    classical_samples: int
    threshold: float | None


@dataclass(frozen=True, kw_only=True)
class Mean(Estimate):
    """With no feasible candidate, `reason` says why and the rest is None."""

    mean: float | None = None
    interval: tuple[float, float] | None = None
    """It holds the mean of the gates' objectives, with at least the confidence."""
    errors: Errors | None = None
    classical_samples: int | None = None
    reason: str | None = None


def estimate_probability(
    oracle: Oracle,
    threshold: float | None = None,
    *,
    precision: float = precisions.USUAL_PRECISION,
    confidence: float = 0.99,
    seed: int | None = None,
) -> Probability:
    """The share of candidates that are feasible, and strictly better than any threshold.

    The simulation verifies and runs every candidate: it checks the algorithm, and is no speed-up.
    """
    model = oracle.problem.model
    precisions.check_share(model, threshold, precision, confidence)
    precisions.check_simulated(model, seed)
    circuits, space = estimation_circuits(oracle, threshold), marked_shares.gate_space(oracle)
    progress.report("Estimating")
    marked = marked_shares.below_threshold(oracle, space, threshold)
    measure = simulated(marked, np.random.default_rng(seed))
    estimator = IterativeEstimator(measure, 1 - confidence, circuits.occupancy)
    looks = narrow_share(estimator, precision)
    share = estimator.share
    return Probability(
        probability=share.value,
        interval=(share.low, share.high),
        errors=share_errors(oracle, threshold, share.reach),
        classical_samples=samples_for_share(marked / circuits.occupancy, precision, confidence),
        threshold=threshold,
        precision=precision,
        confidence=confidence,
        oracle_calls=estimator.oracle_calls,
        shots=estimator.shots,
        toffoli=circuits.toffoli(estimator.shots, estimator.iterations),
        progress=looks,
        verification=space.verification,
    )


def estimate_mean(
    oracle: Oracle,
    *,
    precision: float | None = None,
    confidence: float = 0.99,
    seed: int | None = None,
) -> Mean:
    """The objective's mean over the feasible candidates, by default to the goal's tolerance.

    The simulation verifies and runs every candidate: it checks the algorithm, and is no speed-up.
    """
    model, objective = oracle.problem.model, oracle.blocks.objective
    asked = precisions.checked_for_mean(model, precision, confidence)
    precisions.check_simulated(model, seed)
    assert objective
    scale = Scale.of(objective)
    precision = precisions.within_doubles(asked, abs(scale.span), strict=precision is not None)
    space, rng = marked_shares.gate_space(oracle), np.random.default_rng(seed)
    circuits = [estimation_circuits(oracle, mean=True)]
    marked = [marked_shares.below_register(oracle, space, objective)]
    if model.goal.conditions or oracle.design.guarded:
        circuits.append(estimation_circuits(oracle))
        marked.append(marked_shares.below_threshold(oracle, space, None))

    progress.report("Estimating")
    risk, wanted = (1 - confidence) / len(marked), precision / abs(scale.span)
    runs = [IterativeEstimator(simulated(each, rng), risk, occupancy(oracle)) for each in marked]
    if len(runs) == 1:
        looks = narrow_share(runs[0], wanted)
    else:
        looks = narrow_ratio(runs[0], runs[1], wanted, 0.5 / model.grid.count)
    looks = [Look(calls, *sorted(map(scale.value, shares))) for calls, *shares in looks]
    found = Mean(
        precision=precision,
        confidence=confidence,
        oracle_calls=sum(run.oracle_calls for run in runs),
        shots=sum(run.shots for run in runs),
        toffoli=sum(c.toffoli(r.shots, r.iterations) for c, r in zip(circuits, runs, strict=True)),
        progress=looks,
        verification=space.verification,
    )
    if not looks:
        missed = "the estimate missed them; try another seed"
        return replace(found, reason=missed if len(space.feasible) else ruled_out(oracle))
    _, low, mean, high = looks[-1]
    # Sampling draws the infeasible candidates too, and throws them away.
    kept = samples_for_mean(float(objective.values(space.scores).std()), precision, confidence)
    return replace(
        found,
        mean=mean,
        interval=(low, high),
        errors=mean_errors(oracle, max(mean - low, high - mean)),
        classical_samples=math.ceil(kept * model.grid.count / len(space.feasible)),
    )
