"""A tape in machine code, against NumPy."""

import numpy as np
import sympy

from qlmm_qiskit.tape.compiled_tape import CompiledTape
from qlmm_qiskit.tape.evaluator import Tape
from qlmm_qiskit.tape.instructions import COMPILED, run_tape

x, y = sympy.symbols("x y", real=True)


def test_it_gives_the_interpreters_bits_and_passes_on_what_is_undefined():
    inner = x * y + 3 * x / (y - 2)
    formulas = [
        sympy.sin(inner) * inner + sympy.sqrt(x + y) - abs(x - y),
        sympy.Max(sympy.sqrt(x) - 1, inner) * sympy.Min(y * y, sympy.sqrt(y) + x),
    ]
    tape, points = Tape(formulas, [x, y]), np.random.default_rng(0).uniform(-1, 3, (2, 64))
    compiled, registers = CompiledTape(tape, 64), tape.registers(64)
    registers[:2] = points
    run_tape(compiled.code, registers)
    assert (compiled.code[:, 0] == COMPILED).sum() > 1
    np.testing.assert_array_equal(registers[tape.outputs], tape(*points))
    with np.errstate(invalid="ignore"):
        expected = np.array(sympy.lambdify([x, y], formulas, "numpy")(*points))
    assert np.isnan(expected).any(axis=1).all()
    np.testing.assert_allclose(registers[tape.outputs], expected, rtol=1e-12)
