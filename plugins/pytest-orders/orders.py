"""The code under test. Nothing here knows of stuntdb."""

import threading
from decimal import Decimal

import psycopg
from psycopg.errors import SerializationFailure

ATTEMPTS = 3


def place(url: str, customer: int, total: Decimal) -> int:
    """Saves an order, trying again if it loses to another transaction."""
    for _ in range(ATTEMPTS - 1):
        try:
            return _insert(url, customer, total)
        except SerializationFailure:
            continue
    return _insert(url, customer, total)


def _insert(url: str, customer: int, total: Decimal) -> int:
    sql = "INSERT INTO orders (customer_id, total) VALUES (%s, %s) RETURNING id"
    # Leaving the block commits.
    with psycopg.connect(url) as connection:
        [(order,)] = connection.execute(sql, (customer, total))
    return order


def send_receipt(url: str, order: int) -> None:
    """Returns at once, and writes in the background."""

    def write() -> None:
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute("INSERT INTO receipts (order_id) VALUES (%s)", (order,))

    threading.Thread(target=write).start()


def report(url: str) -> list[tuple[str, Decimal]]:
    """Each order's customer and total, in two queries."""
    with psycopg.connect(url) as connection:
        orders = connection.execute("SELECT customer_id, total FROM orders ORDER BY id").fetchall()
        wanted = [customer for customer, _ in orders]
        sql = "SELECT id, name FROM customers WHERE id = ANY(%s)"
        names = dict(connection.execute(sql, (wanted,)).fetchall())
    return [(names[customer], total) for customer, total in orders]


def slow_report(url: str) -> list[tuple[str, Decimal]]:
    """The same, with a query for each order: the N+1 mistake."""
    lines = []
    with psycopg.connect(url) as connection:
        orders = connection.execute("SELECT customer_id, total FROM orders ORDER BY id").fetchall()
        for customer, total in orders:
            [(name,)] = connection.execute("SELECT name FROM customers WHERE id = %s", (customer,))
            lines.append((name, total))
    return lines
