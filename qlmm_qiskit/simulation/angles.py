"""Angles in floating-point radians, recognised as exact fractions of a turn."""

import math

TURN = 1 << 64
"""A whole turn, in the unit of exact angles."""

_FINEST = 4  # 2^-62 of a turn, which leaves room to halve an angle twice.


def exact_angle(radians: float) -> int | None:
    """The angle in 2^-64 turns, not reduced, or None if it is no multiple of 2^-62 turns.

    Every float is a dyadic fraction, so an angle counts as one only with bits to spare: either its
    numerator has at most 32 bits and it is right to 14 digits, as after printing, or its numerator
    has at most 48 bits and it is right to the last bit.
    """
    if not abs(radians) < TURN:
        return None
    fraction, exponent = math.frexp(radians / math.tau)
    for bits, tolerance in (32, 2.0**-46), (48, 0.0):
        turns = math.ldexp(round(math.ldexp(fraction, bits)), exponent - bits)
        if math.isclose(math.tau * turns, radians, rel_tol=tolerance):
            angle = turns * TURN
            return int(angle) if angle % _FINEST == 0 else None
    return None


def exact_global_phase(radians: float) -> int | None:
    """Like `exact_angle`, for a sum that Qiskit reduced modulo 2π, whose rounding is absolute."""
    angle = exact_angle(radians)
    if angle is None and math.isfinite(radians):
        turns = round(radians / math.tau * 2**40) / 2**40
        if abs(radians / math.tau - turns) <= 2.0**-48:
            return int(turns * TURN)
    return angle
