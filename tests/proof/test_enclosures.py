"""Each enclosure holds what it stands for: checked by exact arithmetic, `act`, and the gates."""

import random
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy

from qlmm_qiskit import compile_oracle, load
from qlmm_qiskit.arithmetic import Fixed, FixedDivide, FixedFunction, FixedSquareRoot
from qlmm_qiskit.arithmetic.fixed.accumulate import Accumulate
from qlmm_qiskit.arithmetic.fixed.rows import Product, Scaled, Square
from qlmm_qiskit.arithmetic.fixed.shrink import Halve, PackedShrink
from qlmm_qiskit.proof.block_rules import RULES
from qlmm_qiskit.proof.candidate_boxes import Boxes
from qlmm_qiskit.proof.lifting import Lifted
from qlmm_qiskit.proof.register_values import ZERO, Index, Program
from qlmm_qiskit.proof.taylor_models import joined
from qlmm_qiskit.proof.taylor_series import Series
from qlmm_qiskit.verification.gate_runner import GateRunner

GOLDEN = Path(__file__).parent.parent / "golden" / "663dbbb"
x, y = sympy.symbols("x y", real=True)


@pytest.fixture(autouse=True)
def _infinities_are_meant():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize(
    "expression",
    [
        x * y - x**3,
        sympy.exp(-x * y) / (1 + x**2),
        sympy.sin(3 * x) * sympy.cos(y) + sympy.tan(x / 2),
        sympy.log(x + y) + sympy.sqrt(x) * y ** sympy.Rational(-1, 3),
        sympy.tanh(x - y) + x**y,
        abs(x - y) + sympy.Max(x, y**2),
    ],
    ids=str,
)
def test_a_series_holds_the_true_coefficients(expression):
    rng, t = np.random.default_rng(1), sympy.Symbol("t")
    first = rng.integers(400, 1400, (2, 12))
    boxes = Boxes(first, first + rng.integers(0, 40, (2, 12)))
    a, b = boxes.index(0) * 1e-3, boxes.index(1) * 1e-3
    series = Series({x: [a, b], y: [b, a * a]})
    true = sympy.lambdify(
        (x, y, t), expression.subs({x: x + y * t, y: y + x**2 * t}, simultaneous=True), "mpmath"
    )
    for corner in (boxes.first, boxes.last, boxes.middles.first):
        for box, (i, j) in enumerate(corner.T.tolist()):
            with mpmath.workdps(40):
                point = mpmath.mpf(i) / 1000, mpmath.mpf(j) / 1000
                coefficients = mpmath.taylor(lambda at, point=point: true(*point, at), 0, 3)
            for k, coefficient in enumerate(coefficients):
                low, high = series(expression, k).bounds
                assert low[box] <= coefficient <= high[box]
    assert np.median(series(expression).remainder) < 1e-5


def _random_sum(rng):
    a, b = (Fixed(rng.randint(2, 7), rng.randint(-4, 0), rng.random() < 0.6) for _ in "ab")
    choices = [Scaled("a", rng.uniform(-3, 3)), Scaled("b", rng.uniform(-1, 1))]
    choices += [kind(*names, rng.randint(-2, 1), rng.random() < 0.5) for kind, names in
                ((Product, "ab"), (Product, "bb"), (Square, "a"))]  # fmt: skip
    target, terms = Fixed(22, rng.randint(-6, 2)), tuple(rng.sample(choices, rng.randint(1, 4)))
    block = Accumulate(target, (("a", a), ("b", b)), terms, rng.random(), cut=rng.randint(0, 2))
    return block, {"a": a, "b": b}


A, B, WIDE = Fixed(8, -4), Fixed(5, -1, signed=False), Fixed(14, -6)
BLOCKS = [
    *(_random_sum(random.Random(seed)) for seed in range(40)),
    (Halve(8, 2), {"target": A}),
    (PackedShrink(8, Fraction(15, 16), 6), {"target": A}),
    (FixedDivide(A, B, WIDE), {"a": A, "b": B}),
    (FixedDivide(B, A, Fixed(9, 4)), {"a": B, "b": A}),
    (FixedSquareRoot(A, Fixed(8, -5, signed=False)), {"a": A}),
    (FixedFunction("tanh", A, WIDE), {"a": A}),
    (FixedFunction("exp", A, WIDE, domain=(-3.0, 2.0)), {"a": A}),
    (FixedFunction("sin", B, WIDE, scale=np.pi / 8), {"a": B}),
    (FixedFunction("log", Fixed(12, -4), WIDE, domain=(0.1, 120.0)), {"a": Fixed(12, -4)}),
]


@pytest.mark.parametrize(("block", "operands"), BLOCKS, ids=lambda each: getattr(each, "kind", ""))
def test_a_rule_holds_what_its_block_gives(block, operands):
    program, rng = Program(), np.random.default_rng(2)
    ports = {name: [ZERO] * bits for name, bits in block.ports.items()}
    for place, (name, each) in enumerate(operands.items()):
        ports[name] = program.written(program.add(Index((), place)), each.bits)
    result = program.read(RULES[type(block)](block, program, ports)["target"], signed=True)
    words = np.array([rng.integers(1, 1 << each.bits, 400) for each in operands.values()])
    low, high = program.enclose(Boxes(words, words), [result])[result].bounds
    given = [
        dict.fromkeys(ports, 0) | dict(zip(operands, w, strict=True)) for w in words.T.tolist()
    ]
    true = np.array([Fixed(block.ports["target"]).integer(block.act(g)["target"]) for g in given])
    assert ((low <= true) & (true <= high)).all()
    assert np.quantile(high - low, 0.2) < 40


@pytest.mark.parametrize(
    "name",
    [
        *("packed", "negative_factor", "rk4", "large_grid", "jumps_guarded"),
        *("pebbled_sums", "log_grid", "qft", "event", "tiny"),
    ],
)
def test_the_gates_stay_within_their_enclosures(name):
    oracle = compile_oracle(load(GOLDEN / f"{name}.toml"))
    grid, states = oracle.problem.model.grid, oracle.problem.model.states
    indices, runner = grid.sample(32), GateRunner(oracle, None)
    seen = runner.observe(indices)
    held, marked = runner.trajectories(seen.run, len(indices)), np.isin(indices, seen.feasible)
    watched = tuple(replace(state, accuracy=1.0) for state in states)
    oracle.problem.model = replace(oracle.problem.model, states=watched)
    gates, positions, last = Lifted(oracle), grid.positions(indices), Boxes.whole(grid).last
    outputs = [gates.marked, *(node for own in gates.states.values() for node in own.values())]
    for width in (1, 0):
        found = gates.program.enclose(
            Boxes(positions, np.minimum(positions + width, last)), outputs
        )
        surely, possibly = found[gates.marked]
        assert (surely <= marked).all()
        assert (marked <= possibly).all()
        for state, own in gates.states.items():
            low, high = joined(found[own[step]] for step in sorted(own)).bounds
            assert ((low <= held[:, state]) & (held[:, state] <= high)).all()
    assert (surely == possibly).mean() > 0.5
