"""What the plots share: their colours, their panels, and labels that stay plain text."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem.grid import Parameter
from qlmm_qiskit.report.runs import Array

# From Okabe and Ito's palette, which survives colour blindness.
QUANTUM, CLASSICAL, ANSWER = "#0072b2", "#e69f00", "#d55e00"
MUTED, RULED_OUT = "#6b7280", "#e2e4e8"

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Text options that keep a user's `$` and `_` from being read as TeX."""
STAR: dict[str, Any] = {"marker": "*", "ms": 16, "color": ANSWER, "mec": "white", "ls": ""}

_WIDTH = 9.0
_MOST_TICKS = 10


def panels(count: int = 1, height: float = 3.8) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, with this many panels in rows."""
    columns = min(count, 2 if count == 4 else 3)
    rows = -(-count // columns)
    figure = Figure((_WIDTH, height if rows == 1 else 2.7 * rows), layout="constrained")
    every = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for axes in every:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color=RULED_OUT, linewidth=0.6)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9)
        axes.ticklabel_format(scilimits=(-3, 6))
    return figure, every


def short(text: str) -> str:
    """On at most two lines, so that a long expression cannot squeeze the panel."""
    return textwrap.fill(" ".join(text.split()), 36, max_lines=2, placeholder=" …")


def label(axes: Axes, x: str, y: str) -> None:
    axes.set_xlabel(short(x), **PLAIN)
    axes.set_ylabel(short(y), **PLAIN)


def scale_of(parameter: Parameter) -> str:
    """An axis is logarithmic for such a parameter, if its values span a factor of ten."""
    low, high = sorted((parameter.start, parameter.stop))
    return "log" if parameter.is_logarithmic and 0 < 10 * low <= high else "linear"


def tick_if_few(axis: Axis, values: Array) -> None:
    if len(values) <= _MOST_TICKS:
        axis.set_ticks(
            values, [f"{each:.4g}" for each in values] if axis.get_scale() == "log" else None
        )
        axis.set_ticks([], minor=True)


def legend(figure: Figure, every: Sequence[Axes]) -> None:
    """One legend above all the panels, with each entry once."""
    entries: dict[str, Artist] = {}
    for axes in every:
        handles, names = axes.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    if entries:
        box = figure.legend(
            entries.values(), entries.keys(), loc="outside upper center", ncols=4, frameon=False
        )
        for text in box.get_texts():
            text.set(fontsize=9, **PLAIN)


def pieces(oracle: Oracle) -> dict[str, list[int]]:
    """For each input in pieces, the places of its parameters, earliest first."""
    places: dict[str, list[int]] = {}
    for place, parameter in enumerate(oracle.problem.model.grid.parameters):
        if parameter.piece_of:
            places.setdefault(parameter.piece_of, []).append(place)
    return places


def objective_text(oracle: Oracle) -> str | None:
    """The objective as the user wrote it."""
    goal = oracle.problem.document["goal"]
    written = goal.get("minimize", goal.get("maximize"))
    return None if written is None else str(written)
