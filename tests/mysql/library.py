"""A small application on SQLAlchemy. It makes its tables, uses them, and reflects them."""

import os
import uuid
from datetime import UTC, date, datetime
from decimal import Decimal

import sqlalchemy as sa
from sqlalchemy import orm


class Base(orm.DeclarativeBase):
    pass


class Author(Base):
    __tablename__ = "authors"
    id: orm.Mapped[int] = orm.mapped_column(primary_key=True)
    name: orm.Mapped[str] = orm.mapped_column(sa.String(40), unique=True)
    books: orm.Mapped[list["Book"]] = orm.relationship(order_by="Book.id")


class Book(Base):
    __tablename__ = "books"
    id: orm.Mapped[int] = orm.mapped_column(primary_key=True)
    author_id: orm.Mapped[int] = orm.mapped_column(sa.ForeignKey("authors.id"))
    title: orm.Mapped[str] = orm.mapped_column(sa.Text)
    price: orm.Mapped[Decimal] = orm.mapped_column(sa.Numeric(8, 2))
    published: orm.Mapped[date | None]
    in_print: orm.Mapped[bool] = orm.mapped_column(default=True)
    cover: orm.Mapped[bytes | None]
    tags: orm.Mapped[list[str] | None] = orm.mapped_column(sa.JSON)
    # These two differ from run to run.
    token: orm.Mapped[str] = orm.mapped_column(sa.String(36), default=lambda: str(uuid.uuid4()))
    added: orm.Mapped[datetime] = orm.mapped_column(default=lambda: datetime.now(UTC))


def stock(session: orm.Session) -> None:
    solaris = Book(title="Solaris", price=Decimal("7.25"), cover=b"\xff\x00'", tags=["sea"])
    eden = Book(title="Eden", price=Decimal("6.00"), published=date(1959, 1, 1))
    session.add(Author(name="Stanisław Lem", books=[solaris, eden]))
    session.commit()
    try:
        session.add(Author(name="Stanisław Lem"))
        session.commit()
    except sa.exc.IntegrityError as error:
        print("refused", error.orig)
        session.rollback()


def report(session: orm.Session) -> None:
    for author in session.scalars(sa.select(Author).options(orm.selectinload(Author.books))):
        for book in author.books:
            print(author.name, book.id, book.title, book.price, book.published)
            print(book.in_print, book.cover, book.tags)
    print(session.execute(sa.select(sa.func.count(), sa.func.sum(Book.price))).one())


def main() -> None:
    url = sa.make_url(os.environ["DATABASE_URL"]).set(drivername="mysql+pymysql")
    engine = sa.create_engine(url, pool_pre_ping=True)
    Base.metadata.create_all(engine)
    with orm.Session(engine) as session:
        stock(session)
        report(session)
        # Counts the rows that it matched, though it changes none.
        print(session.connection().execute(sa.update(Book).values(in_print=True)).rowcount)
        session.execute(sa.update(Book).values(price=Book.price * 2))
        session.commit()
        report(session)
    reflected = sa.MetaData()
    reflected.reflect(engine)
    for table in reflected.sorted_tables:
        print(sa.schema.CreateTable(table).compile(engine))


main()
