"""The states that the gates compute, and their errors."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.report.plots import canvas
from qlmm_qiskit.report.runs import Array, histories
from qlmm_qiskit.search.answer import Answer

_MOST_CURVES = 16
_MOST_POINTS = 2000
_LONG_TAIL = 12
_DASHED = (0, (3, 2))
# Thin lines in viridis's last yellow vanish on white.
_SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 128)))


def trajectories(
    oracle: Oracle, answer: Answer | None = None, *, against: str | None = None
) -> Figure:
    """Each state's register at every step, against time or against the state that is named."""
    model, best = oracle.problem.model, answer.index if answer else None
    names = [state.name for state in model.states]
    shown = [place for place, name in enumerate(names) if name != against]
    if against is not None and not 0 < len(shown) < len(names):
        raise InputError(
            f"against: {against!r} is not one of two or more states. The states are "
            f"{', '.join(names)}; leave it out to plot against time."
        )
    run = histories(oracle, best)
    lanes = np.union1d(
        np.linspace(0, len(run.indices) - 1, _MOST_CURVES).round().astype(int),
        np.flatnonzero(run.indices == best),
    )
    rows = np.unique(np.linspace(0, len(run.times) - 1, _MOST_POINTS).round().astype(int))
    figure, every = canvas.panels(len(shown), height=3.5)
    colours = _colours(figure, every, oracle, model.grid.values(run.indices))
    for axes, state in zip(every, shown, strict=True):
        for lane in lanes:
            states = run.quantum[rows, :, lane]
            times = run.times[rows] * model.user_time(1.0)
            across = times if against is None else states[:, names.index(against)]
            (curve,) = axes.plot(across, states[:, state], color=colours[lane], linewidth=1)
            if run.indices[lane] == best:
                curve.set(color=canvas.ANSWER, linewidth=2.4, zorder=3, label="the answer")
            elif not run.feasible[lane]:
                curve.set(linestyle=_DASHED)
        canvas.label(axes, against or "t", names[state])
    for name, style, feasible in (("feasible", "-", True), ("ruled out", _DASHED, False)):
        if feasible in run.feasible[lanes]:
            every[0].plot([], [], color=canvas.MUTED, linewidth=1, linestyle=style, label=name)
    canvas.legend(figure, every)
    return figure


def _colours(figure: Figure, every: list[Axes], oracle: Oracle, values: Array) -> list:
    """By the first parameter that varies, with a bar to read it from."""
    for parameter, row in zip(oracle.problem.model.grid.parameters, values, strict=True):
        if np.ptp(row) > 0 and not parameter.piece_of:
            norm = LogNorm if canvas.scale_of(parameter) == "log" else Normalize
            scale = ScalarMappable(norm(row.min(), row.max()), _SHADES)
            bar = figure.colorbar(scale, ax=every, pad=0.02, aspect=30)
            bar.set_label(canvas.short(parameter.name), **canvas.PLAIN)
            bar.ax.tick_params(labelsize=9)
            return list(scale.to_rgba(row))
    return [canvas.QUANTUM] * values.shape[1]


def errors(oracle: Oracle, answer: Answer | None = None) -> Figure:
    """Box plots of each state's absolute error over the steps, classical beside quantum.

    The classical method is the oracle's own, in double precision. Whiskers reach the extremes.
    """
    states, best = oracle.problem.model.states, answer.index if answer else None
    run = histories(oracle, best)
    groups = {f"{len(run.indices)} candidates": np.ones(len(run.indices), dtype=bool)}
    if best is not None:
        groups["the answer"] = run.indices == best
    methods = [
        ("classical, double precision", run.classical, canvas.CLASSICAL, -0.19),
        ("quantum, from the gates", run.quantum, canvas.QUANTUM, 0.19),
    ]
    figure, every = canvas.panels(len(states), height=3.4)
    for place, (axes, state) in enumerate(zip(every, states, strict=True)):
        for name, values, colour, shift in methods:
            misses = np.abs(values[:, place] - run.true[:, place])
            axes.boxplot(
                [misses[np.isfinite(misses) & lanes] for lanes in groups.values()],
                positions=np.arange(len(groups)) + shift,
                widths=0.3,
                whis=(0, 100),
                patch_artist=True,
                manage_ticks=False,
                boxprops={"facecolor": colour, "linewidth": 0.8},
                medianprops={"color": "black"},
                whiskerprops={"color": colour, "linewidth": 1.4},
                capprops={"color": colour, "linewidth": 1.4},
                label=name,
            )
        if state.accuracy:
            axes.axhline(state.accuracy, color=canvas.MUTED, ls="--", label="accuracy asked for")
        _open_boxes(axes, np.abs(run.quantum[:, place] - run.true[:, place]))
        axes.set_xticks(range(len(groups)), list(groups))
        axes.set_xlim(-0.6, len(groups) - 0.4)
        axes.xaxis.grid(False)
        canvas.label(axes, "", f"error of {state.name}")
    canvas.legend(figure, every)
    return figure


def _open_boxes(axes: Axes, misses: Array) -> None:
    """Where a long tail would flatten the boxes, turn logarithmic above the typical error."""
    median, quartile, most = np.nanpercentile(misses, [50, 75, 100])
    if median > 0 and most > _LONG_TAIL * quartile:
        linear = 10.0 ** np.floor(np.log10(median))
        top = axes.get_ylim()[1]
        axes.set_yscale("symlog", linthresh=linear, linscale=0.5)
        axes.set_ylim(-0.2 * linear, 1.5 * top)
