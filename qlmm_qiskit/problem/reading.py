"""A problem file's text, as editors and word processors leave them, to its tables."""

import os
import re
import tomllib
from typing import Any

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.decoding import read_text
from qlmm_qiskit.problem.language.advice import SPELLINGS
from qlmm_qiskit.problem.language.lexer import DECIMAL_COMMA
from qlmm_qiskit.problem.language.messages import shown

_BLANKS = "\u00a0\u2002\u2003\u2007\u2009\u202f\u3000"
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff\x1a"
_PASTED = str.maketrans(
    dict.fromkeys("−–—‐‑", "-") | dict.fromkeys(_BLANKS, " ") | dict.fromkeys(_INVISIBLE, "")
)
# Strings and comments are matched only so that nothing inside them is taken for a slip.
_PIECE = re.compile(
    rf"""(?P<lead>(?:^|(?<=[{{,.]))[ \t{_BLANKS}]{{0,40}})
        (?P<key>[^\W\d][\w'′’″\u0300-\u036f]{{0,80}})(?=[ \t{_BLANKS}]{{0,40}}=)
    | \"\"\"[\s\S]*?(?:\"{{3,5}}|\Z) | '''[\s\S]*?(?:'{{3,5}}|\Z)
    | "(?:[^"\\\n]|\\.)*+"? | '[^'\n]*+'? | \#.*
    | [“„](?P<curly>[^„“”"\n]*+)[”“]
    | (?P<commas>\[[ ]*-?\d+(?:,\d+)?(?:,[ ]+-?\d+(?:,\d+)?)++[ ]*\])
    | (?P<dotted>(?:\.[ \t]*(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*){{20}})
    | (?P<pasted>[−–—‐‑{_BLANKS}{_INVISIBLE}])""",
    re.VERBOSE | re.MULTILINE,
)


def read_tables(path: str | os.PathLike[str]) -> dict[str, Any]:
    text = _PIECE.sub(_repaired, read_text(path))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), text)) from None
    except (RecursionError, ValueError):
        raise InputError("a value nests too deeply or has too many digits. Shorten it.") from None


def _repaired(match: re.Match[str]) -> str:
    """Mend what TOML forbids but has one meaning, such as a bare key `x'` or a pasted minus."""
    if match["key"]:
        bare = re.fullmatch(r"[A-Za-z0-9_]+", match["key"])
        return match["lead"].translate(_PASTED) + (match["key"] if bare else f'"{match["key"]}"')
    if match["curly"] is not None:
        return f'"{match["curly"]}"'
    if match["dotted"] or (match["commas"] and re.search(r"\d,\d", match[0])):
        line = match.string.count("\n", 0, match.start()) + 1
        if match["dotted"]:
            raise InputError(f"line {line}: this key nests too deeply. Shorten it.")
        raise InputError(
            f"line {line}: the commas in `{shown(match[0])}` are ambiguous. {DECIMAL_COMMA} "
            "Between values, put a space after every comma."
        )
    return match[0].translate(_PASTED) if match["pasted"] else match[0]


def _explained(message: str, text: str) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", message, re.DOTALL)
    if found is None:
        return f"not valid TOML: {shown(message, 120)}. Close every quote and bracket."
    cause, line, column = found[1], text.split("\n")[int(found[2]) - 1], int(found[3])
    if re.match(r"\d,\d", line[max(column - 2, 0) :]) or re.search(r"= *-?\d+,\d", line[:500]):
        remedy = DECIMAL_COMMA
    elif grid := re.search(r"\b(linspace|logspace|geomspace|arange|range)\(", line[:500]):
        remedy = SPELLINGS[grid[1]]
    elif re.search(r"= *[-+\d. ]+j\b", line[:500]):
        remedy = 'Put a complex number in double quotes: z = "1 + 2j".'
    elif "overwrite" in cause or "twice" in cause:
        remedy = "Give each key and each table once."
    elif "\\" in line:
        remedy = "Leave out the backslash; equations are plain text, not LaTeX."
    elif "array" in cause:
        remedy = "Put each equation or expression in double quotes, and commas between them."
    elif re.search(r"(?<!\d)\.\d|\d\.(?!\d)", line[max(column - 2, 0) : column + 1]):
        remedy = "A number needs a digit on both sides of its point, as in 0.5."
    else:
        remedy = 'Write `key = value`, with any text or expression in double quotes: w = "2*pi".'
    return (
        f"line {found[2]}, column {column}: not valid TOML: {shown(cause, 120)}. {remedy}\n"
        f"    {shown(line, 90)}"
    )
