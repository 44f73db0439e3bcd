import pytest

from stuntdb import testing


@pytest.fixture(autouse=True)
def empty_state() -> None:
    testing.reset()
