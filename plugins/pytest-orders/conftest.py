import os
import uuid
from collections.abc import Iterator

import psycopg
import pytest
from psycopg.conninfo import make_conninfo


@pytest.fixture
def url() -> str:
    """A name that nobody has used is a private database."""
    return make_conninfo(os.environ["DATABASE_URL"], dbname=f"test_{uuid.uuid4().hex}")


@pytest.fixture
def db(url: str) -> Iterator[psycopg.Connection]:
    """Steers that database, and fails the test if a statement or a stub was left over."""
    with psycopg.connect(url, autocommit=True) as connection:
        yield connection
        connection.execute("call stuntdb.verify()")
