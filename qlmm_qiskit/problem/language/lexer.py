"""Text to tokens, with pasted characters and every way of writing a derivative understood."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from qlmm_qiskit.problem.language.advice import NOISE
from qlmm_qiskit.problem.language.messages import ExpressionError, shown

MAX_CHARACTERS = 20_000
DECIMAL_COMMA = "Write decimals with a point, as in `1.5`, and thousands without a comma."
BRACKETS = "Group with ( ), and give each state a name of its own, such as `y1`."

# One character for one, so that columns stay those of the user's text.
_LOOKALIKES = str.maketrans(
    {
        **dict.fromkeys("−–—‐‑‒﹣", "-"),
        **dict.fromkeys("·×⋅∙•∗✕", "*"),
        **dict.fromkeys("÷∕⁄", "/"),
        **dict.fromkeys("′’‘ʹʼ´", "'"),
        **dict.fromkeys("″”“ʺ", '"'),
        **dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff", " "),
        **{chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)},
        **{"∂": "d", "ˆ": "^", "∆": "Δ", "\u2062": "*"},
    }
)
_SPELLINGS = {
    **{"**": "^", "==": "=", "&&": "and", "&": "and", "~": "not", "≠": "!="},
    **{"≤": "<=", "⩽": "<=", "≦": "<=", "≥": ">=", "⩾": ">=", "≧": ">="},
}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FRACTIONS = "¼½¾⅓⅔"
_LETTER = rf"[^\W{_RAISED}{_FRACTIONS}]"
_NAME = rf"(?!\d){_LETTER}(?:{_LETTER}|[\u0300-\u036f])*"
_ORDER = rf"(?:(?:\^|\*\*)?[1-9]|[{_RAISED}])"
_OF_TIME = r"(?:\s*\(\s*t\s*\))?"
_OVER_DT = rf"\s*/\s*d\s?t(?P<below>{_ORDER})?(?![\w.])"
_OPERAND = rf"\s*(?P<open>\(\s*)?(?P<name>{_NAME})(?P<primes>'*){_OF_TIME}(?(open)\s*\))"
_LEIBNIZ = (
    re.compile(rf"d(?P<above>{_ORDER})?{_OPERAND}{_OVER_DT}"),
    re.compile(rf"d(?P<above>{_ORDER})?{_OVER_DT}{_OPERAND}"),
)
_OF_A_FORMULA = re.compile(rf"d\s*\([^()]*\){_OVER_DT}|d\s*/\s*dt\s*\(")
_OTHER_VARIABLE = re.compile(rf"d{_ORDER}?(?P<name>{_NAME})\s*/\s*(?P<by>d{_NAME})(?=[\s²^\d]*=)")
_ITEM = r"\s*+[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?\s*+"
_NUMBERS = rf"\[(?P<numbers>{_ITEM}(?:,{_ITEM})*+)\]"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[{_FRACTIONS}])
        (?P<imaginary>[jJ](?!{_LETTER}))?
    | {_NUMBERS}
    | data\.(?P<column>{_NAME})
    | (?:(?:scipy|sp)\.)?(?P<wave>signal\.{_NAME})
    | (?P<module>(?:np|numpy|c?math|sympy|sp|(?:scipy\.)?special)\.(?={_NAME}))?
        (?P<name>{_NAME})(?P<primes>(?:\s?['"‴])*)
    | (?P<raised>[⁻⁺]?[{_RAISED}]+)
    | (?P<operator>\*\*|<=|>=|==|!=|≠|&&|//|[-+*/%^()\[\],<>=|&~√≤⩽≦≥⩾≧])""",
    re.VERBOSE,
)
_QUOTED = r"""'[^']*'|"[^"]*\""""
_TEXT = re.compile(_QUOTED)
_TEXT_ON_THE_LEFT = re.compile(rf"(?:{_QUOTED})\s*[=!≠]")
_COMMENT = re.compile(rf"([=≠]\s*(?:{_QUOTED}))|#.*")
_DOTTED = re.compile(r"(\w)([\u0307\u0308])(\d*|_\w+)")
_REMEDIES = {
    "{": "Group with ( ).",
    "'": "A prime goes straight after a state's name, as in `x'`.",
    "°": "Write an angle in degrees as `radians(30)`.",
    "!": "A condition needs <, <=, > or >=.",
    "∫": "The integral over the run is `integral(x)`.",
    ";": "Give each equation or condition a string of its own.",
    "\\": "Write plain text such as `theta` or `a/b`, not LaTeX.",
}


class Token(NamedTuple):
    kind: Literal[
        "number", "imaginary", "list", "text", "name", "builtin", "column", "operator", "end"
    ]
    text: str
    start: int
    end: int
    order: int = 0
    """How many times a name is differentiated."""


@dataclass(frozen=True)
class Names:
    """What settles whether `dx/dt` is a quotient, and whether `ṁ` is a name."""

    declared: frozenset[str] = frozenset()
    states: frozenset[str] = frozenset()


