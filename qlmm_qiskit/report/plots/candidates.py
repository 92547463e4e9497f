"""The objective over the candidates: a curve, a map, or a cut along each parameter."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem.grid import Parameter
from qlmm_qiskit.report.plots import canvas
from qlmm_qiskit.report.runs import verdicts
from qlmm_qiskit.search.answer import Answer
from qlmm_qiskit.verification.gate_runner import Indices

MOST_ON_A_CURVE, MOST_ON_A_SIDE = 128, 64
_MOST_TICKS = 10


def swept(oracle: Oracle) -> list[int]:
    """The places of the parameters that take more than one value."""
    parameters = oracle.problem.model.grid.parameters
    return [place for place, parameter in enumerate(parameters) if parameter.count > 1]


def objective(oracle: Oracle, answer: Answer | None = None) -> Figure:
    """The objective that the gates compute, and which candidates they rule out.

    One parameter gives a curve and two give a map. More give a cut along each, through the answer
    or else the grid's middle. With no objective, a curve shows the conditions' least margin.
    """
    grid, best = oracle.problem.model.grid, answer.index if answer else None
    middle = np.array([parameter.count // 2 for parameter in grid.parameters], dtype=np.int64)
    centre = middle if best is None else grid.positions(best)[:, 0]
    places = swept(oracle) or [0]
    if len(places) == 2:
        figure, every = canvas.panels(height=5.2)
        _map(figure, every[0], oracle, places, centre, best)
    else:
        figure, every = canvas.panels(len(places))
        for axes, place in zip(every, places, strict=True):
            _curve(axes, oracle, place, centre, best)
    canvas.legend(figure, every)
    return figure


def _spread(parameter: Parameter, most: int) -> Indices:
    """At most so many positions, with both ends, by rising value."""
    last, count = parameter.count - 1, min(most, parameter.count)
    # In integers, since a float cannot hold every position of a huge grid.
    ranks = np.array([last * step // max(count - 1, 1) for step in range(count)], dtype=np.int64)
    if parameter.listed is not None:
        return np.argsort(parameter.listed)[ranks]
    return ranks if parameter.spacing >= 0 else last - ranks


def _curve(axes: Axes, oracle: Oracle, place: int, centre: Indices, best: int | None) -> None:
    grid, text = oracle.problem.model.grid, canvas.objective_text(oracle)
    parameter = grid.parameters[place]
    along = np.union1d(_spread(parameter, MOST_ON_A_CURVE), centre[place])
    along = along[np.argsort(parameter.values(along))]
    positions = np.repeat(centre[:, None], len(along), axis=1)
    positions[place] = along
    indices = grid.indices(positions)
    seen, across = verdicts(oracle, indices), parameter.values(along)
    true = seen.true_value if text else seen.true_margin
    heights = np.where(seen.feasible, seen.value, true) if text else true

    size = 6 if len(along) <= 40 else 3.5
    axes.plot(across, true, color=canvas.MUTED, linewidth=1, label="reference solution")
    for name, marker, colour, chosen in (
        ("feasible, by the gates", "o", canvas.QUANTUM, seen.feasible),
        ("ruled out by the gates", "x", canvas.MUTED, ~seen.feasible),
    ):
        if chosen.any():
            axes.plot(across[chosen], heights[chosen], marker, color=colour, ms=size, label=name)
    if best is not None:
        found = indices == best
        axes.plot(across[found], heights[found], label="the answer", **canvas.STAR)
    if not text:
        axes.axhline(0, color="black", linewidth=0.8)
    canvas.label(axes, parameter.name, text or "least margin of the conditions")


def _map(
    figure: Figure, axes: Axes, oracle: Oracle, places: list[int], centre: Indices, best: int | None
) -> None:
    grid, text = oracle.problem.model.grid, canvas.objective_text(oracle)
    first, second = (grid.parameters[place] for place in places)
    across, up = _spread(first, MOST_ON_A_SIDE), _spread(second, MOST_ON_A_SIDE)
    positions = np.repeat(centre[:, None], len(across) * len(up), axis=1)
    positions[places] = np.reshape(np.meshgrid(across, up), (2, -1))
    seen = verdicts(oracle, grid.indices(positions))
    cells = np.ma.array(seen.value if text else np.ones(len(seen.value)), mask=~seen.feasible)
    # The better end is the bright one, whichever way the goal points.
    shades = "viridis" if oracle.problem.model.goal.maximize else "viridis_r"
    mesh = axes.pcolormesh(
        first.values(across),
        second.values(up),
        cells.reshape(len(up), len(across)),
        shading="nearest",
        cmap=shades if text else ListedColormap([canvas.QUANTUM]),
        rasterized=True,
    )
    for axis, values in ((axes.xaxis, first.values(across)), (axes.yaxis, second.values(up))):
        if len(values) <= _MOST_TICKS:
            axis.set_ticks(values)
    axes.grid(False)
    axes.set_facecolor(canvas.RULED_OUT)
    if text and seen.feasible.any():
        figure.colorbar(mesh, ax=axes, pad=0.02).set_label(canvas.short(text), **canvas.PLAIN)
    elif seen.feasible.any():
        axes.plot([], [], "s", color=canvas.QUANTUM, ms=10, label="feasible, by the gates")
    if not seen.feasible.all():
        axes.plot([], [], "s", color=canvas.RULED_OUT, ms=10, label="ruled out by the gates")
    if best is not None:
        axes.plot(*grid.values(best)[places], label="the answer", clip_on=False, **canvas.STAR)
    canvas.label(axes, first.name, second.name)
