import json
from pathlib import Path
from typing import NamedTuple

import pytest

from qlmm_qiskit.cli import main

CIRCUITS = Path(__file__).parents[2] / "circuits"


class Ended(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def data(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def qlmm(capfd, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        return Ended(main([str(word) for word in words]), *capfd.readouterr())

    return call


@pytest.fixture
def circuits():
    return CIRCUITS


@pytest.fixture
def tiny():
    return CIRCUITS / "tiny.toml"


@pytest.fixture
def edited(tiny, tmp_path):
    """A copy of the tiny problem, with each old text replaced by the new one after it."""

    def edit(*changes):
        text = tiny.read_text(encoding="utf-8")
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        path = tmp_path / "edited.toml"
        path.write_text(text, encoding="utf-8")
        return path

    return edit


@pytest.fixture
def overflowing(edited):
    return edited("resolution = 0.25", "resolution = 0.0625")
