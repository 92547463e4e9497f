"""A problem file's bytes, as editors and word processors leave them, to its tables."""

import codecs
import os
import re
import tomllib
from typing import Any

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language.messages import shown
from qlmm_qiskit.problem.language.parser import DECIMAL_COMMA

MAX_FILE_BYTES = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLANKS = "\u00a0\u2002\u2003\u2007\u2009\u202f\u3000"
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff\x1a"
_PASTED = str.maketrans(
    dict.fromkeys("−–—‐‑", "-") | dict.fromkeys(_BLANKS, " ") | dict.fromkeys(_INVISIBLE, "")
)
# Read as Windows-1252, other scripts give words with no plain letter, and UTF-8 gives Ã¼ for ü.
_GARBLED = r"\ufffd|[ÂÃÎÏâ][^\0-\x7fÀ-ÿ]"
_FOREIGN_NAME = re.compile(rf"{_GARBLED}|(?<![A-Za-zÀ-ÿ])[À-ÖØ-öø-ÿ]++(?![A-Za-z])")
_FOREIGN_PROSE = re.compile(rf"{_GARBLED}|[^\0-\x7f\xa0]{{4}}")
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
    try:
        with open(path, "rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file: {cause}. Check the path.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError("the file is larger than 1 MiB, the limit. Is it the problem file?")
    text = _PIECE.sub(_repaired, re.sub(r"\r+\n?", "\n", _decoded(data)))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), text)) from None
    except (RecursionError, ValueError):
        raise InputError("a value nests too deeply or has too many digits. Shorten it.") from None


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError("the file is not readable text. Save it as UTF-8.") from None
        text = _western(data, error.start)
    if "\0" in text:
        raise InputError("the file is not text. Save it as plain text in UTF-8.")
    return text


def _western(data: bytes, first_fault: int) -> str:
    """Read Windows-1252, unless the text shows that it is in another code page."""
    text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        return text
    for number, line in enumerate(text.split("\n"), 1):
        foreign = _FOREIGN_PROSE if line.lstrip().startswith("title") else _FOREIGN_NAME
        if foreign.search(line.partition("#")[0]):
            raise InputError(
                f"line {number}: the file is not UTF-8 (byte 0x{data[first_fault]:02X}), and its "
                "code page cannot be told. Save it as UTF-8."
            )
    return text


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
