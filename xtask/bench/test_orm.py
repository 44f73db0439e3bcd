"""The same isolated tests for PostgreSQL, which needs TEMPLATE set, and for stuntdb."""

import os
import uuid
from collections.abc import Iterator

import pytest
import sqlalchemy as sa
from sqlalchemy import orm

URL = sa.make_url(os.environ["DATABASE_URL"]).set(drivername="postgresql+psycopg2")
TEMPLATE = os.environ["TEMPLATE"]


class Base(orm.DeclarativeBase):
    pass


class Book(Base):
    __tablename__ = "books"
    id: orm.Mapped[int] = orm.mapped_column(sa.BigInteger, primary_key=True)
    title: orm.Mapped[str]
    author: orm.Mapped[str]
    pages: orm.Mapped[int]


@pytest.fixture(scope="session")
def owner() -> Iterator[sa.Connection]:
    with sa.create_engine(URL, isolation_level="AUTOCOMMIT").connect() as connection:
        yield connection


@pytest.fixture
def session(owner: sa.Connection) -> Iterator[orm.Session]:
    name = f"test_{uuid.uuid4().hex}"
    if TEMPLATE:
        owner.exec_driver_sql(f"create database {name} template {TEMPLATE}")
    engine = sa.create_engine(URL.set(database=name))
    with orm.Session(engine) as session:
        yield session
    engine.dispose()
    if TEMPLATE:
        owner.exec_driver_sql(f"drop database {name}")


@pytest.mark.parametrize("number", range(int(os.environ["TESTS"])))
def test_a_book_is_added_changed_and_removed(session: orm.Session, number: int) -> None:
    seeded = session.get_one(Book, 7)
    assert (seeded.title, seeded.pages) == ("Title 7", 107)

    session.add(Book(id=1000, title=f"Test {number}", author="Nobody", pages=1))
    seeded.pages = number
    session.commit()
    assert session.get_one(Book, 1000).title == f"Test {number}"
    assert seeded.pages == number

    session.delete(seeded)
    session.commit()
    assert session.get(Book, 7) is None
    assert session.scalar(sa.select(sa.func.count()).select_from(Book)) == 100
