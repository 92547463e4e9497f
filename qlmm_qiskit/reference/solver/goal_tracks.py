"""Follow one lane's watched signals through a step, in continuous time."""

from typing import Any

import numpy as np

from qlmm_qiskit.problem.model import Goal
from qlmm_qiskit.reference.outcome import DIP, GRAZE, STRICTLY, UNTIL
from qlmm_qiskit.reference.solver.step_shape import (
    Five,
    highest,
    lowest,
    next_turn,
    quartic,
    value_at,
)
from qlmm_qiskit.tape.instructions import inlined

TRACK = np.dtype(
    [
        ("top", float),  # The maximum so far. In the initial rise of a margin, the present value.
        ("low", float),
        ("size", float),
        ("first", float),
        ("unit", float),  # How finely the signal must be known.
        ("turns", bool),  # It may turn near its top within the step that is being tried.
        ("rising", bool),  # An `always` margin is in its initial rise; the `until` margin climbs.
        ("cleared", bool),  # The `until` margin has been clearly positive.
        ("turn", float),  # Its extreme since it last turned.
        ("graze", float),  # The highest point at which it turned back, until it was cleared.
    ],
    align=True,
)

# The share of a signal's unit that may be the solver's own error.
_NOISE = 1e-3


def grazes(goal: Goal, tracks: np.ndarray) -> np.ndarray:
    """Whether the event only just comes or only just fails to, at the start or later."""
    if not goal.until:
        return np.zeros(len(tracks), dtype=bool)
    track = tracks[:, -1]
    close = np.minimum(goal.tolerance, -GRAZE * np.minimum(track["low"], 0))
    return (track["graze"] >= -close) | ((track["first"] > 0) & (track["first"] <= goal.tolerance))


@inlined
def look_for_turn(track: Any, u: Five) -> float:
    """Set `turns`. If it may, gives the roughness of the signal's quartic, and else zero."""
    track.turns = False
    if 2 * highest(u) - lowest(u) < track.top - track.unit:
        return 0.0
    b, rough = quartic(u)
    if b[0] <= b[1] <= b[2] <= b[3] <= b[4] or b[0] >= b[1] >= b[2] >= b[3] >= b[4]:
        return 0.0
    track.turns = highest(b) + rough > track.top - track.unit
    return rough * track.turns


@inlined
def falls_out(track: Any, u: Five, depth: float, share: float) -> float:
    """The share of the step after which a negated `always` margin is out, or infinity."""
    b, _ = quartic(u)
    low, x = track.low, 0.0
    while x < 1 and highest(b) > depth:
        before, x = x, next_turn(b, x)
        level = max(depth, -share * low)
        if value_at(b, x) > level:
            for _ in range(30):
                middle = (before + x) / 2
                before, x = (before, middle) if value_at(b, middle) > level else (middle, x)
            return x
        low = min(low, value_at(b, x))
    return np.inf


@inlined
def follow(track: Any, role: int, u: Five, turns: bool, stop: float, tolerance: float) -> None:
    """Take in the signal up to a share `stop` of the step."""
    value = u[4]
    if turns or stop < 1:
        b, _ = quartic(u)
        x = next_turn(b, 0.0) if turns else stop
        while x < stop:
            _note(track, role, value_at(b, x), tolerance)
            x = next_turn(b, x)
        value = value_at(b, stop) if stop < 1 else value
    elif role != UNTIL:
        track.low = min(track.low, u[1], u[2], u[3])
    _note(track, role, value, tolerance)


@inlined
def end_flat_start(track: Any, role: int) -> None:
    """A strict condition whose margin has stayed at zero for a while has not risen."""
    if role == STRICTLY and track.low >= 0:
        track.rising = False


@inlined
def _note(track: Any, role: int, value: float, tolerance: float) -> None:
    """Between two values that are noted, the signal does not turn in any way that matters."""
    noise = _NOISE * track.unit
    track.size = max(track.size, abs(value))
    if role == UNTIL:
        if track.top <= 0:
            track.low = min(track.low, value)
        track.cleared |= value > min(tolerance, -GRAZE * track.low)
        back = track.turn - value if track.rising else value - track.turn
        if back > noise:
            if track.rising and not track.cleared:
                track.graze = max(track.graze, track.turn)
            track.rising = not track.rising
        if not 0 <= back <= noise:
            track.turn = value
    else:
        track.low = min(track.low, value)
        if track.rising:
            track.top = value
            track.rising = value <= min(track.low + DIP * track.unit, noise)
    track.top = max(track.top, value)
