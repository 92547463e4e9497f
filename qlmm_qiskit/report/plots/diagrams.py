"""Block diagrams and the live qubits, all read from the circuit that is counted and exported."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import EngFormatter
from qiskit.circuit import Operation, QuantumCircuit

from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle.signature import Part
from qlmm_qiskit.oracle_export import block_circuit
from qlmm_qiskit.report.plots import canvas
from qlmm_qiskit.resources import count_circuit

_MOST_BOXES, _MOST_STAIRS = 36, 1000
_SINGLE = "single gates"
_FORWARDS, _BACKWARDS = "#d6e9f5", "#fbecd0"


class _Box(NamedTuple):
    name: str
    instructions: Sequence[int]
    undoes: bool


def oracle_diagram(oracle: Oracle) -> Figure:
    """One call: the start-up, the steps, the goal, the mark and the uncomputation."""
    layout = oracle.layout()
    circuit, (flag,) = layout.circuit, layout.qubits("flag")
    mark = next(at for at, each in enumerate(circuit.data) if circuit.qubits[flag] in each.qubits)
    steps = [at for at in range(mark) if layout.parts[at] == Part.STEP.value] or [mark, mark - 1]
    names = ["start-up", f"steps, with the\ngoal's checks\n(N = {oracle.design.steps:,})"]
    names += ["objective and\nconditions", "mark"]
    names.append("uncomputation" + "\nby measurement" * oracle.design.measured)
    edges = [0, steps[0], steps[-1] + 1, mark, mark + 1, len(circuit.data)]
    boxes = [
        _Box(name, range(start, stop), start > mark)
        for name, start, stop in zip(names, edges, edges[1:], strict=False)
        if start < stop
    ]
    return _diagram(circuit, boxes, {}, upright=True)


def step_diagram(oracle: Oracle) -> Figure:
    """The blocks of the step that is used most, in order. Like ones in a row share a box."""
    circuit = block_circuit(oracle, "step")
    owner = {qubit: register.name for register in circuit.qregs for qubit in register}

    def likeness(at: int) -> tuple[str, set[str]]:
        kind = _kind(circuit.data[at].operation)
        return kind, {owner[qubit] for qubit in circuit.data[at].qubits if kind != _SINGLE}

    boxes = [
        _Box(f"{kind} ×{len(own)}" if len(own) > 1 else kind, own, "†" in kind)
        for (kind, _), run in groupby(range(len(circuit.data)), likeness)
        for own in [[*run]]
    ]
    if rest := [at for box in boxes[_MOST_BOXES:] for at in box.instructions]:
        boxes[_MOST_BOXES:] = [_Box(f"{len(rest):,} more", rest, False)]
    wires = {each.name: _wire(each.name, oracle) for each in circuit.qregs}
    return _diagram(circuit, boxes, wires, upright=False)


def _kind(operation: Operation) -> str:
    block = re.fullmatch(r"qlmm_(\w+?)_[0-9a-f]{12}(_dg)?\w*", operation.name)
    return block[1].replace("_", " ") + "†" * bool(block[2]) if block else _SINGLE


def _wire(register: str, oracle: Oracle) -> str:
    model = oracle.problem.model
    if slot := re.fullmatch(r"slot(\d+)_(\d+)", register):
        state = model.states[int(slot[2])].name
        if oracle.design.scatters:
            return f"history {slot[1]} of {state}"
        return f"{state}[n+{slot[1]}]".replace("+0]", "]")
    if garbage := re.fullmatch(r"leftovers(\d+)", register):
        return f"garbage of {model.states[int(garbage[1])].name}"
    if index := re.fullmatch(r"index(\d+)", register):
        return f"index of {model.grid.parameters[int(index[1])].name}"
    return re.sub(r"^kept(\d+)$", r"loop-invariant \1", register)


def _diagram(
    circuit: QuantumCircuit, boxes: Sequence[_Box], wires: Mapping[str, str], *, upright: bool
) -> Figure:
    registers = [each for each in circuit.qregs if each.size]
    rows = {qubit: row for row, register in enumerate(registers) for qubit in register}
    parts = [str(column) for column, box in enumerate(boxes) for _ in box.instructions]
    costs = count_circuit(circuit, parts=parts).parts
    # A name that runs up its box needs about as much room as this many wires.
    pad = 0.4 if upright else 1.6
    width = 9.0 if upright else max(2.2 + 0.42 * len(boxes), 4.5)
    height = (0.7 if upright else 0.38) * (len(registers) + 2 * pad) + 0.3
    figure = Figure((width, height), layout="constrained")
    axes = figure.add_subplot()
    axes.hlines(range(len(registers)), -0.7, len(boxes) - 0.3, color="black", lw=0.8, zorder=1)
    for column, box in enumerate(boxes):
        used = sorted({rows[q] for at in box.instructions for q in circuit.data[at].qubits})
        low, high, middle = used[0] - 0.35, used[-1] + 0.35, (used[0] + used[-1]) / 2
        low, high = min(low, middle - pad), max(high, middle + pad)
        colour = _BACKWARDS if box.undoes else _FORWARDS
        axes.add_patch(
            Rectangle((column - 0.38, low), 0.76, high - low, fc=colour, ec="black", lw=0.8)
        )
        axes.plot([column - 0.38] * len(used), used, "o", color="black", ms=3.5)
        turn, size = (0, 9) if upright else (90, 7)
        axes.text(column, middle, box.name, ha="center", va="center", rotation=turn, size=size)
    labels = [f"{wires.get(each.name, each.name)} ({each.size:,})" for each in registers]
    axes.set_yticks(range(len(registers)), labels, size=9, **canvas.PLAIN)
    toffolis = [f"{costs[str(column)].toffoli:,}" for column in range(len(boxes))]
    axes.set_xticks(range(len(boxes)), toffolis, size=8, rotation=0 if upright else 90)
    axes.set(xlim=(-0.7, len(boxes) - 0.3), ylim=(len(registers) - 0.9 + pad, -0.1 - pad))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    canvas.label(axes, "Toffolis", "register (qubits)")
    return figure


def live_qubits(oracle: Oracle) -> Figure:
    """The qubits in use through one call: between the blocks, and at the peak within each."""
    limit = oracle.blocks.limit(None)
    netlist = oracle.footprint.netlist(limit, oracle.blocks.mark(limit, False))
    gates = [gate for gate, _ in netlist.operations]
    changes, held = np.transpose([(0, 0), *netlist.held])
    latest = np.searchsorted(changes, np.arange(len(gates)), side="right") - 1
    between = sum(netlist.ports.values()) + held[latest]
    within = between + [getattr(gate, "work", 0) for gate in gates]
    edges = np.cumsum([0, *(gate.cost.depth for gate in gates)])
    # A long call is drawn by the peak of each run of blocks.
    firsts = np.arange(0, len(gates), len(gates) // _MOST_STAIRS + 1)
    within, between = (np.maximum.reduceat(each, firsts) for each in (within, between))
    edges = edges[[*firsts, -1]]
    figure, (axes,) = canvas.panels(height=3.3)
    axes.stairs(within, edges, fill=True, color=canvas.CLASSICAL, label="a block's own workspace")
    axes.stairs(between, edges, fill=True, color=canvas.QUANTUM, label="registers and garbage")
    axes.axhline(oracle.num_qubits, color=canvas.MUTED, ls="--", label="the oracle's width")
    axes.xaxis.set_major_formatter(EngFormatter())
    canvas.label(axes, "the blocks' depth bounds, summed", "live qubits")
    canvas.legend(figure, [axes])
    return figure
