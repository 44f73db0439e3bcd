"""The driver scenario, and the plain SQL that an ORM replaces with its own."""

from collections import namedtuple
from contextlib import suppress
from datetime import date
from decimal import Decimal
from pathlib import Path

Book = namedtuple("Book", "title author isbn price published")

SEED = {
    1: Book("Dune", "Frank Herbert", "978-0441172719", Decimal("9.99"), date(1965, 8, 1)),
    2: Book("Neuromancer", "William Gibson", "978-0441569595", Decimal("8.50"), date(1984, 7, 1)),
    3: Book("Hyperion", "Dan Simmons", None, Decimal("12.00"), date(1989, 5, 26)),
}
SOLARIS = Book("Solaris", "Stanisław Lem", "978-0156027601", Decimal("7.25"), date(1961, 6, 1))
BATCH = [Book(title, "O'Brian", None, Decimal("5.00"), None) for title in ("I", "II", "III")]

INSERT = "insert into books (title, author, isbn, price, published) values (?, ?, ?, ?, ?)"
REVIEW = "select mood, moods, tags from reviews where mood = ?"


class Store:
    """A driver adds query, change, add_all, transaction and is_duplicate."""

    postgres = True

    def find(self, key):
        sql = "select title, author, isbn, price, published from books where id = ?"
        return next((Book(*row) for row in self.query(sql, key)), None)

    def count(self):
        return self.query("select count(*) from books")[0][0]

    def add(self, book):
        return self.query(INSERT + " returning id", *book)[0][0]

    def reprice(self, key, price):
        return self.change("update books set price = ? where id = ?", price, key)

    def remove(self, key):
        return self.change("delete from books where id = ?", key)

    def review(self, mood):
        return tuple(self.query(REVIEW, mood)[0])


class Abandon(Exception):
    pass


def run(store, control):
    for path in control:
        steer(store, path)

    identify = "select pg_backend_pid()" if store.postgres else "select connection_id()"
    assert store.query(identify)[0][0] == store.query(identify)[0][0]

    for _ in range(4):
        assert {key: store.find(key) for key in SEED} == SEED
    assert store.find(99) is None

    assert store.add(SOLARIS) == 4
    assert store.find(4) == SOLARIS

    store.add_all(BATCH)
    assert [store.find(key) for key in (5, 6, 7)] == BATCH

    with store.transaction():
        assert store.reprice(1, Decimal("19.99")) == 1
    assert store.find(1).price == Decimal("19.99")

    with suppress(Abandon), store.transaction():
        assert store.remove(2) == 1
        assert store.count() == 6
        raise Abandon
    assert store.find(2) == SEED[2]

    error = error_of(lambda: store.add(SOLARIS))
    assert store.is_duplicate(error), error
    assert store.count() == 7

    if store.postgres:
        assert store.review("calm") == ("calm", ["gloomy", "thrilled"], ["long", "well read"])


def error_of(action):
    try:
        action()
    except Exception as error:  # noqa: BLE001 (each driver has its own classes)
        return error
    raise AssertionError("expected an error")


def steer(store, path):
    for line in Path(path).read_text().splitlines():
        if not line.startswith("#"):
            check_step(store, line)


def check_step(store, line):
    expected, sql, *values = line.split("\t")
    kind, _, text = expected.partition(" ")
    values = [int(value) if value.isdigit() else value for value in values]
    if kind == "error":
        assert text in str(error_of(lambda: store.query(sql, *values))), line
        return
    cells = [str(cell) for row in store.query(sql, *values) for cell in row]
    assert {"ok": True, "empty": not cells, "cell": text in cells}[kind], (line, cells)
