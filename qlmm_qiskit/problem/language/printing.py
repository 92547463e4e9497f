"""SymPy to the text language, so that one reader checks every way of stating a problem."""

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from qlmm_qiskit.problem.language import algebra, functions
from qlmm_qiskit.problem.language.imaginary import UNIT
from qlmm_qiskit.problem.language.lexer import is_name
from qlmm_qiskit.problem.language.messages import ExpressionError, shown
from qlmm_qiskit.problem.model import Where
from qlmm_qiskit.problem.tabulated import Interp

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_IN_NUMPY = {
    **{name: f"arc{name[1:]}" for name in ("atan", "asin", "acos", "atan2")},
    **{"RealPart": "real", "ImaginaryPart": "imag", "Conjugate": "conj"},
}


def to_text(expression: sympy.Basic) -> str:
    try:
        return _printed(algebra.within_limits(expression))[0]
    except RecursionError:
        raise ExpressionError("the expression nests too deeply. Simplify the model.") from None


def _at_least(level: int, node: sympy.Basic) -> str:
    text, own = _printed(node)
    return text if own >= level else f"({text})"


def _call(name: str, *arguments: sympy.Basic) -> tuple[str, int]:
    return f"{name}({', '.join(_printed(argument)[0] for argument in arguments)})", _ATOM


def _printed(node: sympy.Basic) -> tuple[str, int]:
    """The text, and how tightly it binds."""
    if node.is_Atom:
        return _atom(node)
    if isinstance(node, AppliedUndef | sympy.Derivative | sympy.Subs):
        return _variable(node)
    if node.is_Add:
        first, *rest = (_at_least(_PRODUCT, term) for term in node.args)
        return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in rest), _SUM
    if node.is_Mul:
        return _product(node.args), _PRODUCT
    if node.is_Pow:
        if node.exp == sympy.S.Half:
            return _call("sqrt", node.base)
        return f"{_at_least(_ATOM, node.base)}^{_at_least(_ATOM, node.exp)}", _POWER
    if isinstance(node, Relational) and node.rel_op != "!=":
        operator = node.rel_op.replace("==", "=")
        return f"{_printed(node.lhs)[0]} {operator} {_printed(node.rhs)[0]}", _SUM
    if isinstance(node, sympy.And | sympy.Or):
        word = " and " if isinstance(node, sympy.And) else " or "
        return word.join(_at_least(_ATOM, part) for part in node.args), _SUM
    if isinstance(node, sympy.Not):
        return f"not {_at_least(_ATOM, node.args[0])}", _SUM
    if isinstance(node, sympy.ITE):
        return _printed(node.to_nnf())
    if isinstance(node, Where):
        return _call("where", sympy.Gt(node.args[0], 0, evaluate=False), *node.args[1:])
    if isinstance(node, sympy.Piecewise):
        *cases, (last, always) = node.args
        if always != sympy.true:
            raise ExpressionError("a Piecewise has gaps. End it with `(value, True)`.")
        opened = "".join(f"where({_printed(c)[0]}, {_printed(v)[0]}, " for v, c in cases)
        return opened + _printed(last)[0] + ")" * len(cases), _ATOM
    return _function(node)


def _function(node: sympy.Basic) -> tuple[str, int]:
    name = type(node).__name__
    if isinstance(node, Interp):
        x = _printed(node.args[0])[0]
        return f"np.interp({x}, {list(node.knots)}, {list(node.values)})", _ATOM
    if name == "UnevaluatedExpr":
        return _printed(node.args[0])
    if name == "sinc":
        return f"{_call('sin', *node.args)[0]}/{_at_least(_ATOM, node.args[0])}", _PRODUCT
    if name == "Integral":
        if [tuple(map(str, limits)) for limits in node.limits] != [("t",)]:
            raise ExpressionError("an integral covers the whole run. Write `Integral(x, t)`.")
        return _call("integral", node.function)
    name = functions.ALIASES.get(name, name)
    if name in functions.RESERVED:
        return _call(name, *node.args)
    if name in functions.FUNCTIONS or name in _IN_NUMPY:
        # The prefix keeps it apart from a name of the user's.
        return _call(f"np.{_IN_NUMPY.get(name, name)}", *node.args)
    raise ExpressionError(
        f"SymPy's `{name}` is not supported. Rewrite it with {functions.MAIN_FUNCTIONS}."
    )


def _product(factors: tuple[sympy.Expr, ...]) -> str:
    sign, above, below = "", [], []
    for factor in factors:
        if factor.is_Number and factor.is_negative:
            sign, factor = "" if sign else "-", -factor
        if factor.is_Pow and factor.exp == -1:
            below.append(_at_least(_POWER, factor.base))
        elif factor != 1:
            above.append(_at_least(_POWER, factor))
    return sign + "/".join(["*".join(above) or "1", *below])


def _atom(node: sympy.Basic) -> tuple[str, int]:
    if node.is_Symbol:
        if node != UNIT and not is_name(node.name.removeprefix("data.").rstrip("'")):
            raise ExpressionError(f"`{shown(node.name)}` is no name. Use letters, digits and _.")
        return node.name, _ATOM
    if node is sympy.I:
        return UNIT.name, _ATOM
    if node is sympy.pi:
        # The prefix keeps it apart from a symbol of the user's called pi.
        return "math.pi", _ATOM
    if node in (sympy.true, sympy.false):
        raise ExpressionError(f"SymPy has already reduced this to {node}. Check its two sides.")
    if not (node.is_number and node.is_real):
        raise ExpressionError(f"`{shown(node)}` is not a finite number. Remove it.")
    if node.is_Rational and max(abs(node.p), node.q) < 2**53:
        return str(node), _ATOM if node.is_Integer and node >= 0 else _PRODUCT
    algebra.number(float(node))
    return repr(float(node)), _ATOM if node >= 0 else _PRODUCT


def _variable(node: sympy.Expr) -> tuple[str, int]:
    """`x(t)` and its derivatives, and `x(0)` as `dsolve` takes it for an initial value."""
    if isinstance(node, sympy.Subs):
        return _call(_printed(node.expr)[0], *node.point)
    if isinstance(node, sympy.Derivative):
        if any(str(variable) != "t" for variable, _ in node.variable_count):
            raise ExpressionError("derivatives must be with respect to a symbol named `t`.")
        if isinstance(node.expr, AppliedUndef | sympy.Symbol):
            return _printed(node.expr)[0] + "'" * min(int(node.derivative_count), 99), _ATOM
        if (worked := node.doit()) == node:
            raise ExpressionError(f"SymPy cannot work out `{shown(node)}`. Write it out.")
        return _printed(worked)
    name, _ = _atom(sympy.Symbol(node.name))
    return (
        (name, _ATOM)
        if [str(a) for a in node.args] == ["t"] and name != "peak"
        else _call(name, *node.args)
    )
