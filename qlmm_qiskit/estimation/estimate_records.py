"""What an estimate gives, and what it says of its own errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from qlmm_qiskit.estimation.error_terms import Errors
from qlmm_qiskit.estimation.grid_errors import GridErrors
from qlmm_qiskit.estimation.narrowing import Look
from qlmm_qiskit.problem.model import Model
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
    sampled: int | None
    """How many random candidates stood for a grid that is too large to sweep."""
    advice: tuple[str, ...] = ()
    """What keeps the bounds wider than the precision, and the remedy."""
    progress: list[Look] = field(repr=False)
    verification: Verification = field(repr=False)

    def shown(self, value: float, rounding: Callable[[float], float] = round) -> str:
        """To two digits of the precision, or of the interval's width if that is less."""
        if math.isinf(value):
            return "-infinity" if value < 0 else "infinity"
        width = self.progress[-1].high - self.progress[-1].low
        places = 1 - math.floor(math.log10(min(width or self.precision, self.precision)))
        return f"{rounding(value * 10.0**places) / 10.0**places:.{max(places, 0)}f}"

    def shown_ends(self, ends: tuple[float, float]) -> tuple[str, str]:
        """Rounded outwards, so that they still hold."""
        return self.shown(ends[0], math.floor), self.shown(ends[1], math.ceil)

    @property
    def shown_interval(self) -> tuple[str, str]:
        return self.shown_ends((self.progress[-1].low, self.progress[-1].high))


@dataclass(frozen=True, kw_only=True)
class Probability(Estimate):
    bounds: tuple[float, float]
    """They hold the real problem's probability, with at least the confidence."""
    probability: float
    interval: tuple[float, float]
    """It holds the share that the gates mark, with at least the confidence."""
    errors: Errors
    classical_samples: int
    threshold: float | None


@dataclass(frozen=True, kw_only=True)
class Mean(Estimate):
    """With no feasible candidate, `reason` says why and the rest is None."""

    bounds: tuple[float, float] | None = None
    """They hold the real problem's mean. An end that nothing bounds is infinite."""
    mean: float | None = None
    interval: tuple[float, float] | None = None
    """It holds the mean of the gates' objectives, with at least the confidence."""
    errors: Errors | None = None
    classical_samples: int | None = None
    reason: str | None = None


def advice_on(model: Model, errors: Errors, grid: GridErrors, precision: float) -> tuple[str, ...]:
    """A sentence for each term that spoils the precision."""
    advice, over = [], f"more than the precision of {precision:g}"
    lost = max(map(sum, zip(grid.between, grid.beyond, strict=True)))
    if grid.unbounded:
        advice.append(f"Nothing bounds what the grid leaves out: {grid.unbounded}.")
    elif min(lost, grid.curable) > precision:
        coarsest = min((p for p in model.grid.parameters if p.distribution), key=lambda p: p.count)
        enough = 1 << math.ceil(math.log2(4 * coarsest.count * grid.curable / precision))
        advice.append(
            f"The distributions' tails and grid may add {lost:.2g}, {over}. Give `{coarsest.name}` "
            f"and any other distribution a `count` of about {min(enough, 1 << 40):,} or more."
        )
    if errors.tolerance > 2 * max(precision, errors.statistical):
        advice.append(f"The tolerance may add {errors.tolerance:.2g}, {over}. Tighten the goal's.")
    if errors.sampling and errors.statistical > precision * (1 + 1e-9):
        advice.append(
            f"The interval reaches {errors.statistical:.2g}, {over}, because the simulation runs "
            "the gates on random candidates only. A device would have no such limit."
        )
    return tuple(advice)
