"""Drop the gates that constants, copies and inverse pairs make needless."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from qlmm_qiskit.backends.definitions import Leaf
from qlmm_qiskit.backends.ibm.shortening.wire_values import (
    ONE,
    ZERO,
    Control,
    Flip,
    Move,
    Turn,
    Value,
    WireValues,
)

_IDLE_ON_ZERO = frozenset({"p", "cp", "s", "sdg", "t", "tdg", "rz"})


def as_moves(
    gates: Iterable[tuple[Leaf, Sequence[int]]], width: int
) -> tuple[list[Move], list[int]]:
    """A swap only renames its wires, so this also gives the wire on which each qubit ends."""
    moves: list[Move] = []
    wire_of = list(range(width))
    for leaf, qubits in gates:
        wires = tuple(wire_of[qubit] for qubit in qubits)
        controls = tuple(map(Control, wires))
        match leaf.name:
            case "swap":
                wire_of[qubits[1]], wire_of[qubits[0]] = wires
            case "x" | "cx" | "ccx":
                moves.append(Flip(controls[:-1], wires[-1]))
            case "z" | "cz":
                moves.append(Flip(controls, None))
            case "cswap":
                difference = Flip(controls[2:], wires[1])
                moves += [difference, Flip(controls[:2], wires[2]), difference]
            case _:
                moves.append(Turn(leaf, wires))
    return moves, wire_of


def simplified(moves: list[Move], width: int, zero: Collection[int]) -> list[Move]:
    """The same action, up to a global phase, on any state whose `zero` wires start at zero."""
    while True:
        shorter = _cancelled(_folded(moves, WireValues(width, zero)), WireValues(width, zero))
        if cnots(shorter) >= cnots(moves):
            return shorter
        moves = shorter


def cnots(moves: list[Move]) -> int:
    """About how many two-qubit gates the moves take, before routing."""
    return sum((0, 0, 1, 3)[len(move.wires)] for move in moves)


def _folded(moves: list[Move], values: WireValues) -> Iterator[Move]:
    """Take out controls that are constant or equal. An X waits until a gate cannot absorb it."""
    owed = [False] * len(values.held)

    def settle(wires: Iterable[int]) -> Iterator[Move]:
        for wire in wires:
            if owed[wire]:
                owed[wire] = False
                yield Flip((), wire)

    for move in moves:
        kept: list[Move] = []
        if isinstance(move, Turn):
            is_zero = any(values.held[wire] ^ owed[wire] == ZERO for wire in move.wires)
            if not (is_zero and move.leaf.name in _IDLE_ON_ZERO):
                kept = [*settle(move.wires), move]
        else:
            asked = [Control(wire, negated != owed[wire]) for wire, negated in move.controls]
            if (product := values.product(asked)) != ZERO:
                needed = {values.of(each) for each in asked} - {ONE}
                controls = [_first_holder(values, each, move.target) for each in sorted(needed)]
                if move.target is not None and len(controls) < 2:
                    owed[move.target] ^= product == ONE or controls[0].negated
                    controls = [Control(each.wire) for each in controls]
                kept = [Flip(tuple(controls), move.target)] if controls else []
        for each in kept:
            values.follow(each)
        yield from kept
    yield from settle(range(len(owed)))


def _first_holder(values: WireValues, value: Value, target: int | None) -> Control:
    """Reading the original in place of a copy often leaves the copy unread."""
    return next(
        Control(wire, held != value)
        for wire, held in enumerate(values.held)
        if held | ONE == value | ONE and wire != target
    )


def _cancelled(moves: Iterable[Move], values: WireValues) -> list[Move]:
    """Two flips of a wire by one value cancel, unless a gate between them reads the wire.

    A Z between them does not stop that: it kicks its sign back onto their controls.
    """
    kept: dict[int, Move] = {}
    products: dict[int, Value] = {}
    touching: list[list[int]] = [[] for _ in values.held]

    def partner(target: int, product: Value) -> tuple[int, bool] | None:
        kicked = False
        for earlier in reversed(touching[target]):
            match kept.get(earlier):
                case None:
                    pass
                case Flip((_,), None):
                    kicked = not kicked
                case Flip(_, wire) if wire == target:
                    if products[earlier] == product:
                        return earlier, kicked
                case _:
                    break
        return None

    for place, move in enumerate(moves):
        found = None
        if isinstance(move, Flip) and move.target is not None:
            products[place] = values.product(move.controls)
            found = partner(move.target, products[place])
        values.follow(move)
        if found:
            assert isinstance(move, Flip)
            del kept[found[0]]
            if not (found[1] and move.controls):
                continue
            move = Flip(move.controls, None)
        kept[place] = move
        for wire in move.wires:
            touching[wire].append(place)
    return list(kept.values())
