"""What an oracle costs in qubits and depth, and what a search costs in calls."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from qlmm_qiskit.design.pareto import FrontPoint, pareto_front
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.report.plots import canvas
from qlmm_qiskit.report.table_formats import Row
from qlmm_qiskit.resources import count_circuit
from qlmm_qiskit.search.answer import Answer

_MOST_LINEAR_CALLS = 1000


def qubits_against_depth(
    oracle: Oracle,
    front: Sequence[FrontPoint] | None = None,
    *,
    toffoli_front: Sequence[FrontPoint] | None = None,
) -> Figure:
    """The oracle among its problem's other designs. Without a `front`, it calls `pareto_front`.

    A `toffoli_front` adds a panel of qubits against Toffolis.
    """
    front = pareto_front(oracle.problem) if front is None else front
    figure, every = canvas.panels(1 if toffoli_front is None else 2, height=3.5)
    own = oracle.num_qubits, count_circuit(oracle.circuit()).depth
    _front(every[0], [(point.qubits, point.depth) for point in front], own, "depth")
    if toffoli_front is not None:
        designs = [oracle, *(point.oracle for point in toffoli_front)]
        own, *points = ((each.num_qubits, each.footprint.cost.toffoli) for each in designs)
        _front(every[1], points, own, "Toffolis")
    canvas.legend(figure, every)
    return figure


def _front(axes: Axes, points: list[tuple[int, int]], own: tuple[int, int], cost: str) -> None:
    axes.plot(
        [qubits for qubits, _ in points],
        [spent for _, spent in points],
        "o-",
        drawstyle="steps-post",
        color=canvas.QUANTUM,
        label="the least found within so many qubits",
    )
    axes.plot(*own, label="this design", **canvas.STAR)
    axes.set_ylim(0, 1.1 * max(1, *(spent for _, spent in [own, *points])))
    if all(point == own for point in points):
        note = "No narrower or cheaper design was found."
        axes.text(0.5, 0.45, note, color=canvas.MUTED, ha="center", transform=axes.transAxes)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(EngFormatter())
    canvas.label(axes, "qubits", f"{cost} of one oracle call")


def growth(rows: Sequence[Row], key: str) -> Figure:
    """The costs in a sweep's rows, against the quantity that it varies."""
    rows = sorted(rows, key=lambda row: row[key])
    figure, every = canvas.panels(3, height=3.0)
    swept = [row[key] for row in rows]
    names = {
        "qubits": "qubits",
        "toffoli": "Toffolis of one call",
        "search_toffoli_mean": "Toffolis of the search",
    }
    for axes, (cost, name) in zip(every, names.items(), strict=True):
        axes.plot(swept, [row[cost] for row in rows], "o-", color=canvas.QUANTUM)
        axes.set(xscale="log", yscale="linear" if cost == "qubits" else "log")
        canvas.tick_if_few(axes.xaxis, np.array(swept[:: len(swept) // 5 + 1], dtype=float))
        canvas.label(axes, key, name)
    every[-1].lines[0].set_label("mean")
    unlucky = [row["search_toffoli_at_quantile"] for row in rows]
    name = f"{rows[0]['quantile']:.0%} quantile"
    every[-1].plot(swept, unlucky, "s--", color=canvas.CLASSICAL, label=name)
    every[-1].legend(frameon=False, fontsize=9)
    return figure


def search_progress(oracle: Oracle, answer: Answer) -> Figure:
    """The best objective so far against the oracle calls; with none, when the search succeeded."""
    if not answer.simulated:
        raise InputError("the grid is too large for the search to be simulated.")
    text = canvas.objective_text(oracle)
    figure, (axes,) = canvas.panels(height=3.3 if text and answer.progress else 2.2)
    calls = [each.oracle_calls for each in answer.progress]
    values = [1.0 if each.value is None else each.value for each in answer.progress]
    if text and calls:
        line = [*calls, answer.oracle_calls], [*values, values[-1]]
        axes.step(*line, where="post", color=canvas.QUANTUM, label="best so far")
        axes.plot(calls, values, "o", color=canvas.QUANTUM)
        axes.margins(y=0.12)
        canvas.label(axes, "oracle calls", text)
    else:
        line = [0, *calls, answer.oracle_calls], [0.0, *values, float(bool(calls))]
        axes.step(*line, where="post", color=canvas.QUANTUM)
        axes.set_yticks([0, 1], ["none yet", "found"])
        axes.set_ylim(-0.3, 1.3)
        canvas.label(axes, "oracle calls", "")
    if calls:
        axes.plot(calls[-1:], values[-1:], label="the answer", zorder=3, **canvas.STAR)
    axes.axvline(answer.oracle_calls, color=canvas.MUTED, ls="--", label="the search stops")
    if answer.oracle_calls > _MOST_LINEAR_CALLS:
        # Most improvements come in the first few calls of a long search.
        axes.set_xscale("log")
        axes.set_xlim(0.8, 1.3 * answer.oracle_calls)
    else:
        axes.set_xlim(0, 1.04 * max(answer.oracle_calls, 1))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    canvas.legend(figure, [axes])
    return figure
