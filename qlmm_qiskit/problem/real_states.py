"""Unknowns that may be complex, to the real states that they need."""

from collections.abc import Sequence
from dataclasses import replace

from sympy import Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.algebra import ZERO
from qlmm_qiskit.problem.language.complex_parts import Parts, Splitter, cancels
from qlmm_qiskit.problem.language.equations import MAX_STATES, symbol
from qlmm_qiskit.problem.language.imaginary import UNIT
from qlmm_qiskit.problem.language.messages import ExpressionError, located, shown
from qlmm_qiskit.problem.model import State

REAL, IMAGINARY = 0, 1

Live = dict[Expr, set[int]]
"""The parts of each unknown that are not zero throughout."""


def part_names(name: str) -> tuple[str, str]:
    return f"real({name})", f"imag({name})"


def real_states(unknowns: Sequence[State]) -> tuple[list[State], Splitter]:
    """The states, and what splits an expression of the unknowns into expressions of them."""
    live = _live_parts(unknowns)
    splitter = _splitter(unknowns, live)
    states = []
    for unknown in unknowns:
        with located(f"the equation of `{shown(unknown.name)}`"):
            derivative, initial = map(splitter.parts, (unknown.derivative, unknown.initial))
        parts = live[unknown.symbol]
        for part in sorted(parts or {REAL}):
            name = part_names(unknown.name)[part] if IMAGINARY in parts else unknown.name
            own = replace(unknown, name=name, symbol=symbol(name))
            states.append(replace(own, derivative=derivative[part], initial=initial[part]))
    if len(states) > MAX_STATES:
        raise InputError(
            f"equations: with integrals and imaginary parts there are {len(states)} states, and "
            f"the limit is {MAX_STATES}. Reduce the model."
        )
    return states, splitter


def _live_parts(unknowns: Sequence[State]) -> Live:
    """Start from the initial values, and add each part that the others drive from zero."""
    if not any(UNIT in algebra.symbols_in(e) for u in unknowns for e in (u.derivative, u.initial)):
        return {unknown.symbol: {REAL} for unknown in unknowns}
    live: Live = {}
    for unknown in unknowns:
        with located(f"[initial] {shown(unknown.name)}"):
            live[unknown.symbol] = _nonzero(Splitter().parts(unknown.initial))
    count = -1
    while count < (count := sum(map(len, live.values()))):
        splitter = _splitter(unknowns, live)
        for unknown in unknowns:
            try:
                live[unknown.symbol] |= _nonzero(splitter.parts(unknown.derivative))
            except ExpressionError:
                # Perhaps only for taking a state to be zero. Any other fault comes up again.
                for other in algebra.symbols_in(unknown.derivative) & live.keys():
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
