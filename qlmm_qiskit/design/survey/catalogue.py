"""The methods that the optimiser chooses from: consistent, zero-stable, and with few digits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.arithmetic.fixed.rows import signed_digits
from qlmm_qiskit.design.pacing import Pacing
from qlmm_qiskit.design.request import SEARCHED_K, Method, Request, has_steady_slope
from qlmm_qiskit.methods import Multistep
from qlmm_qiskit.methods.implicit import damps_stiff_modes
from qlmm_qiskit.methods.roots import meets_root_condition, roots_within
from qlmm_qiskit.methods.stormer import STORMER
from qlmm_qiskit.problem.pins import MAX_STEPS
from qlmm_qiskit.recurrence.linear_terms import velocity_of

_OLDEST = [Fraction(each) for each in ("-1", "-15/16", "-7/8", "-3/4", "-1/2", "-1/4", "1/2")]
_IMPLICIT_OLDEST = [Fraction(each) for each in ("1/4", "-1/4", "1/8", "-1/8", "1/2", "-1/2")]
_IMPLICIT_WEIGHTS = (0.75, 1.0, 1.5)
# Where nothing decays, a parasitic solution may grow this much over the run; it starts tiny.
_ALLOWED_GROWTH = 16.0
_LADDER = np.unique(np.geomspace(2, MAX_STEPS, 56).round().astype(int))


def digits(method: Multistep) -> int:
    """The additions that α takes, beside α0."""
    return _digits(method.alpha)


def _digits(alpha: Sequence[Fraction]) -> int:
    return sum(len(signed_digits(float(each), -12)) for each in alpha[1:])


@cache
def family(k: int, oldest: Fraction) -> list[Multistep]:
    """ρ(r) = (r - 1)·q(r) is consistent for any q, so list the q whose roots are stable."""
    grain = 8 if k == 3 or (k == 4 and oldest.denominator > 4) else 4 if k < 6 else 2
    reach = range(-min(k - 1, 3) * grain, min(k - 1, 3) * grain + 1)
    middles = np.array(list(product(reach, repeat=k - 2)), dtype=float).reshape(
        len(reach) ** (k - 2), -1
    )
    constant = np.full(len(middles), -float(oldest))
    plausible = roots_within([constant, *(middles.T / grain), 1.0], 1.001)
    methods = []
    for middle in middles[plausible]:
        q = [Fraction(0), -oldest, *(Fraction(int(each), grain) for each in middle), Fraction(1)]
        alpha = [q[i] - q[i + 1] for i in range(k)]
        if _digits(alpha) <= min(k + 1, 5 if k < 5 else 4) and meets_root_condition(
            [*alpha, Fraction(1)]
        ):
            methods.append(Multistep.from_alpha(alpha))
    return methods


def _companions(k: int, steady: bool) -> list[Multistep]:
    """Methods with α0 = -1, which leave nothing behind, that can run beside a k-step one."""
    if steady:
        return [Multistep.from_alpha([-1] + [0] * (k - 2))]
    if k < 4:
        return [Multistep.from_alpha([-1, 0])]
    return [
        Multistep.from_alpha([-1, -a, *[0] * (k - 3), a]) for a in ((0, 1, -1) if k == 4 else (0,))
    ]


def stormer_family(request: Request, pacing: Pacing | None) -> list[Method]:
    """For x'' = f(x): no slope reads a velocity, except that of its position."""
    states = request.model.states
    pairs = {
        state: found[1]
        for state in range(len(states))
        if (found := velocity_of(request.model, state))
    }
    velocities = {states[each].symbol for each in pairs.values()}
    others = [each.derivative for state, each in enumerate(states) if state not in pairs]
    if request.method or not (pairs and request.in_place) or pairs.keys() & pairs.values():
        return []
    if any(each.free_symbols & velocities for each in others):
        return []
    return [
        Method(
            Multistep.from_alpha([-1] + [0] * (own.k - 1)),
            tuple(own if d in pairs else None for d in range(len(states))),
            pacing,
        )
        for own in STORMER
        if request.pins.k in (None, own.k) and (request.steps or own.k) >= own.k
    ]


def other_companions(request: Request, method: Method) -> Iterator[Method]:
    """The same, but with one state moved to or from a method that loses nothing."""
    if request.method or method.implicit or not request.in_place or len(method.own) < 2:
        return
    companion = _companions(method.k, steady=False)[0]
    for state, own in enumerate(method.own):
        changed = (*method.own[:state], None if own else companion, *method.own[state + 1 :])
        restarts = method.pacing is None or companion.k == method.k
        if restarts and None in changed and companion != method.main and not (own and own.k == 1):
            yield replace(method, own=changed)


def families(
    request: Request, pacing: Pacing | None, ks: Sequence[int] = SEARCHED_K
) -> Iterator[list[Method]]:
    """Groups of methods that differ only in their middle coefficients.

    A state that does not damp itself, such as a position, can take a companion that loses nothing.
    """
    if request.method:
        yield [replace(request.method, pacing=pacing)]
        return
    model, nobody = request.model, (None,) * len(request.model.states)
    steady = [has_steady_slope(model, state) for state in range(len(nobody))]
    undamped = [state.symbol not in state.derivative.free_symbols for state in model.states]
    mixes = not request.floats and request.pins.readout == "sweep"
    for k in [request.pins.k] if request.pins.k else ks[::-1]:
        if request.steps and request.steps < k and not pacing:
            continue
        variants: list[tuple[Multistep | None, ...]] = [nobody]
        if mixes and not all(steady):
            (exact,) = _companions(k, steady=True)
            variants = [
                tuple(
                    exact if s else companion if u else None
                    for s, u in zip(steady, undamped, strict=True)
                )
                for companion in [None, *_companions(k, steady=False)]
            ]
        if pacing:
            # A restart needs all k values of every state.
            variants = [
                tuple(own if own and own.k == k else None for own in each) for each in variants
            ]
        for own, oldest in product(
            dict.fromkeys(variants),
            filter(request.allows_oldest, _OLDEST if k < 5 else _OLDEST[3:]),
        ):
            members = [Method(main, own, pacing) for main in family(k, oldest) if main not in own]
            if None in own and members:
                yield members


def implicit_families(request: Request, pacing: Pacing | None) -> Iterator[list[Method]]:
    if request.method:
        yield [replace(request.method, pacing=pacing)]
        return
    nobody = (None,) * len(request.model.states)
    weights = [request.pins.implicit] if request.pins.implicit else _IMPLICIT_WEIGHTS
    for oldest, weight in product(filter(request.allows_oldest, _IMPLICIT_OLDEST), weights):
        if members := _stiffly_stable(request.pins.k or 3, oldest, weight):
            yield [Method(main, nobody, pacing, weight) for main in members]


@cache
def _stiffly_stable(k: int, oldest: Fraction, weight: float) -> list[Multistep]:
    return [method for method in family(k, oldest) if damps_stiff_modes(method, weight)]


def least_stable_steps(method: Multistep, eigenvalues: NDArray[np.complex128]) -> int:
    """The fewest steps from which on the method is absolutely stable; past the limit if none."""

    def first_stable(counts: NDArray[np.int64]) -> int:
        scaled = eigenvalues / counts[:, None]
        radius = np.maximum(1, np.exp(scaled.real) * _ALLOWED_GROWTH ** (1 / counts[:, None]))
        unstable = np.flatnonzero(~method.stable(scaled, radius).all(axis=1))
        return int(unstable[-1]) + 1 if unstable.size else 0

    rung = first_stable(_LADDER)
    if rung in (0, len(_LADDER)):
        return MAX_STEPS + 1 if rung else 1
    between = np.unique(np.linspace(_LADDER[rung - 1], _LADDER[rung], 16).round().astype(int))
    return int(between[min(first_stable(between), len(between) - 1)])
