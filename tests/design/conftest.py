import pytest


@pytest.fixture(autouse=True)
def _always_little_polishing(little_polishing):
    """None of these tests is about the last qubit."""
