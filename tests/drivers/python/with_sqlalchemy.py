import asyncio
from contextlib import contextmanager, nullcontext

import sqlalchemy as sa
from sqlalchemy import orm
from sqlalchemy.dialects import postgresql

import scenario
from with_asyncpg import numbered


class Base(orm.DeclarativeBase):
    pass


class Book(Base):
    __tablename__ = "books"
    id = orm.mapped_column(sa.BigInteger, primary_key=True)
    title = orm.mapped_column(sa.Text)
    author = orm.mapped_column(sa.Text)
    isbn = orm.mapped_column(sa.String(17))
    price = orm.mapped_column(sa.Numeric(10, 2))
    published = orm.mapped_column(sa.Date)


MOOD = sa.Enum("gloomy", "calm", "thrilled", name="mood")
REVIEW_COLUMNS = [
    sa.column("mood", MOOD),
    sa.column("moods", postgresql.ARRAY(MOOD)),
    sa.column("tags", postgresql.ARRAY(sa.Text)),
]


class SqlAlchemy(scenario.Store):
    held = None

    def __init__(self, engine):
        self.sessions = orm.sessionmaker(engine)
        self.postgres = engine.dialect.name == "postgresql"
        self.numbered = engine.dialect.driver == "asyncpg"

    def session(self):
        return nullcontext(self.held) if self.held else self.sessions.begin()

    @contextmanager
    def transaction(self):
        with self.sessions.begin() as self.held:
            try:
                yield
            finally:
                self.held = None

    def query(self, sql, *values):
        sql = numbered(sql) if self.numbered else sql.replace("?", "%s")
        with self.session() as session:
            result = session.connection().exec_driver_sql(sql, values)
            return result.all() if result.returns_rows else []

    def find(self, key):
        with self.session() as session:
            book = session.get(Book, key)
            return book and scenario.Book(*(getattr(book, name) for name in scenario.Book._fields))

    def count(self):
        with self.session() as session:
            return session.scalar(sa.select(sa.func.count()).select_from(Book))

    def add(self, book):
        with self.session() as session:
            row = Book(**book._asdict())
            session.add(row)
            session.flush()
            return row.id

    def add_all(self, books):
        with self.session() as session:
            session.add_all(Book(**book._asdict()) for book in books)

    def reprice(self, key, price):
        with self.session() as session:
            return session.execute(sa.update(Book).filter_by(id=key).values(price=price)).rowcount

    def remove(self, key):
        with self.session() as session:
            return session.execute(sa.delete(Book).filter_by(id=key)).rowcount

    def is_duplicate(self, error):
        return isinstance(error, sa.exc.IntegrityError) and "books_isbn_key" in str(error)

    def review(self, mood):
        query = sa.select(*REVIEW_COLUMNS).select_from(sa.table("reviews"))
        with self.session() as session:
            return tuple(session.execute(query.where(REVIEW_COLUMNS[0] == mood)).one())


def main(url, driver, control):
    dialect = "mysql" if url.startswith("mysql") else "postgresql"
    url = sa.make_url(url).set(drivername=f"{dialect}+{driver}")

    def run():
        engine = sa.create_engine(url, pool_size=1, pool_pre_ping=True)
        scenario.run(SqlAlchemy(engine), control)
        engine.dispose()

    if driver == "asyncpg":
        # How SQLAlchemy's own asyncio extension runs its synchronous core.
        asyncio.run(sa.util.greenlet_spawn(run))
    else:
        run()
