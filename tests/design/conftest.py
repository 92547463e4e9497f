import pytest

from qlmm_qiskit.design.trial import neighbours


@pytest.fixture(autouse=True)
def _little_polishing(monkeypatch):
    """These tests are not about the last qubit, and must leave no such design in the cache."""
    monkeypatch.setattr(neighbours, "_EFFORT", 0)
    monkeypatch.setenv("QLMM_CACHE_DIR", "")