def canonical(name: str) -> str:
    """One spelling for names that look alike, such as the micro sign and mu, or x₁ and x1."""
    return unicodedata.normalize("NFKC", name.translate(_LOOKALIKES)).strip()


def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None and text not in ("and", "or", "not")


def typed_length(text: str) -> int:
    """The length that limits apply to. A list of numbers is data, and costs little to read."""
    return len(re.sub(_NUMBERS, "[]", text))


def tokenize(source: str, names: Names) -> list[Token]:
    if typed_length(source) > MAX_CHARACTERS:
        raise ExpressionError(f"this is longer than {MAX_CHARACTERS:,} characters. Shorten it.")
    text = _COMMENT.sub(
        lambda found: found[1] or " " * len(found[0]), source.translate(_LOOKALIKES)
    )
    text = text.rstrip().removesuffix(";").ljust(len(text))
    tokens: list[Token] = []
    at = 0
    while at < len(text):
        if text[at].isspace():
            at += 1
            continue
        if text.endswith("data[", 0, at):
            raise ExpressionError("a column is written `data.NAME`.", at)
        if quoted := _TEXT.match(text, at) if _is_compared(text, at, tokens) else None:
            tokens.append(Token("text", source[at + 1 : quoted.end() - 1], *quoted.span()))
        elif derivative := _leibniz(text, at, names):
            tokens.append(derivative)
        elif match := _TOKEN.match(text, at):
            tokens.extend(_tokens(match, names))
        else:
            raise ExpressionError(_stray(text, at), at)
        at = tokens[-1].end
    return [*tokens, Token("end", "", len(text), len(text))]


def _is_compared(text: str, at: int, before: list[Token]) -> bool:
    """Anywhere but beside `==` or `!=`, a quote is a prime that has gone astray."""
    return bool((before and before[-1].text in ("=", "!=")) or _TEXT_ON_THE_LEFT.match(text, at))


def _stray(text: str, at: int) -> str:
    if text[at] == "." and text[:at].endswith("random"):
        return NOISE
    remedy = _REMEDIES.get(text[at], "An expression is mathematics, never code.")
    if part := re.match(r"\.(real|imag|conj)", text[at:]):
        remedy = f"Write it as a function: `{part[1]}(x)`."
    elif text[:at].rstrip().endswith("="):
        remedy += " Text needs a quote at each end." * (text[at] in "'\"")
    elif re.match(r"\.[*/^]", text[at:]):
        remedy = f"Write `{text[at + 1]}` without the point."
    character = text[at] if text[at].isprintable() else f"U+{ord(text[at]):04X}"
    return f"`{character}` has no meaning here. {remedy}"


def _leibniz(text: str, at: int, names: Names) -> Token | None:
    match = _LEIBNIZ[0].match(text, at) or _LEIBNIZ[1].match(text, at)
    if match is None:
        if "dt" not in names.declared and _OF_A_FORMULA.match(text, at):
            raise ExpressionError(
                "only a state's own name can be differentiated. Work the derivative out, as in "
                "`m*v' + m'*v`.",
                at,
            )
        other = _OTHER_VARIABLE.match(text, at)
        if other and other["name"] in names.states and other["by"] not in names.declared:
            raise ExpressionError(
                f"derivatives are always with respect to `t`. Call `{shown(other['by'][1:])}` `t`.",
                at,
            )
        return None
    name = canonical(match["name"])
    if "dt" in names.declared and name not in names.states:
        return None
    above, below = (int(canonical(match[side] or "1")[-1]) for side in ("above", "below"))
    if above != below:
        raise ExpressionError(
            f"the orders in `{shown(match[0])}` differ. Write `d2{name}/dt2` for a second "
            f"derivative, or `(d{name}/dt)^2` for a square.",
            at,
        )
    return Token("name", name, at, match.end(), above + len(match["primes"]))


def _tokens(match: re.Match[str], names: Names) -> Iterator[Token]:
    text, span = match[0], match.span()
    if digits := match["number"]:
        digits = repr(unicodedata.numeric(digits)) if digits in _FRACTIONS else digits
        yield Token("imaginary" if match["imaginary"] else "number", digits, *span)
    elif match["numbers"]:
        yield Token("list", match["numbers"], *span)
    elif match["column"]:
        yield Token("column", canonical(match["column"]), *span)
    elif match["wave"]:
        yield Token("builtin", match["wave"], *span)
    elif match["raised"]:
        yield Token("operator", "^", *span)
        yield Token("number", canonical(text).replace("−", "-"), *span)
    elif match["operator"] or text in ("and", "or", "not"):
        yield Token("operator", _SPELLINGS.get(text, text), *span)
    else:
        name = canonical(match["name"])
        order = sum(" '\"‴".find(mark) for mark in match["primes"] if not mark.isspace())
        dotted = _DOTTED.fullmatch(unicodedata.normalize("NFD", name))
        if dotted and name not in names.declared:
            name, order = dotted[1] + dotted[3], order + (1 if dotted[2] == "\u0307" else 2)
        yield Token("builtin" if match["module"] else "name", name, *span, order)
