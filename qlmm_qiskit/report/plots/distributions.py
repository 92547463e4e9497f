"""How the objective is distributed over the candidates, and how an estimate narrows."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.estimation.estimates import Mean, Probability
from qlmm_qiskit.estimation.marked_shares import gate_space
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.report.plots import canvas

_MOST_BINS = 60


def distribution(oracle: Oracle, mean: Mean | None = None) -> Figure:
    """The gates' objective over the feasible candidates: all, or beyond 2^24 random ones."""
    objective, text = oracle.blocks.objective, canvas.objective_text(oracle)
    if objective is None or text is None:
        raise InputError("goal: there is no objective. Give `minimize` or `maximize`.")
    space = gate_space(oracle)
    scores, candidates = space.scores, space.candidates
    if not len(scores):
        raise InputError("no candidate is feasible.")
    # Each bin holds equally many of the register's values, or some bars would stick out.
    bins = min(_MOST_BINS, 2 * round(len(scores) ** (1 / 3)) + 4)
    least, width = scores.min(), np.ptp(scores) // bins + 1
    shares = np.bincount((scores - least) // width) / candidates
    edges = objective.values(least + width * np.arange(len(shares) + 1) - 0.5)
    figure, (axes,) = canvas.panels(height=3.3)
    name = f"feasible: {100 * len(scores) / candidates:.4g}% in all"
    axes.stairs(shares, edges, fill=True, color=canvas.QUANTUM, label=name)
    if mean and mean.mean is not None:
        axes.axvline(mean.mean, color=canvas.ANSWER, linewidth=2, label="the estimated mean")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    canvas.label(axes, text, "share of the candidates")
    canvas.legend(figure, [axes])
    return figure


def narrowing(estimate: Probability | Mean) -> Figure:
    """The interval against the oracle calls, and beside it how far it reaches from the estimate."""
    if not estimate.progress:
        raise InputError("no candidate is feasible, so the mean has no interval.")
    calls, low, value, high = np.transpose(estimate.progress)
    figure, (ends, reach) = canvas.panels(2, height=3.3)
    sure = f"the {100 * estimate.confidence:.12g}% interval"
    ends.fill_between(calls, low, high, step="post", color=canvas.QUANTUM, alpha=0.3, label=sure)
    ends.vlines(calls, low, high, color=canvas.QUANTUM, linewidth=0.8)
    ends.plot(calls[-1:], value[-1:], label="the estimate", **canvas.STAR)
    canvas.label(
        ends, "oracle calls", "probability" if isinstance(estimate, Probability) else "mean"
    )

    reach.loglog(calls, np.maximum(value - low, high - value), "o-", color=canvas.QUANTUM, ms=3)
    reach.axhline(estimate.precision, color=canvas.MUTED, ls="--", label="precision asked for")
    if samples := estimate.classical_samples:
        name = "classical samples for it"
        reach.plot([samples], [estimate.precision], "s", color=canvas.CLASSICAL, label=name)
    canvas.label(reach, "oracle calls", "reach of the interval")
    ends.set_xscale("log")
    canvas.legend(figure, [ends, reach])
    return figure
