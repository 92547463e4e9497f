import os

import pytest
from hypothesis import HealthCheck, settings

os.environ["QDK_PYTHON_TELEMETRY"] = "none"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    """Tests share solved designs with each other, and never with the user."""
    os.environ["QLMM_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def _one_process_for_each_worker(monkeypatch):
    """Where pytest already uses every core, forking would only add its cost."""
    if "PYTEST_XDIST_WORKER" in os.environ:
        monkeypatch.setattr("qlmm_qiskit.cluster.forked.usable_cpus", lambda: 1)


@pytest.fixture
def little_polishing(monkeypatch):
    """Quicker and rougher designs, of which none may be left in the cache."""
    monkeypatch.setattr("qlmm_qiskit.design.trial.neighbours._EFFORT", 0)
    monkeypatch.setenv("QLMM_CACHE_DIR", "")


@pytest.fixture
def few_methods(monkeypatch):
    """For a test of an answer and not of its cost: follow only the methods of fewest qubits."""
    from qlmm_qiskit.design.pool import design_pool

    monkeypatch.setattr(design_pool, "_AIMS", design_pool._AIMS[:1])
    monkeypatch.setenv("QLMM_CACHE_DIR", "")
