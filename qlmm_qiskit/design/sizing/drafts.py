"""Draft a design from a method, its steps and its widths, and complete the draft into an oracle."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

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

Formats = tuple[FixedFormat | FloatFormat, ...]


def draft(request: Request, method: Method, steps: int, formats: Formats, **chosen: Any) -> Design:
    """A design with no ranges yet. What the request has decided stands over what is `chosen`."""
    lean = (chosen | request.decided).get("workspace") == "lean"
    usual: dict[str, Any] = {
        "startup": startup_for(request, method),
        "scatters": request.scatters(method),
        "headroom": request.headroom,
        "witnesses": request.pins.witnesses,
        # A design that was pinned without these keys keeps its gates.
        "folded_squares": not request.complete,
        # Under the guard, raw latches are wider.
        "raw_latches": not (request.complete or (request.guarded and lean)),
    }
    return Design(
        formats=formats,
        multistep=method.main,
        own_methods=method.own,
        implicit=method.implicit,
        **request.timing(method, steps)._asdict(),
        **usual | chosen | request.decided,
    )


def completed(
    request: Request, analysis: Analysis, design: Design, by_cost: bool = False
) -> Oracle:
    """The design's oracle, with its ranges measured on the sample as it is built."""
    design = replace(design, ranges=(), headroom=analysis.headroom, witnesses=analysis.witnesses)
    measure = SampleMeasure(analysis.solutions, design, by_cost)
    try:
        return Oracle(request.problem, design, measure=measure)
    finally:
        # Its arrays are large, and would live as long as the oracle's reference cycles.
        vars(measure).clear()


def refitted(oracle: Oracle, design: Design) -> Oracle:
    """For a design that lays the same blocks another way, without building them again."""
    other = copy(oracle)
    vars(other).pop("fingerprint", None)
    other.blocks = copy(oracle.blocks)
    other.design = other.blocks.design = design
    other.footprint = footprint_of(other.blocks, design.spare)
    return other


def fixed_reach(low: float, high: float, lean: bool) -> tuple[float, float]:
    """The offset, and how far from it a state goes. An offset costs gates, so it must save bits."""
    if max(-low, high) <= (high - low) / 2 * (1.4 if lean else 4):
        return 0.0, max(-low, high)
    return float(f"{(low + high) / 2:.12g}"), (high - low) / 2


def fixed_formats(
    request: Request,
    analysis: Analysis,
    method: Method,
    steps: int,
    widths: Sequence[int],
    lean: bool,
) -> tuple[FixedFormat, ...]:
    """Scale each state to fill its register, or so that its slope takes a single addition."""
    timing = request.timing(method, steps)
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
            linked = not isinstance(method.own[place], Stormer)
            if linked and rest == other.symbol and not nx.has_path(links, place, source):
                links.add_edge(source, place, factor=float(factor))

    formats: dict[int, FixedFormat] = {}
    for place in nx.topological_sort(links):
        pins, bits, (low, high) = request.formats[place], widths[place], ranges[place]
        offset, _ = fixed_reach(low, high, lean)
        offset = offset if pins.offset is None else pins.offset
        # Rounding noise needs a few places of room at either end.
        places = 2 ** (bits - 1) - min(1 + math.sqrt(steps), 2 ** (bits - 3))
        resolution = max(high - offset, offset - low) / places
        weight = step * max(map(abs, method.each[place].beta if method.main else [1]))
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
