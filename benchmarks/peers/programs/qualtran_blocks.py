"""Qualtran's arithmetic, counted by Qualtran and checked through its decompositions."""

import json
import random
import sys
from collections.abc import Callable, Iterator
from typing import Any

from qualtran import DecomposeNotImplementedError, DecomposeTypeError, QUInt
from qualtran.bloqs import arithmetic
from qualtran.bloqs.arithmetic.comparison import LinearDepthGreaterThan
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value

Check = Callable[[Any, int, int], bool]


def _cases(bits: int, bound: int) -> Iterator[tuple[str, Any, Check | None]]:
    size, word = 1 << bits, QUInt(bits)
    yield "add", arithmetic.Add(word), lambda run, a, b: run(a=a, b=b) == (a, (a + b) % size)
    yield (
        "compare",
        LinearDepthGreaterThan(bits, signed=False),
        lambda run, a, b: run(a=a, b=b, target=0) == (a, b, a > b),
    )
    yield (
        "compare with a constant",
        arithmetic.LessThanConstant(bits, bound),
        lambda run, a, b: run(x=a, target=0) == (a, a < bound),
    )
    yield "multiply", arithmetic.Product(bits, bits), None
    yield "truncated multiply", arithmetic.MultiplyTwoReals(bits), None


def _row(operation: str, bits: int, bloq: Any, check: Check | None) -> dict[str, Any]:
    try:
        gates = bloq.decompose_bloq().flatten()
    except (DecomposeNotImplementedError, DecomposeTypeError):
        gates = None
    if gates and check:
        rng = random.Random(0)
        pairs = [(rng.getrandbits(bits), rng.getrandbits(bits)) for _ in range(8)]
        if not all(check(gates.call_classically, a, b) for a, b in pairs):
            return {"operation": operation, "bits": bits, "not measured": "wrong result"}
    cost = get_cost_value(bloq, QECGatesCost())
    kept = int(cost.toffoli + cost.cswap + cost.and_bloq)
    row = {"operation": operation, "bits": bits, "block": type(bloq).__name__}
    if gates is None:
        # A formula says nothing of work qubits, nor of what erasing its ANDs would take.
        return row | {"with measurement": kept, "checked": "a formula with no gates"}
    return row | {
        "qubits": int(get_cost_value(bloq, QubitCount())),
        "Toffolis": kept + int(cost.measurement),
        "with measurement": kept,
        "rotations": int(cost.t + cost.rotation),
        "checked": check is not None,
    }


if __name__ == "__main__":
    rows = [
        _row(operation, bits, bloq, check)
        for bits, bound in json.load(sys.stdin)
        for operation, bloq, check in _cases(bits, bound)
    ]
    print(json.dumps(rows))
