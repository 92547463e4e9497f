"""Complete a choice of widths into a design: scales, offsets, and what the user pinned."""

import math
from copy import copy
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
import sympy

from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.request import Method, Request
from qlmm_qiskit.design.sizing.intermediate_ranges import SampleMeasure
from qlmm_qiskit.design.survey.double_precision_runs import startup_for
from qlmm_qiskit.methods.stormer import Stormer
from qlmm_qiskit.oracle import Design, FixedFormat, FloatFormat, Oracle
from qlmm_qiskit.oracle.fitting import footprint_of


@dataclass(frozen=True)
class Choice:
    """What the optimiser varies. For fixed point, `mantissas` are the registers' whole widths."""

    method: Method
    steps: int
    mantissas: tuple[int, ...]
    exponents: tuple[int, ...] = ()
    margins: tuple[int, ...] = ()
    tops: tuple[int, ...] = ()
    biases: tuple[float, ...] = ()
    lean: bool = False
    guard_bits: int = 0
    cut_bits: int = 0
    spare: int | None = None
    by_cost: bool = False
    """Whether costly intermediate values get more of the allowed error than cheap ones."""
    startup_cut: int = 0
    """By how many orders the start-up falls short of the usual one."""
    fused: bool = False


def fixed_reach(low: float, high: float, lean: bool) -> tuple[float, float]:
    """The offset, and how far from it a state goes. An offset costs gates, so it must save bits."""
    if max(-low, high) <= (high - low) / 2 * (1.4 if lean else 4):
        return 0.0, max(-low, high)
    return float(f"{(low + high) / 2:.12g}"), (high - low) / 2


def pinned_choice(request: Request, analysis: Analysis) -> Choice:
    """The choice in a request that leaves nothing to optimise."""
    assert request.method
    assert request.steps
    lean, pins = not request.floats and request.pins.objective == "qubits", request.formats
    if not request.floats:
        return Choice(
            request.method, request.steps, tuple(each.bits or 0 for each in pins), lean=lean
        )
    ranges = analysis.ranges(request.timing(request.method, request.steps))
    tops = [
        math.floor(math.log2(max(high + (each.bias or 0), 1e-30)))
        if each.top_exponent is None
        else each.top_exponent
        for each, (_, high) in zip(pins, ranges, strict=True)
    ]
    return Choice(
        request.method,
        request.steps,
        tuple(each.mantissa or 0 for each in pins),
        tuple(each.exponent or 0 for each in pins),
        tuple(each.margin or 1 for each in pins),
        tuple(tops),
        tuple(each.bias or 0.0 for each in pins),
    )


def sized_oracle(request: Request, analysis: Analysis, choice: Choice, cap: int | None) -> Oracle:
    """The oracle of the complete design, whose ranges are measured as it is built."""
    formats: tuple[FixedFormat | FloatFormat, ...]
    if request.floats:
        columns = (choice.exponents, choice.mantissas, choice.margins, choice.biases, choice.tops)
        formats = tuple(FloatFormat(*row) for row in zip(*columns, strict=True))
    else:
        formats = _fixed_formats(request, analysis, choice)
    draft = draft_design(request, choice, formats, cap)
    draft = replace(draft, headroom=analysis.headroom, witnesses=analysis.witnesses)
    return Oracle(
        request.problem, draft, measure=SampleMeasure(analysis.solutions, draft, choice.by_cost)
    )


def refitted(oracle: Oracle, design: Design) -> Oracle:
    """For a design that lays the same blocks another way, without building them again."""
    other = copy(oracle)
    vars(other).pop("fingerprint", None)
    other.blocks = copy(oracle.blocks)
    other.design = other.blocks.design = design
    other.footprint = footprint_of(other.blocks, design.spare)
    return other


def draft_design(
    request: Request,
    choice: Choice,
    formats: tuple[FixedFormat | FloatFormat, ...],
    cap: int | None,
) -> Design:
    pins, timing = request.pins, request.timing(choice.method, choice.steps)
    return Design(
        step=timing.step,
        steps=timing.steps,
        stretches=timing.stretches,
        implicit=choice.method.implicit,
        measured=pins.uncompute == "measure",
        formats=formats,
        multistep=choice.method.main,
        own_methods=choice.method.own,
        startup=startup_for(request, choice.method, choice.startup_cut),
        adders=pins.adders,
        readout=pins.readout,
        workspace=pins.workspace or ("lean" if choice.lean else "fast"),
        max_qubits=cap,
        guard_bits=choice.guard_bits if pins.guard_bits is None else pins.guard_bits,
        cut_bits=choice.cut_bits if pins.cut_bits is None else pins.cut_bits,
        headroom=request.headroom,
        witnesses=pins.witnesses,
        guarded=request.guarded,
        # A design that was pinned without this key keeps its gates.
        folded_squares=pins.squares == "folded" if pins.squares else not request.complete,
        scatters=request.scatters(choice.method),
        raw_latches=pins.latches == "raw" if pins.latches else not request.complete,
        fused_functions=pins.functions == "fused" if pins.functions else choice.fused,
        spare=choice.spare if pins.spare is None else None if pins.spare == "all" else pins.spare,
    )


def _fixed_formats(request: Request, analysis: Analysis, choice: Choice) -> tuple[FixedFormat, ...]:
    """Scale each state to fill its register, or so that its slope takes a single addition."""
    timing = request.timing(choice.method, choice.steps)
    states, ranges = request.model.states, analysis.ranges(timing)
    step = (
        float(np.median(np.diff(timing.times(request.model.start)))) or timing.step
        if timing.stretches
        else timing.step
    )
    links = nx.DiGraph()
    links.add_nodes_from(range(len(states)))
    for place, state in enumerate(states):
        factor, rest = state.derivative.as_coeff_Mul()
        for source, other in enumerate(states):
            linked = not isinstance(choice.method.own[place], Stormer)
            if linked and rest == other.symbol and not nx.has_path(links, place, source):
                links.add_edge(source, place, factor=float(factor))

    formats: dict[int, FixedFormat] = {}
    for place in nx.topological_sort(links):
        pins, bits, (low, high) = request.formats[place], choice.mantissas[place], ranges[place]
        offset, _ = fixed_reach(low, high, choice.lean)
        offset = offset if pins.offset is None else pins.offset
        # Rounding noise needs a few places of room at either end.
        places = 2 ** (bits - 1) - min(1 + math.sqrt(choice.steps), 2 ** (bits - 3))
        resolution = max(high - offset, offset - low) / places
        weight = step * max(map(abs, choice.method.each[place].beta if choice.method.main else [1]))
        for source, _, factor in links.in_edges(place, data="factor"):
            exact = abs(weight * factor) * formats[source].resolution
            resolution = math.ldexp(exact, math.ceil(math.log2(resolution / exact)))
        if isinstance(slope := states[place].derivative, sympy.Number):
            # A whole number of places at each step leaves nothing to round.
            increment = abs(weight * float(slope))
            resolution = (
                increment / (increment // resolution) if increment > resolution else resolution
            )
        formats[place] = FixedFormat(bits, pins.resolution or float(resolution), offset)
    return tuple(formats[place] for place in range(len(states)))
