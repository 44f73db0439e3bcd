"""What the DB-API drivers share."""

from contextlib import contextmanager

from scenario import INSERT, Store


class DbApiStore(Store):
    """A driver adds `borrow`, which lends a connection and then commits or rolls back."""

    held = None

    @contextmanager
    def transaction(self):
        with self.borrow() as self.held:
            try:
                yield
            finally:
                self.held = None

    @contextmanager
    def cursor(self):
        if self.held:
            with self.held.cursor() as cursor:
                yield cursor
        else:
            with self.borrow() as connection, connection.cursor() as cursor:
                yield cursor

    def query(self, sql, *values):
        with self.cursor() as cursor:
            cursor.execute(sql.replace("?", "%s"), values)
            return cursor.fetchall() if cursor.description else []

    def change(self, sql, *values):
        with self.cursor() as cursor:
            cursor.execute(sql.replace("?", "%s"), values)
            return cursor.rowcount

    def add_all(self, books):
        with self.cursor() as cursor:
            cursor.executemany(INSERT.replace("?", "%s"), books)
            assert cursor.rowcount == len(books)
