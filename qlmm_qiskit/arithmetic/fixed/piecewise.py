"""Fit a function with one polynomial for each segment of a register's range."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.arithmetic.fixed.fixed_format import Fixed

Array = NDArray[np.float64]

_MOST_ADDRESS_BITS = 11
_HIGHEST_DEGREE = 6
_CHECKS_PER_SEGMENT = 33
_ROUNDOFF = 2.0**-49
"""By about this share, two machines may differ on a function's or a polynomial's value."""


@dataclass(frozen=True)
class Pieces:
    """Polynomials in u, the position within a segment scaled to [-1, 1).

    A segment's address is the operand's top `address_bits`. If `logarithmic`, the operand is first
    shifted up to its leading one, and the address is the bits after it, then the shift.
    """

    logarithmic: bool
    address_bits: int
    position_bits: int
    coefficients: Array
    """Shaped (address, power of u); zero outside the domain."""

    def reaches(self) -> Array:
        """A bound on each stage of Horner's rule, by power of u."""
        return np.asarray(np.cumsum(np.abs(self.coefficients[:, ::-1]), axis=1).max(axis=0)[::-1])

    @cached_property
    def numbers(self) -> tuple[float, ...]:
        """The segmentation, the degree, and each used address followed by its coefficients."""
        used = np.flatnonzero(self.coefficients.any(axis=1))
        rows = np.column_stack([used, self.coefficients[used]]).ravel().tolist()
        degree = self.coefficients.shape[1] - 1
        return (float(self.logarithmic), float(self.address_bits), float(degree), *rows)

    def toffoli_estimate(self, resolution: float) -> float:
        widths = np.log2(self.reaches() / resolution + 1) + 1
        rows = np.minimum(widths[1:], self.position_bits + 1)
        lookup = np.count_nonzero(self.coefficients.any(axis=1)) * (2 + widths.sum() / 16)
        return float(lookup + 2 * rows @ widths[:-1] + 12 * self.position_bits * self.logarithmic)


def fit_pieces(
    function: Callable[[Array], Array],
    operand: Fixed,
    domain: tuple[float, float],
    error: float,
    kept: Sequence[float] = (),
) -> Pieces:
    """The cheapest fit that is within `error` over the domain, or the `kept` one if that is."""
    with suppress(ValueError, LookupError):
        if kept and (pieces := _recalled(kept, function, operand, domain, error)):
            return pieces
    if (
        domain[0] > operand.most * operand.resolution
        or domain[1] < operand.least * operand.resolution
    ):
        raise ValueError(f"{operand} holds nothing of the domain {domain}")
    best, least = None, np.inf
    for logarithmic in (False, True) if domain[0] >= 0 and operand.bits > 3 else (False,):
        highest = _HIGHEST_DEGREE
        for address_bits, position_bits, starts, spans in _segmentations(operand, logarithmic):
            inside = _inside(starts, spans, domain).sum()
            if 2 * inside > least:
                break
            # Finer segments never need a higher degree, so come down from the last that served.
            for degree in range(highest if position_bits else 0, -1, -1):
                coefficients = _fit(function, starts, spans, domain, degree, position_bits, error)
                if coefficients is None or not inside:
                    break
                highest, pieces = (
                    degree,
                    Pieces(logarithmic, address_bits, position_bits, coefficients),
                )
                if (estimate := pieces.toffoli_estimate(error / 2)) < least:
                    best, least = pieces, estimate
    if best is None:
        raise ValueError(f"no piecewise polynomial is within {error:.2g} on {domain}")
    return best


