"""The candidates, and how an index in the `candidate` register names one."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qlmm_qiskit.problem.grid_sample import corners, even_spread, varied_inputs
from qlmm_qiskit.problem.parameter import Parameter, Scale

__all__ = ["Candidate", "Grid", "Parameter", "Scale", "described"]

_MOST_RUNS = 12
_WRITTEN_DIGITS = 12
_EXACT_POWERS = 22
"""Up to this one, a double holds a power of ten exactly."""

Candidate = dict[str, float | list[float]]
"""Each parameter's value by name. An input in pieces has a list, the earliest first."""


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

    @property
    def groups(self) -> dict[str, list[Parameter]]:
        """Under each name in `[candidates]`, its one parameter or its consecutive pieces."""
        groups: dict[str, list[Parameter]] = {}
        for parameter in self.parameters:
            groups.setdefault(parameter.piece_of or parameter.name, []).append(parameter)
        return groups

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
            values[row] = written_values(parameter, positions[row])
        return values

    def candidate(self, index: int) -> Candidate:
        values = iter(self.values(index)[:, 0])
        named: Candidate = {}
        for name, group in self.groups.items():
            own = [parameter.tidied(next(values)) for parameter in group]
            named[name] = own[0] if group[0].piece_of is None else own
        return named

    def describe(self, index: int) -> str:
        """One candidate for a message, such as `k = 40000, push = [1, -1 ×3]`."""
        named = self.candidate(index)
        return ", ".join(f"{name} = {described(value)}" for name, value in named.items())

    def sample(self, size: int) -> NDArray[np.int64]:
        """Sorted indices of every candidate if `size` allows, else the corners and an even spread.

        The same grid and size give the same sample on every machine.
        """
        counts = [parameter.count for parameter in self.parameters]
        if self.count <= size:
            strides = np.cumprod([1, *counts[:-1]])[:, None]
            return self.indices(np.arange(self.count) // strides % np.array(counts)[:, None])
        if len(self.groups) < len(counts):
            return np.unique(self.indices(varied_inputs(list(self.groups.values()), size)))
        outer = corners(counts, max(size // 2, 2))
        inner = even_spread(counts, max(size - outer.shape[1], 0))
        return np.unique(self.indices(np.hstack([outer, inner])))


def written_values(parameter: Parameter, positions: ArrayLike) -> NDArray[np.float64]:
    """Its values as a person would write them: 100 and 0.6, and not the doubles beside those.

    A value moves only by as much as rounding may have moved it, so a third stays a third.
    """
    values, ends = parameter.values(positions), (parameter.start, parameter.stop)
    if parameter.listed is not None or parameter.count == 1:
        return values
    reach, noise = np.array(max(map(abs, ends))), 4 * np.finfo(float).eps
    if parameter.is_logarithmic:
        reach, noise = abs(values), noise * (1 + sum(abs(math.log(abs(end))) for end in ends))
    with np.errstate(all="ignore"):
        power = np.floor(np.log10(reach)) + 1 - _WRITTEN_DIGITS
        unit = 10.0 ** abs(power)
        digits = np.rint(np.where(power < 0, values * unit, values / unit))
        written = np.where(power < 0, digits / unit, digits * unit)
    near, power = abs(written - values) <= noise * reach, np.broadcast_to(power, values.shape)
    far = near & (abs(power) > _EXACT_POWERS)
    written[far] = [float(f"{a:.0f}e{b:.0f}") for a, b in zip(digits[far], power[far], strict=True)]
    last = np.asarray(positions) == parameter.count - 1
    return np.where(last, parameter.stop, np.where(near, written, values)) + 0.0


def described(value: float | list[float]) -> str:
    """A parameter's value, or an input's first runs of equal pieces."""
    if not isinstance(value, list):
        return f"{value:.8g}"
    lengths = [(each, len(list(run))) for each, run in groupby(value)]
    runs = [f"{each:.8g}" + (f" ×{length}" if length > 1 else "") for each, length in lengths]
    return f"[{', '.join(runs if len(runs) <= _MOST_RUNS else [*runs[:_MOST_RUNS], '…'])}]"
