"""The statements of Books.java, through either of two drivers. Usage: DRIVER URL"""

import asyncio
import re
import sys
from collections.abc import Awaitable, Callable
from datetime import date
from decimal import Decimal
from typing import Any

import asyncpg
import psycopg2

Fetch = Callable[..., Awaitable[list[Any]]]
INSERT = "insert into books (title, price, published, sold) values ($1, $2, $3, $4) returning id"
SELECT = """select title, price, published, added, token, cover, tags, mood, sold
    from books where id = $1"""


async def run(fetch: Fetch) -> None:
    print("count", (await fetch("select count(*) from books"))[0][0])
    title, price, published, added, token, cover, tags, mood, sold = (await fetch(SELECT, 1))[0]
    rest = (bytes(cover).hex(), ",".join(tags), mood, str(sold).lower())
    print("book", title, price, published, int(added.timestamp()), token, *rest)
    emma = ("Emma", Decimal("4.50"), date(1815, 12, 23), False)
    print("inserted", (await fetch(INSERT, *emma))[0][0])
    try:
        await fetch(INSERT, *emma)
    except psycopg2.Error as error:
        print("duplicate", error.pgcode)
    except asyncpg.PostgresError as error:
        print("duplicate", error.sqlstate)
    print("count", (await fetch("select count(*) from books"))[0][0])
    cheap = "select title from books where price < $1 and published < $2 limit $3"
    print("cheap", (await fetch(cheap, Decimal("5.0"), date(1900, 1, 1), 10))[0][0])
    among = await fetch("select title from books where id = any($1) order by id", [1, 2])
    print("among", ",".join(row[0] for row in among))
    update = "update books set mood = $1::mood where title = $2 returning id"
    print("updated", len(await fetch(update, "sad", "Dune")))


async def main(driver: str, url: str) -> None:
    if driver == "asyncpg":
        native = await asyncpg.connect(url)
        await run(native.fetch)
        await native.close()
        return
    connection = psycopg2.connect(url)
    connection.autocommit = True

    async def fetch(sql: str, *arguments: object) -> list[Any]:
        with connection.cursor() as cursor:
            cursor.execute(re.sub(r"\$\d", "%s", sql), arguments)
            return cursor.fetchall()

    await run(fetch)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
