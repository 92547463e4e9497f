"""Render a figure so that it repeats exactly, whatever style the user's Matplotlib has."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.files import atomic_writer

# The viewer sets an SVG's text, so any script shows. Journals refuse a PDF's Type 3 fonts.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "qlmm", "pdf.fonttype": 42}
_LEFT_OUT = {"svg": ["Creator", "Date", "Format", "Type"], "pdf": ["CreationDate"], "png": []}


def rendered(plot: Callable[[], Figure], format: str = "svg") -> bytes:
    image = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        if format == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        plot().savefig(image, format=format, dpi=150, metadata=dict.fromkeys(_LEFT_OUT[format]))
    return image.getvalue()


def check_suffix(path: Path) -> None:
    if path.suffix.lower()[1:] not in _LEFT_OUT:
        raise InputError(f"{path}: a figure's suffix gives its format. Use .svg, .pdf or .png.")


def save(plot: Callable[[], Figure], path: Path) -> None:
    check_suffix(path)
    with atomic_writer(path) as stream:
        stream.write(rendered(plot, path.suffix.lower()[1:]))
