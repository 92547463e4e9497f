"""A file's bytes, as editors, word processors and spreadsheets leave them, to its text."""

import codecs
import os
import re

from qlmm_qiskit.errors import InputError

MAX_FILE_BYTES = 64 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Read as Windows-1252, other scripts give words with no plain letter, and UTF-8 gives Ã¼ for ü.
_GARBLED = r"\ufffd|[ÂÃÎÏâ][^\0-\x7fÀ-ÿ]"
_FOREIGN_NAME = re.compile(rf"{_GARBLED}|(?<![A-Za-zÀ-ÿ])[À-ÖØ-öø-ÿ]++(?![A-Za-z])")
_FOREIGN_PROSE = re.compile(rf"{_GARBLED}|[^\0-\x7f\xa0]{{4}}")


def read_text(path: str | os.PathLike[str], *, names: bool = True) -> str:
    """The text, with plain line ends. Without `names`, no word in it has to be read rightly."""
    try:
        with open(path, "rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file: {cause}. Check the path.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError("the file is larger than 64 MiB, the limit. Is it the right file?")
    return _unfenced(re.sub(r"\r+\n?", "\n", _decoded(data, names)))


def _unfenced(text: str) -> str:
    """Without the Markdown fence round it. Blank lines keep the numbers of the others."""
    opening = re.match(r"\s*+(```+|~~~+)[ \w]*+(?=\n)", text.removeprefix("\ufeff"))
    if opening:
        text = "\n" * opening[0].count("\n") + text.removeprefix("\ufeff")[opening.end() :]
    body, _, last = text.rstrip().rpartition("\n")
    return body if re.fullmatch(r"```+|~~~+", last.strip()) else text


def _decoded(data: bytes, names: bool) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError("the file is not readable text. Save it as UTF-8.") from None
        text = _western(data, error.start) if names else data.decode("cp1252", errors="replace")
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
