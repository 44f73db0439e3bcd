import asyncio
import itertools
import re
from contextlib import contextmanager

import asyncpg

from scenario import INSERT, Store, run


def numbered(sql):
    numbers = itertools.count(1)
    return re.sub(r"\?", lambda _: f"${next(numbers)}", sql)


class Asyncpg(Store):
    def __init__(self, url, loop):
        self.wait = loop.run_until_complete
        self.pool = self.wait(asyncpg.create_pool(url, min_size=1, max_size=1, loop=loop))
        self.target = self.pool

    def query(self, sql, *values):
        return self.wait(self.target.fetch(numbered(sql), *values))

    def change(self, sql, *values):
        tag = self.wait(self.target.execute(numbered(sql), *values))
        return int(tag.split()[-1])

    def add_all(self, books):
        self.wait(self.target.executemany(numbered(INSERT), books))

    @contextmanager
    def transaction(self):
        self.target = self.wait(self.pool.acquire())
        transaction = self.target.transaction()
        self.wait(transaction.start())
        try:
            yield
        except Exception:
            self.wait(transaction.rollback())
            raise
        else:
            self.wait(transaction.commit())
        finally:
            self.wait(self.pool.release(self.target))
            self.target = self.pool

    def is_duplicate(self, error):
        unique = isinstance(error, asyncpg.UniqueViolationError)
        return unique and error.constraint_name == "books_isbn_key"


def main(url, _variant, control):
    with asyncio.Runner() as runner:
        store = Asyncpg(url, runner.get_loop())
        run(store, control)
        store.wait(store.pool.close())
