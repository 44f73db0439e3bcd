"""Learns a schema from the database, then works on it with the classes made from it."""

import uuid
from datetime import UTC, datetime
from decimal import Decimal

from sqlalchemy import create_engine, func, inspect, select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.ext.automap import automap_base
from sqlalchemy.orm import Session
from sqlalchemy.schema import CreateTable

# libpq takes the address from the environment.
engine = create_engine("postgresql+psycopg2://", pool_pre_ping=True)
base = automap_base()
base.prepare(autoload_with=engine)
for table in base.metadata.sorted_tables:
    print(CreateTable(table).compile(engine))
inspector = inspect(engine)
print(inspector.get_indexes("books"), inspector.get_enums(), inspector.get_view_definition("shelf"))

Author, Book = base.classes.authors, base.classes.books
with Session(engine) as session:
    print("books", session.scalar(select(func.count(Book.id))))
    herbert = session.scalars(select(Author).filter_by(name="Frank Herbert")).one()
    token = uuid.uuid4()
    session.add_all(
        Book(authors=herbert, title=title, price=Decimal("7.50"), details={"part": part})
        for part, title in enumerate(["Dune Messiah", "Children of Dune"], 2)
    )
    session.add(Book(authors=herbert, title="Poems", token=token, added=datetime.now(UTC)))
    session.commit()
    print("books", session.scalar(select(func.count(Book.id))))
    print("by its token", session.scalars(select(Book).filter_by(token=token)).one().title)
    for book in session.scalars(select(Book).order_by(Book.id)):
        print(book.id, book.title, book.genre, book.price, book.tags, book.details)
    try:
        with session.begin_nested():
            session.add(Author(name="Frank Herbert"))
    except IntegrityError as error:
        print("refused", error.orig.pgcode, error.orig.diag.constraint_name)
    session.delete(session.get(Book, 1))
    session.commit()
    print("books", session.scalar(select(func.count(Book.id))))
