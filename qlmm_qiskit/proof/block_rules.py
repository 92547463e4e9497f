"""For each kind of arithmetic block, its stated action on integers as nodes of a program.

A rule gives the new bits of the ports that change. Where a block's precondition may fail, its
result is any word at all.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from qlmm_qiskit.arithmetic import Fixed, FixedDivide, FixedFunction, FixedSquareRoot
from qlmm_qiskit.arithmetic.fixed.accumulate import Accumulate
from qlmm_qiskit.arithmetic.fixed.shrink import Halve, PackedShrink
from qlmm_qiskit.arithmetic.integer.add import Add, Subtract
from qlmm_qiskit.arithmetic.integer.compare import Equals, LessThan, LessThanConstant
from qlmm_qiskit.arithmetic.integer.constant_add import AddConstant
from qlmm_qiskit.arithmetic.integer.lookup import Lookup
from qlmm_qiskit.arithmetic.integer.words import as_integer
from qlmm_qiskit.proof.candidate_boxes import looked_up
from qlmm_qiskit.proof.fitted_functions import enclosing
from qlmm_qiskit.proof.register_values import ONE, ZERO, Bit, Mapped, Program, Term, Total
from qlmm_qiskit.proof.row_bounds import row_terms
from qlmm_qiskit.proof.taylor_models import NoRule, TaylorModel
from qlmm_qiskit.proof.taylor_series import power

Registers = Mapping[str, Sequence[Bit]]


def _zeros(*registers: Sequence[Bit]) -> list[Bit]:
    return [bit ^ ONE for register in registers for bit in register]


def _added(
    program: Program, target: Sequence[Bit], terms: list[Term], conditions: Sequence[Bit] = ()
) -> Registers:
    word = program.total([Term(1, 1, (program.residue(target),))] * any(target) + terms)
    return {"target": program.written(program.provided(word, conditions, len(target)), len(target))}


def _accumulate(block: Accumulate, program: Program, ports: Registers) -> Registers:
    read = {name: program.read(ports[name], each.signed) for name, each in block.sources.items()}
    terms = [Term(a, b, tuple(read[name] for name in names)) for a, b, names in row_terms(block)]
    return _added(program, ports["target"], terms, _zeros(ports["target"]) * block.fresh)


def _add(block: Add | AddConstant, program: Program, ports: Registers, sign: int = 1) -> Registers:
    control = tuple(map(program.truth, ports.get("control", ())))
    if isinstance(block, AddConstant):
        value = sign * as_integer(block.value, block.bits, True)
        return _added(program, ports["target"], [Term(value, value, control)])
    sign *= -1 if isinstance(block, Subtract) else 1
    addends = [program.read(ports["source"], block.signed)]
    addends += map(program.truth, ports.get("carry", ()))
    return _added(program, ports["target"], [Term(sign, sign, (a, *control)) for a in addends])


def _garbage(program: Program, bits: int, most: int | None = None) -> list[Bit]:
    return program.written(
        program.total([Term(0, (1 << bits) - 1 if most is None else most)]), bits
    )


def _halve(block: Halve, program: Program, ports: Registers) -> Registers:
    if "control" in ports:
        raise NoRule("a controlled halving")
    word, factor = program.read(ports["target"], True), 2.0**-block.places
    terms = [Term(factor, factor, (word,)), Term(factor - 1, 0)]
    halved = _added(program, [ZERO] * block.bits, terms, _zeros(ports["dropped"]))
    return {**halved, "dropped": _garbage(program, block.places)}


def _most(program: Program, register: Sequence[Bit]) -> int:
    """The most that a buffer holds, whatever the candidate: old garbage, and zeros above it."""
    used = max((at + 1 for at, bit in enumerate(register) if bit), default=0)
    if run := used and program.run(register):
        word, shift, count, flipped = run
        node = program.nodes[word]
        if isinstance(node, Total) and len(node.terms) == 1 and count == used and not flipped:
            ((low, high, factors),) = node.terms
            if low == 0 and not factors:
                return int(high) >> shift
    return (1 << used) - 1


def _packed_shrink(block: PackedShrink, program: Program, ports: Registers) -> Registers:
    radix, base, buffer = block.factor.numerator, block.factor.denominator, ports["buffer"]
    most = (_most(program, buffer) * base + base - 1) // radix
    if most >> len(buffer):
        raise NoRule("a buffer of remainders that may be full")
    word, factor = program.read(ports["target"], True), radix / base
    terms = [Term(factor, factor, (word,)), Term(-factor * (base - 1), radix - 1)]
    shrunk = _added(program, [ZERO] * block.bits, terms)
    return {**shrunk, "buffer": _garbage(program, len(buffer), most)}


def _flipping(ports: Registers, bit: Bit) -> Registers:
    return {"flag": [ports["flag"][0] ^ bit]}


def _less_than_constant(block: LessThanConstant, program: Program, ports: Registers) -> Registers:
    if block.bound > Fixed(block.bits, signed=block.signed).most:
        return _flipping(ports, ONE)
    word = program.read(ports["a"], block.signed)
    return _flipping(ports, program.within(word, -np.inf, block.bound - 1))


def _less_than(block: LessThan, program: Program, ports: Registers) -> Registers:
    a, b = (program.read(ports[name], block.signed) for name in "ab")
    difference = program.total([Term(1, 1, (a,)), Term(-1, -1, (b,))])
    return _flipping(ports, program.within(difference, -np.inf, -1))


def _equals(block: Equals, program: Program, ports: Registers) -> Registers:
    """A counter is compared whole, since its bits are in doubt when it is surely not zero."""
    register, tests, at = ports["a"], [], 0
    while at < len(register):
        run = program.run(register[at:])
        count = run[2] if run else 1
        wanted = (block.value >> at) % (1 << count)
        if count == 1:
            tests.append(register[at] ^ (ZERO if wanted else ONE))
        else:
            word = program.read(register[at : at + count], False)
            tests.append(program.within(word, wanted, wanted))
        at += count
    return _flipping(ports, program.all_of(tests))


def _filled(program: Program, ports: Registers, word: int, conditions: list[Bit]) -> Registers:
    """For a block that fills `target`, and any `scratch`, from zero."""
    target, scratch = ports["target"], ports.get("scratch", ())
    word = program.provided(word, conditions + _zeros(target, scratch), len(target))
    return {
        "target": program.written(word, len(target)),
        "scratch": _garbage(program, len(scratch)),
    }


def _lookup(block: Lookup, program: Program, ports: Registers) -> Registers:
    bits = len(ports["target"])
    # The same bits either way, and the smoother table has the tighter chords.
    tables = [[as_integer(each, bits, signed) for each in block.table] for signed in (False, True)]
    table = min(np.array(tables, dtype=float), key=lambda each: abs(np.diff(each)).sum())
    address = program.read(ports["address"], False)
    entry = program.add(Mapped((address,), partial(looked_up, table=table)))
    return _filled(program, ports, entry, [])


def _shifted(program: Program, word: int, shift: int) -> int:
    return program.total([Term(2.0**shift, 2.0**shift, (word,)), Term(-(shift < 0), 0)])


def _nearest(program: Program, ports: Registers, twice: tuple[int, ...], into: Fixed) -> Registers:
    """Half of a product, to the nearest place; the digits are right only if it has room."""
    word = program.total([Term(0.5, 0.5, twice), Term(-0.5, 0.5)])
    fits = program.within(word, into.least + into.signed, into.most - 1)
    return _filled(program, ports, word, [fits])


def _divide(block: FixedDivide, program: Program, ports: Registers) -> Registers:
    a, b = program.read(ports["a"], block.a.signed), program.read(ports["b"], block.b.signed)
    shift = block.a.exponent - block.b.exponent - block.target.exponent + 1
    inverse = program.add(Mapped((b,), partial(power, exponent=-1.0)))
    return _nearest(program, ports, (_shifted(program, a, shift), inverse), block.target)


def _clipped_root(x: TaylorModel) -> TaylorModel:
    low, high = x.bounds
    return power(x, 0.5).unless(low <= high / 4, x.interval(*np.sqrt([low.clip(0), high.clip(0)])))


def _square_root(block: FixedSquareRoot, program: Program, ports: Registers) -> Registers:
    shift = block.a.exponent - 2 * (block.target.exponent - 1)
    operand = _shifted(program, program.read(ports["a"], block.a.signed), shift)
    root = program.add(Mapped((operand,), _clipped_root))
    return _nearest(program, ports, (root,), block.target)


def _function(block: FixedFunction, program: Program, ports: Registers) -> Registers:
    function, periodic = enclosing(block)
    operand = program.residue(ports["a"]) if periodic else program.read(ports["a"], block.a.signed)
    return _filled(program, ports, program.add(Mapped((operand,), function)), [])


Rule = Callable[[Any, Program, Registers], Registers]

_COMPARISONS: dict[type, Rule] = {
    LessThanConstant: _less_than_constant,
    LessThan: _less_than,
    Equals: _equals,
}
RULES: dict[type, Rule] = _COMPARISONS | {
    Accumulate: _accumulate,
    Add: _add,
    Subtract: _add,
    AddConstant: _add,
    Halve: _halve,
    PackedShrink: _packed_shrink,
    Lookup: _lookup,
    FixedDivide: _divide,
    FixedSquareRoot: _square_root,
    FixedFunction: _function,
}
INVERSE_RULES: dict[type, Rule] = _COMPARISONS | dict.fromkeys(
    (Add, Subtract, AddConstant), partial(_add, sign=-1)
)
"""For an inverse that does not simply undo what its block did earlier."""
