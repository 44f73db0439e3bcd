import uuid

import psycopg

ATTEMPTS = 3


def _commit_with_retries(url: str, sql: str, values: tuple[object, ...]) -> None:
    for attempt in range(1, ATTEMPTS + 1):
        try:
            with psycopg.connect(url) as connection:
                connection.execute(sql, values)
            return
        except psycopg.OperationalError:
            if attempt == ATTEMPTS:
                raise


def charge_naively(url: str, customer: str, cents: int) -> None:
    """Takes a lost connection to mean that nothing was stored."""
    sql = "insert into charges (customer, cents) values (%s, %s)"
    _commit_with_retries(url, sql, (customer, cents))


def charge_once(url: str, customer: str, cents: int) -> None:
    """Every attempt has the same key, so the database keeps only the first."""
    sql = """insert into charges (request_key, customer, cents) values (%s, %s, %s)
             on conflict (request_key) do nothing"""
    _commit_with_retries(url, sql, (str(uuid.uuid4()), customer, cents))
