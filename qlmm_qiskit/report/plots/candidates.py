"""The objective over the candidates: a curve, a map, or a cut along each parameter."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from scipy.special import ndtr

from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem.parameter import Parameter, normal_scores
from qlmm_qiskit.report.plots import canvas
from qlmm_qiskit.report.runs import Array, verdicts
from qlmm_qiskit.search.answer import Answer
from qlmm_qiskit.verification.gate_runner import Indices

MOST_ON_A_CURVE, MOST_ON_A_SIDE, MOST_OF_A_PIECE = 128, 64, 8


def swept(oracle: Oracle) -> list[int]:
    """The places of the parameters that take more than one value, but for pieces."""
    parameters = enumerate(oracle.problem.model.grid.parameters)
    return [place for place, each in parameters if each.count > 1 and not each.piece_of]


def is_map(oracle: Oracle) -> bool:
    return len(swept(oracle)) == 2 and not canvas.pieces(oracle)


def objective(oracle: Oracle, answer: Answer | None = None) -> Figure:
    """The objective that the gates compute, and which candidates they rule out.

    One parameter gives a curve and two give a map. More give a cut along each, through the answer
    or else the grid's middle; for an input in pieces, that is every change of one piece. With no
    objective, a curve shows the conditions' least margin.
    """
    grid, best = oracle.problem.model.grid, answer.index if answer else None
    middle = np.array([parameter.count // 2 for parameter in grid.parameters], dtype=np.int64)
    centre = middle if best is None else grid.positions(best)[:, 0]
    inputs = canvas.pieces(oracle)
    places = swept(oracle) or [0] * (not inputs)
    if is_map(oracle):
        figure, every = canvas.panels(height=5.2)
        _map(figure, every[0], oracle, places, centre, best)
    else:
        figure, every = canvas.panels(len(places) + len(inputs))
        for axes, place in zip(every, places, strict=False):
            _curve(axes, oracle, place, centre, best)
        for axes, name in zip(every[len(places) :], inputs, strict=True):
            _changes(axes, oracle, name, centre, best)
    canvas.legend(figure, every)
    return figure


def _spread(parameter: Parameter, most: int) -> Indices:
    """At most so many positions, with both ends, by rising value."""
    last, count = parameter.count - 1, min(most, parameter.count)
    # In integers, since a float cannot hold every position of a huge grid.
    ranks = np.array([last * step // max(count - 1, 1) for step in range(count)], dtype=np.int64)
    if parameter.listed is not None:
        return np.argsort(parameter.listed)[ranks]
    if parameter.scale in ("normal", "lognormal") and parameter.count > most:
        # Evenly by value, or each tail would be one wide cell.
        scores = np.linspace(1, -1, count) * normal_scores(0, parameter.count)
        return np.unique((ndtr(scores) * parameter.count).astype(np.int64).clip(0, last))
    return ranks if parameter.spacing >= 0 else last - ranks


def _curve(axes: Axes, oracle: Oracle, place: int, centre: Indices, best: int | None) -> None:
    grid = oracle.problem.model.grid
    parameter = grid.parameters[place]
    along = np.union1d(_spread(parameter, MOST_ON_A_CURVE), centre[place])
    along = along[np.argsort(parameter.values(along))]
    positions = np.repeat(centre[:, None], len(along), axis=1)
    positions[place] = along
    _dots(axes, oracle, grid.indices(positions), parameter.values(along), best, "-")
    axes.set_xlabel(canvas.short(parameter.name), **canvas.PLAIN)
    axes.set_xscale(canvas.scale_of(parameter))


def _changes(axes: Axes, oracle: Oracle, name: str, centre: Indices, best: int | None) -> None:
    """Each piece at the middle of its stretch, with each of its other values in turn."""
    model, places = oracle.problem.model, canvas.pieces(oracle)[name]
    values = _spread(model.grid.parameters[places[0]], MOST_OF_A_PIECE)
    changes = [(place, each) for place in places for each in values if each != centre[place]]
    changed, taken = np.array(changes, dtype=np.int64).reshape(-1, 2).T
    positions = np.repeat(centre[:, None], len(changes) + 1, axis=1)
    positions[changed, np.arange(len(changes))] = taken
    # The unchanged candidate comes last, and stands at the start.
    shares = np.append(changed - places[0] + 0.5, 0) / len(places)
    times = (model.start + shares * (model.end - model.start)) * model.user_time(1.0)
    _dots(axes, oracle, model.grid.indices(positions), times, best, "_")
    axes.set_xlabel(canvas.short(f"t at which {name} is changed"), **canvas.PLAIN)


def _dots(
    axes: Axes, oracle: Oracle, indices: Indices, across: Array, best: int | None, style: str
) -> None:
    """The gates' verdicts, over the reference solution in this style."""
    seen, text = verdicts(oracle, indices), canvas.objective_text(oracle)
    true = seen.true_value if text else seen.true_margin
    heights = np.where(seen.feasible, seen.value, true) if text else true

    size = 6 if len(across) <= 40 else 3.5
    axes.plot(
        across, true, style, color=canvas.MUTED, linewidth=1, ms=12, label="reference solution"
    )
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
    canvas.label(axes, "", text or "least margin of the conditions")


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
        _edges(first, across),
        _edges(second, up),
        cells.reshape(len(up), len(across)),
        cmap=shades if text else ListedColormap([canvas.QUANTUM]),
        rasterized=True,
    )
    axes.set(xscale=canvas.scale_of(first), yscale=canvas.scale_of(second))
    for axis, parameter, shown in ((axes.xaxis, first, across), (axes.yaxis, second, up)):
        canvas.tick_if_few(axis, parameter.values(shown))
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


def _edges(parameter: Parameter, shown: Indices) -> Array:
    """Midway between neighbours, on the axis's scale."""
    logarithmic = canvas.scale_of(parameter) == "log"
    values = np.log(parameter.values(shown)) if logarithmic else parameter.values(shown)
    padded = np.pad(values, 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if logarithmic else edges
