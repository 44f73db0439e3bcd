from psycopg import errors
from psycopg.types.enum import EnumInfo, register_enum
from psycopg_pool import ConnectionPool

from dbapi import DbApiStore
from scenario import REVIEW, run


class Psycopg(DbApiStore):
    def __init__(self, pool):
        self.borrow = pool.connection

    def is_duplicate(self, error):
        unique = isinstance(error, errors.UniqueViolation)
        return unique and error.diag.constraint_name == "books_isbn_key"

    def review(self, mood):
        with self.borrow() as connection:
            info = EnumInfo.fetch(connection, "mood")
            assert info.labels == ["gloomy", "calm", "thrilled"]
            register_enum(info, connection)
            cursor = connection.execute(REVIEW.replace("?", "%s"), [info.enum[mood]], binary=True)
            found, moods, tags = cursor.fetchone()
        return found.name, [each.name for each in moods], tags


def main(url, _variant, control):
    with ConnectionPool(url, min_size=1, check=ConnectionPool.check_connection) as pool:
        run(Psycopg(pool), control)
