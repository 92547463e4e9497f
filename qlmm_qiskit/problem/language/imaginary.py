"""What stands for complex values until it is known which states are complex."""

import sympy

# A symbol like any other, so that SymPy's own rules for `I` never rewrite a tree.
UNIT = sympy.Symbol("1j", real=True)


class RealPart(sympy.Function):
    nargs = 1


class ImaginaryPart(sympy.Function):
    nargs = 1


class Conjugate(sympy.Function):
    nargs = 1
