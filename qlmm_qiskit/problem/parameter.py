"""One swept parameter, and the value at each of its positions."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

Scale = Literal["linear", "log", "normal", "lognormal"]
DistributionKind = Literal["uniform", "normal", "lognormal"]


@dataclass(frozen=True)
class Distribution:
    """As it was given: `numbers` is (low, high), (mean, sd) or (median, sigma)."""

    kind: DistributionKind
    numbers: tuple[float, float]


@dataclass(frozen=True)
class Parameter:
    """`listed` values, or else `count` of them from `start` to `stop`.

    On the `log` scale, the ends have one sign and neighbours have one ratio. On the `normal` scale,
    value i is `centre + spread * normal_scores(i, count)`; on the `lognormal`, its logarithm is.
    """

    name: str
    symbol: sympy.Symbol
    count: int
    start: float
    stop: float
    listed: tuple[float, ...] | None = None
    scale: Scale = "linear"
    piece_of: str | None = None
    """The name of the input of which this is the value on one stretch of time."""
    distribution: Distribution | None = None
    """If given, value i is its quantile at (i + 1/2)/count. A uniform one has a linear scale."""

    @property
    def bits(self) -> int:
        return (self.count - 1).bit_length()

    @property
    def is_logarithmic(self) -> bool:
        return self.scale in ("log", "lognormal")

    @property
    def spacing(self) -> float:
        """The mean gap between neighbours, or between their logarithms, unless it is listed."""
        return self._span / max(self.count - 1, 1)

    @property
    def centre(self) -> float:
        """Midway between the ends, or between the logarithms of their sizes."""
        return (math.log(abs(self.start)) if self.is_logarithmic else self.start) + self._span / 2

    @property
    def spread(self) -> float:
        """The standard deviation of a normal scale, or of a lognormal one's logarithm."""
        return self._span / (-2 * float(normal_scores(0, self.count))) if self.count > 1 else 0.0

    @property
    def _span(self) -> float:
        return math.log(self.stop / self.start) if self.is_logarithmic else self.stop - self.start

    def values(self, positions: ArrayLike) -> NDArray[np.float64]:
        if self.listed is not None:
            return np.array(self.listed)[np.asarray(positions)]
        if self.scale in ("normal", "lognormal"):
            normal = self.centre + self.spread * normal_scores(positions, self.count)
            return np.exp(normal) if self.is_logarithmic else normal
        gaps = self.spacing * np.asarray(positions, dtype=float)
        return self.start * np.exp(gaps) if self.is_logarithmic else self.start + gaps

    def tidied(self, value: float) -> float:
        """One of its values, without the last digits' rounding noise."""
        if self.listed is None and self.spacing:
            reach = max(map(abs, (value,) if self.is_logarithmic else (self.start, self.stop)))
            value = round(float(value), 13 - math.floor(math.log10(reach)))
        return float(value) + 0.0


def normal_scores(positions: ArrayLike, count: int) -> NDArray[np.float64]:
    """The standard normal quantile at (position + 1/2)/count."""
    from scipy.special import ndtri

    below = np.asarray(positions, dtype=np.int64)
    above = count - 1 - below
    # From the nearer tail, since a probability close to 1 has lost its digits.
    return np.sign(above - below) * ndtri((np.minimum(below, above) + 0.5) / count)
