from contextlib import contextmanager
from urllib.parse import urlsplit

import pymysql

from dbapi import DbApiStore
from scenario import INSERT, run


class PyMySQL(DbApiStore):
    postgres = False

    def __init__(self, url):
        url = urlsplit(url)
        self.connection = pymysql.connect(
            host=url.hostname, port=url.port, user=url.username, database=url.path[1:]
        )

    @contextmanager
    def borrow(self):
        # PyMySQL has no pool; this is what the pools over it do.
        self.connection.ping(reconnect=False)
        try:
            yield self.connection
            self.connection.commit()
        finally:
            self.connection.rollback()

    def add(self, book):
        with self.cursor() as cursor:
            cursor.execute(INSERT.replace("?", "%s"), book)
            return cursor.lastrowid

    def is_duplicate(self, error):
        return isinstance(error, pymysql.IntegrityError) and error.args[0] == 1062


def main(url, _variant, control):
    run(PyMySQL(url), control)
