"""What an oracle costs in qubits and depth, and what a search costs in calls."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from qlmm_qiskit.design.pareto import FrontPoint, pareto_front
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.report.plots import canvas
from qlmm_qiskit.resources import count_circuit
from qlmm_qiskit.search.answer import Answer

_MOST_LINEAR_CALLS = 1000


def qubits_against_depth(oracle: Oracle, front: Sequence[FrontPoint] | None = None) -> Figure:
    """The oracle among its problem's other designs. Without a `front`, it calls `pareto_front`."""
    front = pareto_front(oracle.problem) if front is None else front
    figure, (axes,) = canvas.panels(height=3.5)
    axes.plot(
        [point.qubits for point in front],
        [point.depth for point in front],
        "o-",
        drawstyle="steps-post",
        color=canvas.QUANTUM,
        label="least depth found within so many qubits",
    )
    depth = count_circuit(oracle.circuit()).depth
    axes.plot([oracle.num_qubits], [depth], label="this design", **canvas.STAR)
    axes.set_ylim(0, 1.1 * max([depth, *(point.depth for point in front)]))
    if all(point[:2] == (oracle.num_qubits, depth) for point in front):
        note = "No other design was found that is narrower or shallower."
        axes.text(0.5, 0.45, note, color=canvas.MUTED, ha="center", transform=axes.transAxes)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(EngFormatter())
    canvas.label(axes, "qubits", "depth of one oracle call")
    canvas.legend(figure, [axes])
    return figure


def search_progress(oracle: Oracle, answer: Answer) -> Figure:
    """The best objective so far against the oracle calls; with none, when the search succeeded."""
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
