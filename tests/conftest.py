import os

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
