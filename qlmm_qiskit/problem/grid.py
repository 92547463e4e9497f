"""The candidates, and how an index in the `candidate` register names one."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

Scale = Literal["linear", "log"]


@dataclass(frozen=True)
class Parameter:
    """One swept parameter: `listed` values, or else `count` of them from `start` to `stop`.

    On the `log` scale, the ends have one sign and neighbours have one ratio.
    """

    name: str
    symbol: sympy.Symbol
    count: int
    start: float
    stop: float
    listed: tuple[float, ...] | None = None
    scale: Scale = "linear"

    @property
    def bits(self) -> int:
        return (self.count - 1).bit_length()

    @property
    def spacing(self) -> float:
        """The gap between neighbours, or between their logarithms, unless it is listed."""
        span = math.log(self.stop / self.start) if self.scale == "log" else self.stop - self.start
        return span / max(self.count - 1, 1)

    def values(self, positions: ArrayLike) -> NDArray[np.float64]:
        if self.listed is not None:
            return np.array(self.listed)[np.asarray(positions)]
        gaps = self.spacing * np.asarray(positions, dtype=float)
        return self.start * np.exp(gaps) if self.scale == "log" else self.start + gaps


@dataclass(frozen=True)
class Grid:
    """Every combination of the parameters' values.

    An index is the content of the `candidate` register: each parameter's position in its own bits,
    the first parameter lowest. Where a count is no power of two, some indices name no candidate.
    """

    parameters: tuple[Parameter, ...]

    @property
    def count(self) -> int:
        return math.prod(parameter.count for parameter in self.parameters)

    @property
    def bits(self) -> int:
        return sum(parameter.bits for parameter in self.parameters)

    def positions(self, indices: ArrayLike) -> NDArray[np.int64]:
        """Each parameter's position, shaped (parameter, index)."""
        rest = np.atleast_1d(np.asarray(indices, dtype=np.int64))
        positions = np.empty((len(self.parameters), len(rest)), dtype=np.int64)
        for row, parameter in zip(positions, self.parameters, strict=True):
            row[:] = rest & ((1 << parameter.bits) - 1)
            rest = rest >> parameter.bits
        return positions

    def indices(self, positions: ArrayLike) -> NDArray[np.int64]:
        """The inverse of `positions`."""
        rows = np.asarray(positions, dtype=np.int64)
        indices = np.zeros(rows.shape[1], dtype=np.int64)
        for row, parameter in zip(rows[::-1], self.parameters[::-1], strict=True):
            indices = indices << parameter.bits | row
        return indices

    def valid(self, indices: ArrayLike) -> NDArray[np.bool_]:
        """Whether each index names a candidate."""
        counts = np.array([parameter.count for parameter in self.parameters], dtype=np.int64)
        return np.asarray((self.positions(indices) < counts[:, None]).all(axis=0))

    def values(self, indices: ArrayLike) -> NDArray[np.float64]:
        """The parameters' values at valid indices, shaped (parameter, index)."""
        positions = self.positions(indices)
        values = np.empty(positions.shape)
        for row, parameter in enumerate(self.parameters):
            values[row] = parameter.values(positions[row])
        return values

    def candidate(self, index: int) -> dict[str, float]:
        """One candidate by name, without the last digits' rounding noise."""
        named = {}
        for parameter, value in zip(self.parameters, self.values(index)[:, 0], strict=True):
            if parameter.listed is None and parameter.spacing:
                ends = (value,) if parameter.scale == "log" else (parameter.start, parameter.stop)
                reach = max(map(abs, ends))
                value = round(float(value), 13 - math.floor(math.log10(reach)))
            named[parameter.name] = float(value) + 0.0
        return named

    def describe(self, index: int) -> str:
        """One candidate for a message, such as `k = 40000, c = 1115`."""
        return ", ".join(f"{name} = {value:.8g}" for name, value in self.candidate(index).items())

    def sample(self, size: int) -> NDArray[np.int64]:
        """Sorted indices of every candidate if `size` allows, else the corners and an even spread.

        The same grid and size give the same sample on every machine.
        """
        counts = [parameter.count for parameter in self.parameters]
        if self.count <= size:
            return np.sort(self.indices(np.indices(counts).reshape(len(counts), self.count)))
        last = np.array(counts, dtype=np.int64)[:, None] - 1
        corner_count = min(2 ** len(counts), max(size // 2, 2))
        corners = last * (np.arange(corner_count) >> np.arange(len(counts))[:, None] & 1)
        corners[:, -1] = last[:, 0]
        # Roberts' additive recurrence spreads points evenly in any dimension, with no generator.
        ratio = 2.0
        for _ in range(60):
            ratio = (1 + ratio) ** (1 / (len(counts) + 1))
        strides = ratio ** -np.arange(1.0, len(counts) + 1)
        spread = (0.5 + strides[:, None] * np.arange(max(size - corner_count, 0))) % 1
        inner = (spread * (last + 1)).astype(np.int64)
        return np.unique(self.indices(np.hstack([corners, inner])))
