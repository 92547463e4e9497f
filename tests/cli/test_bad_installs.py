"""Installs that cannot write, or are broken, each in a process of its own."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qlmm_qiskit
from qlmm_qiskit import jit
from qlmm_qiskit.cli import search_command


def python(*words, env, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.run([sys.executable, *map(str, words)], env=os.environ | env, **options)


@pytest.mark.slow
def test_an_install_with_nowhere_to_write_still_reports(tmp_path, tiny, monkeypatch):
    """A file in the place of each folder stops every write, even root's."""
    package, wall = tmp_path / "install" / "qlmm_qiskit", tmp_path / "wall"
    shutil.copytree(
        Path(qlmm_qiskit.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    for path in [wall, *{source.with_name("__pycache__") for source in package.rglob("*.py")}]:
        path.touch()
    for name in ("QLMM_CACHE_DIR", "NUMBA_CACHE_DIR", "MPLCONFIGDIR"):
        monkeypatch.delenv(name, raising=False)
    env = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"), str(wall))
    # Numba's optimiser only costs time here.
    env |= {"PYTHONPATH": str(package.parent), "NUMBA_OPT": "0"}
    # A design that has to be solved would be cached.
    problem = tmp_path / "open.toml"
    problem.write_text(tiny.read_text(encoding="utf-8").partition("[design]")[0], encoding="utf-8")
    before = set(tmp_path.rglob("*"))
    words = ("report", problem, "-o", "out.html", "--no-front", "--json")
    ended = python("-m", "qlmm_qiskit", *words, env=env, cwd=package.parent)
    assert ended.returncode == 0, ended.stderr
    assert json.loads(ended.stdout)
    assert set(tmp_path.rglob("*")) - before == {package.parent / "out.html"}


def test_a_damaged_or_full_kernel_cache_only_costs_time(tmp_path, monkeypatch):
    def compiled():
        return jit.njit()(double)

    def double(x):
        return 2 * x

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert compiled()(2) == 4
    for entry in tmp_path.rglob("*.nb?"):
        entry.write_bytes(b"")
    assert compiled()(3) == 6
    mended = compiled()
    assert (mended(4), sum(mended.stats.cache_hits.values())) == (8, 1)
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full)
    assert compiled()(2.5) == 5


@pytest.mark.parametrize("library", ["typer", "sympy"])
def test_a_dependency_that_fails_at_import_gives_status_3_and_json(library, tiny, tmp_path):
    (tmp_path / f"{library}.py").write_text("raise RuntimeError('built for another Python')")
    env = {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path]), "QLMM_TRACEBACK": ""}
    ended = python("-m", "qlmm_qiskit", "verify", tiny, "--json", env=env)
    assert ended.returncode == 3
    assert "RuntimeError: built for another Python" in json.loads(ended.stdout)["error"]
    assert "Traceback" not in ended.stderr


@pytest.mark.parametrize(
    "error", [KeyError("k"), EOFError(), SystemExit(1), BaseException("panic")]
)
def test_an_unexpected_error_is_never_taken_for_a_verdict(qlmm, tiny, error, monkeypatch):
    def fail(problem):
        raise error

    monkeypatch.setattr(search_command, "compiled", fail)
    ended = qlmm("search", tiny, "--json")
    assert (ended.status, ended.data["ok"]) == (3, False)
    assert type(error).__name__ in ended.data["error"]
    monkeypatch.setenv("QLMM_TRACEBACK", "1")
    assert "in fail" in qlmm("search", tiny).err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_result_that_cannot_be_written_gives_status_2():
    with open("/dev/full", "w") as full:
        ended = python("-m", "qlmm_qiskit", "example", env={}, stdout=full)
    assert (ended.returncode, "No space left" in ended.stderr) == (2, True)
