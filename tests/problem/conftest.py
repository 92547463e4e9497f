import pytest


def pytest_collection_modifyitems(items):
    """Most small problems here leave something unread; `test_cautions` covers the warnings."""
    for item in items:
        if "problem" in item.path.parts[-2:] and item.path.stem != "test_cautions":
            item.add_marker(pytest.mark.filterwarnings("ignore:.*(no equation, |nothing reads it)"))
