"""Tables and figures say what the JSON says, and keep a user's text as text."""

import csv
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from qlmm_qiskit import compile_oracle, load, plots
from qlmm_qiskit.report.scaling import varied
from qlmm_qiskit.report.table_formats import Table, as_latex

TITLE = r"=1+a_b % & \input{x} <b>|$# é ω 電"


def rows_of(path):
    with open(path, encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture
def titled(tiny, edited):
    return edited(f'"{load(tiny).title}"', f"'{TITLE}'")


def test_the_tables_of_count(qlmm, titled):
    tables = [word for name in ("t.csv", "t.md", "t.tex") for word in ("--table", name)]
    data = qlmm("count", titled, *tables, "--json").data
    *parts, total = rows_of("t.csv")
    assert total["title"] == f"'{TITLE}"
    assert sum(int(part["toffoli"]) for part in parts) == int(total["toffoli"]) == data["toffoli"]
    assert int(total["search_calls_at_quantile"]) == data["search"]["calls_at_quantile"]
    markdown, latex = (Path(name).read_text(encoding="utf-8") for name in ("t.md", "t.tex"))
    for text in (markdown, latex, str(total)):
        for fact in (data["fingerprint"], data["version"], "2-step", "of order", "-1/2, -1/2"):
            assert fact in text
    assert r"=1+a\_b % &amp; \\input{x} &lt;b&gt;\|\$\#" in markdown
    assert r"=1+a\_b \% \& \textbackslash{}input\{x\}" in latex
    assert latex.isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdfLaTeX")
@pytest.mark.parametrize("document", ["table", "paper"])
def test_the_latex_compiles_alone_and_within_a_paper(tmp_path, document):
    text = TITLE + "".join(map(chr, [*range(0x180), *range(0x370, 0x3D0)])) + "–—‘’“”−≤≥"
    table = Table(text, [{"a": "[x]", "b": 1000}] * 2, {"a": "*", "b": "b"}, [text])
    (tmp_path / "table.tex").write_text(as_latex(table))
    paper = r"\documentclass{article}\begin{document}\input{table}\input{table}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "-no-shell-escape", document]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / f"{document}.pdf").stat().st_size > 1000


def test_a_sweep_designs_afresh_and_gives_the_cost_of_each_design(qlmm, tiny):
    words = (
        "--method",
        "euler",
        "--adders",
        "ripple",
        "--table",
        "t.csv",
        "--plot",
        "growth.svg",
        "--json",
    )
    ended = qlmm("sweep", tiny, "--tolerance", "0.25,0.01,1e-9", *words)
    coarse, fine = ended.data["rows"]
    assert (ended.status, [*ended.data["refused"]]) == (1, ["tolerance = 1e-09"])
    assert "chooses them afresh" in ended.err
    assert coarse["steps"] < fine["steps"]
    assert [int(row["toffoli"]) for row in rows_of("t.csv")] == [coarse["toffoli"], fine["toffoli"]]
    assert "Toffolis of the search" in ElementTree.parse("growth.svg").getroot().itertext()


@pytest.mark.filterwarnings("ignore:.*afresh")
def test_a_sweep_of_the_span_or_the_grid(tiny):
    problem = load(tiny)
    assert [each.model.end for each in varied(problem, "span", [0.5, 3])] == [0.5, 3]
    assert [each.model.grid.count for each in varied(problem, "count", [8, 100])] == [8, 100]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sweep"], "give one of"),
        (["sweep", "--span", "1,x"], "give numbers"),
        (["sweep", "--span", "1,-1"], "span = -1: give a positive"),
        (["sweep", "--count", "2.5"], "whole number"),
        (["sweep", "--count", "2", "--parameter", "z"], "those are: supply"),
        (["count", "--table", "t.xlsx"], "Use .csv, .md or .tex"),
        (["count", "--cycle-time", 350], "give seconds"),
        (["draw", "-o", "f.gif"], "Use .svg, .pdf or .png"),
    ],
)
def test_a_bad_request_is_refused_before_designing(qlmm, tiny, monkeypatch, words, message):
    monkeypatch.setattr("qlmm_qiskit.design.compile_oracle", None)
    ended = qlmm(*words, tiny)
    assert (ended.status, message in ended.err) == (2, True)


def test_figures_are_written_as_svg_and_pdf(qlmm, tiny):
    assert qlmm("draw", tiny, "--figure", "step", "-o", "step.svg").status == 0
    assert {"v[n] (4)", "halve"} <= {*ElementTree.parse("step.svg").getroot().itertext()}
    assert qlmm("draw", tiny, "-o", "oracle.pdf").status == 0
    assert Path("oracle.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("uncompute", ["unitary", "measure"])
def test_the_figures_add_up_to_the_counted_oracle(tiny, uncompute):
    oracle = compile_oracle(load(tiny), uncompute=uncompute)
    (axes,) = plots.oracle_diagram(oracle).axes
    toffolis = [int(label.get_text().replace(",", "")) for label in axes.get_xticklabels()]
    assert sum(toffolis) == oracle.footprint.cost.toffoli
    within, between = (each.get_data().values for each in plots.live_qubits(oracle).axes[0].patches)
    assert within.max() == oracle.circuit().num_qubits
    assert between[0] < between.max()
