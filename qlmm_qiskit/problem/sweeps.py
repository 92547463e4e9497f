"""The `[candidates]` table, to a grid."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.file_keys import MAX_BITS, Pieces, Quantiles, Span
from qlmm_qiskit.problem.grid import Grid
from qlmm_qiskit.problem.language.equations import symbol
from qlmm_qiskit.problem.language.lexer import canonical
from qlmm_qiskit.problem.language.messages import listing
from qlmm_qiskit.problem.parameter import Distribution, DistributionKind, Parameter, normal_scores
from qlmm_qiskit.problem.quantities import Reader
from qlmm_qiskit.problem.schema import KeyPath, place_of, validated

# A pinned design's gates follow from these, so they must never change.
_USUAL_BITS, _FEWEST_BITS, _MOST_BITS = 20, 8, 40
_SCORE_OF_A_THOUSANDTH = 3.09


def is_in_pieces(given: Any) -> bool:
    return isinstance(given, dict) and bool(given.keys() & Pieces.model_fields.keys())


def read_grid(table: Mapping[str, Any], reader: Reader) -> Grid:
    grid = _grid(_with_counts(table, reader), reader)
    if grid.bits > MAX_BITS:
        raise InputError(
            f"[candidates]: about 2^{math.log2(grid.count):.1f} candidates take {grid.bits} bits, "
            f"and the limit is {MAX_BITS}. Lower a count, or use fewer pieces."
        )
    return grid


def _grid(table: Mapping[str, Any], reader: Reader) -> Grid:
    return Grid(tuple(each for entry in table.items() for each in _parameters(*entry, reader)))


def _with_counts(table: Mapping[str, Any], reader: Reader) -> Mapping[str, Any]:
    """Each distribution with no `count` gets enough for its tails, as far as an index has room."""
    kinds = set(get_args(DistributionKind))
    uncounted = {
        key: given
        for key, given in table.items()
        if isinstance(given, dict) and given.keys() & kinds and "count" not in given
    }
    if not uncounted:
        return table
    bits = {
        key: _bits_for_tails(*_parameters(key, given | {"count": 1}, reader))
        for key, given in uncounted.items()
    }
    counted = _grid({key: given for key, given in table.items() if key not in bits}, reader)
    while counted.bits + sum(bits.values()) > MAX_BITS:
        widest = max(bits, key=bits.__getitem__)
        if bits[widest] == _FEWEST_BITS:
            raise InputError(
                f"[candidates]: an index of {MAX_BITS} bits has no room for {1 << _FEWEST_BITS} "
                f"values of {listing(list(bits))}. Give each distribution a `count`."
            )
        bits[widest] -= 1
    return {**table} | {key: given | {"count": 1 << bits[key]} for key, given in uncounted.items()}


def _bits_for_tails(parameter: Parameter) -> int:
    """They leave out under a millionth of the draws, and a thousandth of a lognormal's mean."""
    assert parameter.distribution
    sigma = parameter.distribution.numbers[1] if parameter.scale == "lognormal" else 0.0
    beyond = math.erfc((sigma + _SCORE_OF_A_THOUSANDTH) / math.sqrt(2))
    return max(math.ceil(-math.log2(max(beyond, 2.0**-_MOST_BITS))), _USUAL_BITS)


def _parameters(key: str, given: Any, reader: Reader) -> list[Parameter]:
    path = ("candidates", key)
    blank = Parameter(key.strip(), symbol(canonical(key)), 1, 0.0, 0.0)
    if not isinstance(given, dict):
        return [_listed(blank, given if isinstance(given, list) else [given], path, reader)]
    if is_in_pieces(given):
        table = validated(Pieces, given, path)
        whole = _listed(blank, table.values, (*path, "values"), reader)
        return [_piece(whole, index) for index in range(table.pieces)]
    if kinds := [kind for kind in get_args(DistributionKind) if kind in given]:
        if len(kinds) > 1:
            raise InputError(f"{place_of(path)}: give only one of {listing(kinds)}.")
        return [_quantiles(blank, kinds[0], validated(Quantiles, given, path), path, reader)]
    return [_range(blank, validated(Span, given, path), path, reader)]


def _listed(blank: Parameter, items: list[Any], path: KeyPath, reader: Reader) -> Parameter:
    if not items:
        raise InputError(f"{place_of(path)}: the list is empty. Give at least one value.")
    values = tuple(reader.number(item, (*path, index)) for index, item in enumerate(items))
    return replace(blank, count=len(values), start=values[0], stop=values[-1], listed=values)


def _piece(whole: Parameter, index: int) -> Parameter:
    own = symbol(f"{whole.symbol.name}[{index}]")
    return replace(whole, name=f"{whole.name}[{index}]", symbol=own, piece_of=whole.name)


def _range(blank: Parameter, span: Span, path: KeyPath, reader: Reader) -> Parameter:
    start = reader.number(span.start, (*path, "start"))
    stop = reader.number(span.stop, (*path, "stop"))
    if (start == stop) != (span.count == 1) or not math.isfinite(stop - start):
        raise InputError(
            f"{place_of(path)}: {span.count} value{'s' * (span.count > 1)} cannot run from "
            f"{start:g} to {stop:g}, both ends included. Change `count` or an end."
        )
    if span.scale == "log" and not (start and 0 < stop / start < math.inf):
        raise InputError(
            f"{place_of(path)}: a log scale cannot run from {start:g} to {stop:g}. Give the "
            "values themselves, not their exponents: both of one sign, and neither zero."
        )
    return replace(blank, count=span.count, start=start, stop=stop, scale=span.scale)


def _quantiles(
    blank: Parameter, kind: DistributionKind, table: Quantiles, path: KeyPath, reader: Reader
) -> Parameter:
    given, count, path = getattr(table, kind), table.count, (*path, kind)
    if kind == "uniform":
        first, second = reader.interval(given, path)
        inset = (second - first) / (2 * count)
        start, stop = first + inset, second - inset if count > 1 else first + inset
    else:
        first = (reader.number if kind == "normal" else reader.positive)(given[0], (*path, 0))
        second = reader.positive(given[1], (*path, 1))
        with np.errstate(all="ignore"):
            reach = second * normal_scores([0, count - 1], count)
            start, stop = (first + reach if kind == "normal" else first * np.exp(reach)).tolist()
    width = (stop / start if start else math.inf) if kind == "lognormal" else stop - start
    if not math.isfinite(width) or (start == stop) != (count == 1):
        extent = "narrow" if start == stop else "wide"
        raise InputError(
            f"{place_of(path)}: [{first:g}, {second:g}] is too {extent} for doubles to hold its "
            f"{count:,} values. Check the second number."
        )
    scale = "linear" if kind == "uniform" else kind
    distribution = Distribution(kind, (first, second))
    return replace(
        blank, count=count, start=start, stop=stop, scale=scale, distribution=distribution
    )
