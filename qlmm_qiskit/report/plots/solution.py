"""The answer itself: its fit to the data, and its inputs over time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.report.plots import canvas
from qlmm_qiskit.report.residuals import residuals
from qlmm_qiskit.report.runs import histories
from qlmm_qiskit.search.answer import Answer

_MOST_PANELS = 9
_MANY_ROWS = 200


def fit(oracle: Oracle, answer: Answer) -> Figure:
    """The data, and what the gates compute for the answer: a panel for each difference summed."""
    model, best = oracle.problem.model, _index(answer)
    found = residuals(model)[:_MOST_PANELS]
    if not found:
        raise InputError("goal: no `sum` takes the difference between the model and a column.")
    run = histories(oracle, best)
    states = run.quantum[:, :, np.searchsorted(run.indices, best)]
    figure, every = canvas.panels(len(found))
    for axes, residual in zip(every, found, strict=True):
        many = len(residual.total.times) > _MANY_ROWS
        dots: dict[str, Any] = {"color": "black", "ms": 2 if many else 5, "rasterized": many}
        times = [*map(model.user_time, residual.total.times)]
        axes.plot(times, residual.measurements(), "o", label="the data", **dots)
        steps, curve = residual.predictions(model, run.times, states, model.grid.values(best)[:, 0])
        axes.plot(
            steps * model.user_time(1.0),
            curve,
            color=canvas.ANSWER,
            linewidth=2,
            label="the answer, by the gates",
        )
        canvas.label(axes, "t", str(residual.measured))
    canvas.legend(figure, every)
    return figure


def best_input(oracle: Oracle, answer: Answer) -> Figure:
    """The answer's value on each stretch of time, for each parameter that comes in pieces."""
    model = oracle.problem.model
    values, inputs = model.grid.values(_index(answer))[:, 0], canvas.pieces(oracle)
    if not inputs:
        raise InputError("candidates: no parameter has `pieces`, so there is no input to plot.")
    figure, every = canvas.panels(len(inputs), height=2.8)
    for axes, (name, places) in zip(every, inputs.items(), strict=True):
        edges = np.linspace(
            model.user_time(model.start), model.user_time(model.end), len(places) + 1
        )
        axes.stairs(values[places], edges, baseline=None, color=canvas.ANSWER, linewidth=2.4)
        canvas.tick_if_few(axes.yaxis, np.unique(model.grid.parameters[places[0]].listed or ()))
        axes.use_sticky_edges = False
        axes.margins(0.02, 0.12)
        canvas.label(axes, "t", name)
    return figure


def _index(answer: Answer) -> int:
    if answer.index is None:
        raise InputError("answer: the search found no candidate to plot.")
    return answer.index
