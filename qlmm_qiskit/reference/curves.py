"""Solutions in continuous time, as one polynomial for each segment, state and lane."""

from dataclasses import dataclass

import numpy as np

from qlmm_qiskit.tape.instructions import Floats, Integers


@dataclass(frozen=True, eq=False)
class Curves:
    breaks: Floats
    coefficients: Floats
    """Shaped (power, state, segment, lane), highest first, in a variable from -1 to 1."""
    method: str

    def at(self, times: Floats, lanes: Integers | None = None) -> Floats:
        """The states as (state, *broadcast shape), or as (state, time, lane) for every lane."""
        segment = np.searchsorted(self.breaks[1:-1], times)
        low, high = self.breaks[segment], self.breaks[segment + 1]
        x = 2 * (times - low) / (high - low) - 1
        rows = self.coefficients
        if lanes is None:
            x, where = x[:, None], segment
        else:
            rows, where = rows.reshape(*rows.shape[:2], -1), segment * rows.shape[3] + lanes
        values = rows[0].take(where, axis=1)
        with np.errstate(all="ignore"):
            for row in rows[1:]:
                values *= x
                values += row.take(where, axis=1)
        return values

    def nodes(self, count: int) -> Floats:
        """At least this many times, dense where the segments are, that show every hump."""
        parts = max(-(-count // (len(self.breaks) - 1)), len(self.coefficients) // 2)
        return subdivide(self.breaks, parts)


def subdivide(breaks: Floats, parts: int) -> Floats:
    inner = breaks[:-1, None] + np.diff(breaks)[:, None] * (np.arange(parts) / parts)
    return np.append(inner, breaks[-1])


class Fit:
    """Interpolation through fixed points between -1 and 1."""

    def __init__(self, points: Floats) -> None:
        self.fractions = (points + 1) / 2
        self._inverse = np.linalg.inv(np.vander(points))

    def __call__(self, values: Floats) -> Floats:
        """Coefficients from values, both along the first axis."""
        # Fitting the change keeps a constant exact and a large offset from costing digits.
        with np.errstate(all="ignore"):
            coefficients = np.einsum("ij,j...->i...", self._inverse, values - values[0])
            coefficients[-1] += values[0]
        return coefficients
