"""A table as CSV, Markdown or LaTeX, in each of which a user's text stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.files import write_text

Cell = str | int | float
Row = Mapping[str, Cell]


@dataclass(frozen=True)
class Table:
    """CSV has every key of every row. The others show some as columns, and add the notes."""

    title: str
    rows: Sequence[Row]
    headings: Mapping[str, str]
    """By key, for the columns that are shown."""
    notes: Sequence[str]

    def cells(self) -> list[list[str]]:
        """The headings, and then each row."""
        body = [[_shown(row[key]) for key in self.headings] for row in self.rows]
        return [[*self.headings.values()], *body]

    def is_numeric(self) -> list[bool]:
        return [not isinstance(self.rows[0][key], str) for key in self.headings]


def _shown(cell: Cell) -> str:
    return (
        f"{cell:,}" if isinstance(cell, int) else cell if isinstance(cell, str) else f"{cell:.6g}"
    )


def _one_line(text: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def as_csv(table: Table) -> str:
    def inert(cell: Cell) -> Cell:
        """A spreadsheet runs a cell that starts like a formula, unless an apostrophe leads."""
        if not isinstance(cell, str):
            return cell
        return re.sub(r"^(?=[=+\-@])", "'", _one_line(cell))

    text, rows = io.StringIO(), [{"title": table.title, **row} for row in table.rows]
    # Quoted, so that a spreadsheet which splits at semicolons finds no formula within a cell.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([[*rows[0]], *(map(inert, row.values()) for row in rows)])
    return text.getvalue()


def _markdown(text: str) -> str:
    text = re.sub(r"([\\`*_\[\]|#~$])", r"\\\1", _one_line(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_markdown(table: Table) -> str:
    headings, *body = ([_markdown(cell) for cell in row] for row in table.cells())
    sides = ["---:" if numeric else "---" for numeric in table.is_numeric()]
    grid = [f"| {' | '.join(row)} |" for row in (headings, sides, *body)]
    notes = [f"- {_markdown(note)}" for note in table.notes]
    return "\n".join([f"**{_markdown(table.title)}**", "", *grid, "", *notes, ""])


_TEX = {each: f"\\{each}" for each in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "[": "{[}",
    "`": r"\`{}",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "ł": r"\l{}",
    "°": r"$^\circ$",
    "²": "$^2$",
    "³": "$^3$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "µ": r"$\mu$",
}
_TEX |= {
    letter: f"$\\{name}$"
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
    for spelt in [unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")]
    for name in [spelt.capitalize() if letter.isupper() else spelt.lower()]
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030b\u030c\u0327", "`'^~\"rHvc", strict=True)
)


def _tex_character(character: str) -> str:
    """What pdfLaTeX has no glyph for is given by its code point."""
    if character in _TEX or character.isascii():
        return _TEX.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}]"


def _tex(text: str) -> str:
    return "".join(map(_tex_character, unicodedata.normalize("NFC", _one_line(text))))


def _tex_rows(rows: Iterable[Sequence[str]]) -> list[str]:
    return [" & ".join(map(_tex, row)) + r" \\" for row in rows]


def as_latex(table: Table) -> str:
    """It needs no package, and compiles both alone and as the `\\input` of a document."""
    headings, *body = table.cells()
    sides = "".join("r" if numeric else "l" for numeric in table.is_numeric())
    lines = [
        r"\expandafter\ifx\csname @nodocument\endcsname\relax\def\qlmmend{}\else",
        r"\documentclass{article}\begin{document}\def\qlmmend{\end{document}}\fi",
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{_tex(table.title)}}}",
        rf"\begin{{tabular}}{{{sides}}}",
        *(r"\hline", *_tex_rows([headings]), r"\hline", *_tex_rows(body), r"\hline"),
        r"\end{tabular}",
        r"\par\smallskip\raggedright\scriptsize",
        *(rf"{_tex(note)}\par" for note in table.notes),
        r"\end{table}",
        r"\qlmmend",
    ]
    return "\n".join([*lines, ""])


_WRITERS: dict[str, Callable[[Table], str]] = {".csv": as_csv, ".md": as_markdown, ".tex": as_latex}


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: a table's suffix gives its format. Use .csv, .md or .tex.")


def write_table(table: Table, path: Path) -> None:
    check_suffix(path)
    write_text(path, _WRITERS[path.suffix.lower()](table))
