"""These tests need the wheel installed. tests/packages/python.rs builds it and runs them."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture
def project(pytester):
    """A user's project, with the scenario of these tests in `db`."""
    shutil.copytree(Path(__file__).with_name("db"), pytester.path / "db")
    return pytester