def _recalled(
    numbers: Sequence[float],
    function: Callable[[Array], Array],
    operand: Fixed,
    domain: tuple[float, float],
    error: float,
) -> Pieces | None:
    """None if they fit another function, as after an edit of the equations."""
    logarithmic, address_bits, degree = bool(numbers[0]), int(numbers[1]), int(numbers[2])
    if degree > _HIGHEST_DEGREE or (logarithmic and domain[0] < 0):
        return None
    ways = {bits: rest for bits, *rest in _segmentations(operand, logarithmic)}
    position_bits, starts, spans = cast(tuple[int, Array, Array], ways[address_bits])
    rows = np.reshape(numbers[3:], (-1, degree + 2))
    coefficients, inside = np.zeros((len(starts), degree + 1)), _inside(starts, spans, domain)
    coefficients[rows[:, 0].astype(int)] = rows[:, 1:]
    sample = _sampler(function, starts, spans, domain, degree, position_bits)
    powers, expected = sample(np.linspace(0, 1, _CHECKS_PER_SEGMENT))
    terms = powers * coefficients[inside, None]
    allowed = error + _ROUNDOFF * np.abs(terms).sum(axis=2)
    fits = (np.abs(terms.sum(axis=2) - expected) <= allowed).all()
    return Pieces(logarithmic, address_bits, position_bits, coefficients) if fits else None


def _segmentations(operand: Fixed, logarithmic: bool) -> Iterator[tuple[int, int, Array, Array]]:
    """Address bits, position bits, and each address's start and span, coarsest first."""
    if not logarithmic:
        # The sign bit is always part of the address, since a segment cannot span the wrap.
        for bits in range(operand.signed, min(operand.bits, _MOST_ADDRESS_BITS) + 1):
            span = 2.0 ** (operand.bits - bits)
            starts = np.arange(1 << bits) * span
            starts[starts > operand.most] -= 2.0**operand.bits
            spans = np.full(1 << bits, span * operand.resolution)
            yield bits, operand.bits - bits, starts * operand.resolution, spans
        return
    magnitude = operand.bits - operand.signed
    shift_bits = (magnitude - 1).bit_length()
    for bits in range(min(magnitude - 1, _MOST_ADDRESS_BITS - shift_bits) + 1):
        shifts, leading = np.divmod(np.arange(1 << (bits + shift_bits)), 1 << bits)
        spans = 2.0 ** (magnitude - 1 - bits - shifts) * operand.resolution
        yield bits, magnitude - 1 - bits, (leading + (1 << bits)) * spans, spans


def _inside(starts: Array, spans: Array, domain: tuple[float, float]) -> NDArray[np.bool_]:
    return (starts + spans > domain[0]) & (starts <= domain[1])


def _sampler(
    function: Callable[[Array], Array],
    starts: Array,
    spans: Array,
    domain: tuple[float, float],
    degree: int,
    position_bits: int,
) -> Callable[[Array], tuple[Array, Array]]:
    """Gives the powers of u, and the function, at fractions of each segment in the domain."""
    inside = _inside(starts, spans, domain)
    start, span = starts[inside, None], spans[inside, None]
    # A sliver of a segment would make the fit ill-conditioned, so take whole sixteenths.
    first = np.clip(np.floor((domain[0] - start) / span * 16) / 16, 0, 15 / 16)
    last = np.clip(np.ceil((domain[1] - start) / span * 16) / 16, first + 1 / 16, 1)
    if not position_bits:
        first = last = np.zeros_like(start)

    def sample(fractions: Array) -> tuple[Array, Array]:
        position = first + (last - first) * fractions
        with np.errstate(all="ignore"):
            values = function(start + span * position)
        powers = np.polynomial.polynomial.polyvander(2 * position - 1, degree)
        return np.asarray(powers, float), values

    return sample


def _fit(
    function: Callable[[Array], Array],
    starts: Array,
    spans: Array,
    domain: tuple[float, float],
    degree: int,
    position_bits: int,
    error: float,
) -> Array | None:
    """Interpolate at Chebyshev nodes; None if that misses by more than `error`."""
    sample = _sampler(function, starts, spans, domain, degree, position_bits)
    check_powers, expected = sample(np.linspace(0, 1, _CHECKS_PER_SEGMENT))
    powers, values = sample((1 - np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))) / 2)
    if not (np.isfinite(expected).all() and np.isfinite(values).all()):
        return None
    solved = np.linalg.solve(powers, values[..., None])
    if np.abs((check_powers @ solved)[..., 0] - expected).max(initial=0) > error:
        return None
    coefficients = np.zeros((len(starts), degree + 1))
    coefficients[_inside(starts, spans, domain)] = solved[..., 0]
    return coefficients
