import inspect
import re
from pathlib import Path

import pytest
import typer

import qlmm_qiskit
from qlmm_qiskit import arithmetic
from qlmm_qiskit.cli.command_table import app

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/api.md",
        "docs/arithmetic.md",
        "docs/problem-file.md",
        "docs/measurement.md",
        "docs/integrator.md",
        pytest.param("docs/estimation.md", marks=pytest.mark.slow),
    ],
)
def test_a_pages_python_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    (tmp_path / "circuits").symlink_to(ROOT / "circuits")
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / page).read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in re.finditer(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        # Blank lines keep a traceback's line numbers those of the page.
        source = "\n" * text.count("\n", 0, block.start(1)) + block[1]
        exec(compile(source, str(ROOT / page), "exec"), names)


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for name in qlmm_qiskit.__all__:
        assert getattr(qlmm_qiskit, name).__doc__
        assert re.search(rf"`{name}\b", page), name
    assert not hasattr(qlmm_qiskit, "no_such_name")


def test_every_command_and_option_is_documented():
    page = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    for name, command in typer.main.get_command(app).commands.items():
        assert f"## `{name}" in page
        for option in command.params:
            spellings = [each for each in option.opts + option.secondary_opts if each[0] == "-"]
            assert not spellings or any(f"`{each}" in page for each in spellings), spellings


def test_every_builder_is_documented_and_shows_its_arguments():
    page = (ROOT / "docs/arithmetic.md").read_text(encoding="utf-8")
    assert [name for name in arithmetic.__all__ if f"`{name}(" not in page] == []
    assert list(inspect.signature(arithmetic.Shifter).parameters) == ["bits", "amount_bits"]
