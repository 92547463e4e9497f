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
