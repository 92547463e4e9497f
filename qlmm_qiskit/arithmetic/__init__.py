"""Reversible arithmetic. Each builder is a Qiskit gate, and `.circuit()` gives it as a circuit."""

from qlmm_qiskit.arithmetic.clean import WithoutScratch
from qlmm_qiskit.arithmetic.fixed.accumulate import (
    FixedAdd,
    FixedMultiply,
    FixedSquare,
    MultiplyAccumulate,
)
from qlmm_qiskit.arithmetic.fixed.divide import FixedDivide, FixedSquareRoot
from qlmm_qiskit.arithmetic.fixed.fixed_compare import FixedLessThan
from qlmm_qiskit.arithmetic.fixed.fixed_format import Fixed
from qlmm_qiskit.arithmetic.fixed.function import FixedFunction
from qlmm_qiskit.arithmetic.floating.convert import FixedToFloat, FloatToFixed
from qlmm_qiskit.arithmetic.floating.float_add import FloatAdd, FloatLessThan
from qlmm_qiskit.arithmetic.floating.float_format import Float
from qlmm_qiskit.arithmetic.floating.float_multiply import FloatMultiply, FloatScale
from qlmm_qiskit.arithmetic.floating.in_place import InPlaceFloatAdd
from qlmm_qiskit.arithmetic.integer.add import Add, Subtract
from qlmm_qiskit.arithmetic.integer.compare import Equals, LessThan, LessThanConstant
from qlmm_qiskit.arithmetic.integer.constant_add import AddConstant, Increment
from qlmm_qiskit.arithmetic.integer.lookup import Lookup
from qlmm_qiskit.arithmetic.integer.multiply import Multiply
from qlmm_qiskit.arithmetic.integer.shift import NonNegativeShifter, Shifter

__all__ = [
    "Add",
    "AddConstant",
    "Equals",
    "Fixed",
    "FixedAdd",
    "FixedDivide",
    "FixedFunction",
    "FixedLessThan",
    "FixedMultiply",
    "FixedSquare",
    "FixedSquareRoot",
    "FixedToFloat",
    "Float",
    "FloatAdd",
    "FloatLessThan",
    "FloatMultiply",
    "FloatScale",
    "FloatToFixed",
    "InPlaceFloatAdd",
    "Increment",
    "LessThan",
    "LessThanConstant",
    "Lookup",
    "Multiply",
    "MultiplyAccumulate",
    "NonNegativeShifter",
    "Shifter",
    "Subtract",
    "WithoutScratch",
]
