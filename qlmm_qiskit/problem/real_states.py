"""Unknowns that may be complex, to the real states that they need."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sympy import Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.algebra import ZERO
from qlmm_qiskit.problem.language.complex_parts import Parts, Splitter, cancels
from qlmm_qiskit.problem.language.equations import MAX_STATES, symbol
from qlmm_qiskit.problem.language.imaginary import UNIT
from qlmm_qiskit.problem.language.messages import ExpressionError, located, shown
from qlmm_qiskit.problem.model import Jump, State
from qlmm_qiskit.problem.timeline import Changes

REAL, IMAGINARY = 0, 1

Live = dict[Expr, set[int]]
"""The parts of each unknown that are not zero throughout."""


def part_names(name: str) -> tuple[str, str]:
    return f"real({name})", f"imag({name})"


def real_states(
    unknowns: Sequence[State], changes: Mapping[float, Changes]
) -> tuple[list[State], list[Jump], Splitter]:
    """The states, their jumps, and what splits an expression of the unknowns into theirs."""
    live = _live_parts(unknowns, changes)
    splitter = _splitter(unknowns, live)
    states, origins = [], []
    for unknown in unknowns:
        with located(f"the equation of `{shown(unknown.name)}`"):
            derivative, initial = map(splitter.parts, (unknown.derivative, unknown.initial))
        parts = live[unknown.symbol]
        for part in sorted(parts or {REAL}):
            name = part_names(unknown.name)[part] if IMAGINARY in parts else unknown.name
            own = replace(unknown, name=name, symbol=symbol(name))
            states.append(replace(own, derivative=derivative[part], initial=initial[part]))
            origins.append((unknown.symbol, part))
    if len(states) > MAX_STATES:
        raise InputError(
            f"equations: with integrals and imaginary parts there are {len(states)} states, and "
            f"the limit is {MAX_STATES}. Reduce the model."
        )
    jumps = []
    for time, new in changes.items():
        with located(f"[[jumps]] at t = {time:g}"):
            values = (
                splitter.parts(new[whole])[part] if whole in new else state.symbol
                for state, (whole, part) in zip(states, origins, strict=True)
            )
            jumps.append(Jump(time, tuple(values)))
    return states, jumps, splitter


def _live_parts(unknowns: Sequence[State], changes: Mapping[float, Changes]) -> Live:
    """Start from the initial values, and add each part that the others drive from zero."""
    drives = [(unknown.symbol, unknown.derivative) for unknown in unknowns]
    drives += dict.fromkeys(entry for new in changes.values() for entry in new.items())
    sources = [*(drive for _, drive in drives), *(unknown.initial for unknown in unknowns)]
    if not any(UNIT in algebra.symbols_in(each) for each in sources):
        return {unknown.symbol: {REAL} for unknown in unknowns}
    live: Live = {}
    for unknown in unknowns:
        with located(f"[initial] {shown(unknown.name)}"):
            live[unknown.symbol] = _nonzero(Splitter().parts(unknown.initial))
    count = -1
    while count < (count := sum(map(len, live.values()))):
        splitter = _splitter(unknowns, live)
        for driven, drive in drives:
            try:
                live[driven] |= _nonzero(splitter.parts(drive))
            except ExpressionError:
                # Perhaps only for taking a state to be zero. Any other fault comes up again.
                for other in algebra.symbols_in(drive) & live.keys():
                    live[other].add(REAL)
    return live


def _nonzero(parts: Parts) -> set[int]:
    return {index for index, part in enumerate(parts) if not cancels(part)}


def _splitter(unknowns: Sequence[State], live: Live) -> Splitter:
    symbols: dict[Expr, Parts] = {}
    for unknown in unknowns:
        parts = live[unknown.symbol]
        real, imaginary = map(symbol, part_names(unknown.name))
        if IMAGINARY in parts:
            symbols[unknown.symbol] = real if REAL in parts else ZERO, imaginary
        elif not parts:
            symbols[unknown.symbol] = ZERO, ZERO
    return Splitter(symbols)
