"""Give a quotient, a root, a floor or a function a fixed-point register and its block."""

import math
from dataclasses import replace
from typing import Protocol

from qlmm_qiskit.arithmetic import Fixed, FixedDivide, FixedSquareRoot
from qlmm_qiskit.arithmetic.fixed.function import elementary
from qlmm_qiskit.arithmetic.fixed.kept_fits import as_designed
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.circuit import Composite, Wiring
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.expressions import overflow
from qlmm_qiskit.expressions.fixed_sums import Sizer
from qlmm_qiskit.expressions.nodes import Floor, Function, Linear, Node, Product, Quotient, Sum
from qlmm_qiskit.expressions.ranges import Need
from qlmm_qiskit.expressions.values import Value, largest_unit, power_of_two

_PERIODS = {"sin": math.tau, "cos": math.tau}


class FunctionSizer(Sizer, Protocol):
    adder: Adder
    headroom: float

    def format(self, need: Need, unit: float, noise: float) -> Fixed: ...
    def sum(
        self,
        linear: Linear,
        need: Need,
        family: float | None,
        inline: Node | None = None,
        period: float | None = None,
    ) -> Value: ...


def quotient(sizer: FunctionSizer, node: Quotient, need: Need) -> Value:
    a, b = map(sizer.value, node.operands)
    unit = largest_unit(a.unit / b.unit, need.finest)
    integer = sizer.format(need, unit, 2 * unit)
    integer = Fixed(integer.bits + (not integer.signed))
    target = replace(integer, exponent=round(math.log2(unit * b.unit / a.unit)))
    block = FixedDivide(a.fixed, b.fixed, target, adder=sizer.adder)
    value = Value(integer, unit, node.steady, 2 * unit, block, {"a": a, "b": b})
    if sizer.guarded:
        largest = max(map(abs, a.bounds)) / (target.most * target.resolution)
        if b.bounds[0] <= largest and b.bounds[1] >= -largest:
            value.check = overflow.quotient_too_large(a.fixed, b.fixed, target, sizer.adder)
    return value


def root(sizer: FunctionSizer, node: Function, need: Need) -> Value:
    a = sizer.value(node.operands[0])
    if node.scale < 0:
        low, high, finest = sizer.ranges.need(node.operands[0])
        a = sizer.sum(Linear({node.operands[0]: -1.0}), Need(-high, -low, finest), None)
    family = math.sqrt(abs(node.scale) * a.unit)
    unit = largest_unit(family, need.finest)
    integer = sizer.format(need, unit, 2 * unit)
    integer = Fixed(max(integer.bits - integer.signed, 1), signed=False)
    target = replace(integer, exponent=round(math.log2(unit / family)))
    block = FixedSquareRoot(a.fixed, target, adder=sizer.adder)
    value = Value(integer, unit, node.steady, 2 * unit, block, {"a": a})
    if sizer.guarded:
        allowed = a.fixed.least, math.floor((target.most * target.resolution) ** 2)
        value.check = overflow.outside(a.fixed, a.bounds, allowed, sizer.adder)
    return value


def floor(sizer: FunctionSizer, node: Floor) -> Value:
    """In a unit that divides one, the floor is the operand's upper bits."""
    (operand,) = node.operands
    a = sizer.value(operand, 1.0)
    if power_of_two(a.unit) is None:
        a = sizer.rescaled(operand, 1.0)
    places = -round(math.log2(a.unit))
    if places <= 0:
        return a
    whole = Fixed(max(a.fixed.bits - places, 1), signed=a.fixed.signed)
    wiring = Wiring(a=a.fixed.bits, target=whole.bits)
    if upper := wiring["a"][places:] or wiring["a"][-1:] * whole.signed:
        wiring.copy(upper, wiring["target"])
    return Value(whole, 1.0, node.steady, 1.0, Composite("floor", wiring), {"a": a}, cheap=True)


def function(sizer: FunctionSizer, node: Function, need: Need) -> Value:
    (operand,) = node.operands
    low, high, _ = argument = sizer.ranges.argument(node)
    period = _PERIODS.get(str(node.function), math.inf) / abs(node.scale)
    domains: list[tuple[float, float] | None] = [None]
    if high - low > period:
        # In a unit that divides the period, wrapping round is the range reduction.
        inside = operand.linear if sizer.is_free(operand) and isinstance(operand, Sum) else None
        inline = operand if isinstance(operand, Product) else None
        a = sizer.sum(inside or Linear({operand: 1.0}), argument, period, inline, period)
        need = need._replace(low=-1.0, high=1.0) if sizer.guarded else need
    else:
        a = sizer.value(operand)
        pad = sizer.headroom * (high - low) + a.noise + a.unit
        domains = [_domain(node, low, high, pad / shrink, a.unit) for shrink in (1, 4, 32)]

    unit, scale = largest_unit(1.0, need.finest), node.scale * a.unit
    integer = sizer.format(need, unit, (3 + 3 * sizer.guarded) * unit)
    target = replace(integer, exponent=round(math.log2(unit)))
    for domain in domains:
        try:
            arguments = node.function, a.fixed, target, domain, scale, sizer.adder
            block = as_designed(sizer.ranges.known, sizer.ranges.label("fit", node), *arguments)
        except ValueError:
            continue
        value = Value(integer, unit, node.steady, 3 * unit, block, {"a": a})
        if sizer.guarded and domain:
            unscaled, middle = elementary(node.function), (low + high) / 2 / a.unit
            safe = overflow.safe_domain(lambda x: unscaled(scale * x), domain, middle, target)  # noqa: B023
            value.check = overflow.outside(a.fixed, a.bounds, safe, sizer.adder)
        return value
    name = f"the power {node.function:g}" if isinstance(node.function, float) else node.function
    first, last = sorted((node.scale * low, node.scale * high))
    raise InputError(
        f"{name} cannot be approximated to {unit:.2g} from {first:.4g} to {last:.4g}. Keep its "
        "argument away from singular points, or loosen the tolerance."
    )


def _domain(
    node: Function, low: float, high: float, pad: float, unit: float
) -> tuple[float, float]:
    """The padded range in the operand's integers, kept off the singular point at zero."""
    first, last = low - pad, high + pad
    if node.function == "log" or isinstance(node.function, float):
        first, last = (
            (max(first, low / 2), last) if node.scale > 0 else (first, min(last, high / 2))
        )
    return first / unit, last / unit
