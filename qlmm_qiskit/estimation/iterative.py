"""Iterative amplitude estimation, after Grinko, Gacon, Zoufal and Woerner (2019).

Angles are in quarter turns, so a share sin²(φπ/2) of the register is marked. After k Grover
iterations a shot is marked with chance sin²(Kφπ/2), where K = 2k + 1. A round takes a K that keeps
the interval of φ within one quarter turn, where that chance is monotonic, and inverts it.

Why the interval holds: before its first shot, a round fixes the numbers of shots at which it may
look, and a risk for each look. Each look's Clopper–Pearson interval misses with at most that risk,
whatever came before. Risks are drawn from one budget, so the chance that any look ever misses is
at most the budget. If none misses, φ is in every interval, whenever the caller stops.
"""

import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

Measure = Callable[[int, int], int]
"""Of so many iterations and shots, how many shots were marked."""

# These set the cost, and none of them bears on the proof.
_FIRST_SHOTS, _MORE_SHOTS = 10, 1.4
_LOOKS_RISK = 0.25
_LARGEST_RISK = 0.6
_LEAST_GROWTH = 2
_MOST_TRIED = 512


class Bounds(NamedTuple):
    low: float
    value: float
    high: float

    @property
    def reach(self) -> float:
        """How far the truth may be from the value."""
        return max(self.value - self.low, self.high - self.value)


def simulated(marked: float, rng: np.random.Generator) -> Measure:
    """Exact shots, where this share of the register is marked. It stands for the physics."""
    angle = math.asin(math.sqrt(marked))

    def measure(iterations: int, shots: int) -> int:
        return int(rng.binomial(shots, math.sin((2 * iterations + 1) * angle) ** 2))

    return measure


def clopper_pearson(hits: float, shots: int, risk: float) -> tuple[float, float]:
    """The exact interval of a coin's chance, which misses with at most this risk."""
    low = betaincinv(hits, shots - hits + 1, risk / 2) if hits > 0 else 0.0
    high = 1 - betaincinv(shots - hits, hits + 1, risk / 2) if hits < shots else 1.0
    return float(low), float(high)


class IterativeEstimator:
    """Narrows the share of candidates that are marked, and learns only from `measure`.

    The candidates are `occupancy` of the register's basis states, and no other state is marked.
    """

    def __init__(self, measure: Measure, risk: float, occupancy: float = 1.0) -> None:
        self._measure, self._budget = measure, risk
        self._widest = _angle(occupancy)
        self._angles = Bounds(0.0, self._widest / 2, self._widest)
        self._power = 1
        self._looks: Iterator[Bounds] = iter(())
        self.shots = self.iterations = 0

    @property
    def share(self) -> Bounds:
        return Bounds(*(_chance(each) / _chance(self._widest) for each in self._angles))

    @property
    def oracle_calls(self) -> int:
        """One for each iteration, and one for each shot to set the flag."""
        return self.iterations + self.shots

    def narrow(self, wanted: float) -> None:
        """Take more shots. The reach that is `wanted` in the end only shares out the risk."""
        power = self._next_power()
        if power or not self.shots:
            # Late rounds cost the most, so they get the most risk.
            risk = self._budget * min(wanted / max(self.share.reach, wanted), _LARGEST_RISK)
            self._budget -= risk
            self._power = power or 1
            self._looks = self._round(self._power, risk)
        low, value, high = next(self._looks)
        low, high = (min(max(end, self._angles.low), self._angles.high) for end in (low, high))
        self._angles = Bounds(low, min(max(value, low), high), high)

    def _next_power(self) -> int | None:
        """A large odd K that keeps the interval within a quarter turn, if it is worth a change."""
        low, _, high = self._angles
        least, most = _LEAST_GROWTH * self._power // 2, (int(1 / max(high - low, 1e-15)) - 1) // 2
        stride = (most - least) // _MOST_TRIED + 1
        powers = 2 * np.arange(most, least - 1, -max(stride, 1)) + 1
        fitting = powers[powers * high <= np.floor(powers * low) + 1]
        return int(fitting[0]) if len(fitting) else None

    def _round(self, power: int, risk: float) -> Iterator[Bounds]:
        """The angle's bounds at each look. The looks' risks add up to less than the round's."""
        quarter = math.floor(power * self._angles.low)
        hits = shots = 0
        for look in count():
            more = math.ceil(_FIRST_SHOTS * _MORE_SHOTS**look) - shots
            hits, shots = hits + self._measure(power // 2, more), shots + more
            self.shots += more
            self.iterations += more * (power // 2)
            low, high = clopper_pearson(hits, shots, risk * _LOOKS_RISK * (1 - _LOOKS_RISK) ** look)
            turned = [_angle(chance) for chance in (low, hits / shots, high)]
            if quarter % 2:
                turned = [1 - each for each in reversed(turned)]
            yield Bounds(*((quarter + each) / power for each in turned))


def _angle(chance: float) -> float:
    return math.asin(math.sqrt(chance)) / (math.pi / 2)


def _chance(angle: float) -> float:
    return math.sin(angle * math.pi / 2) ** 2
