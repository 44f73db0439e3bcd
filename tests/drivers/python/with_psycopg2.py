from contextlib import contextmanager

from psycopg2 import errors, extensions, pool

from dbapi import DbApiStore
from scenario import run


class Psycopg2(DbApiStore):
    def __init__(self, url):
        self.pool = pool.SimpleConnectionPool(1, 1, url)

    @contextmanager
    def borrow(self):
        connection = self.pool.getconn()
        try:
            with connection:
                yield connection
        finally:
            self.pool.putconn(connection)

    def is_duplicate(self, error):
        unique = isinstance(error, errors.UniqueViolation)
        return unique and error.diag.constraint_name == "books_isbn_key"

    def review(self, mood):
        # The recipe of psycopg2's manual for an array of a type it does not know.
        [(oid,)] = self.query("select typarray from pg_type where typname = ?", "mood")
        extensions.register_type(extensions.new_array_type((oid,), "mood[]", extensions.UNICODE))
        return super().review(mood)


def main(url, _variant, control):
    run(Psycopg2(url), control)
