"""Runs tests on Django's own models with two workers, each in a database that Django makes."""

import multiprocessing
import os

import django
from django.conf import settings
from django.contrib.auth import get_user_model
from django.db import connection
from django.test import TestCase, TransactionTestCase
from django.test.runner import DiscoverRunner


def add_the_only_user(test):
    users = get_user_model().objects
    users.create_user("ada")
    test.assertEqual(users.count(), 1)
    with connection.cursor() as cursor:
        cursor.execute("select current_database()")
        print("ran in", *cursor.fetchone(), flush=True)


class RolledBack(TestCase):
    test_first = test_second = add_the_only_user


class Truncated(TransactionTestCase):
    test_first = test_second = add_the_only_user


multiprocessing.set_start_method("fork")
settings.configure(
    DATABASES={
        "default": {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}
    },
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes"],
)
django.setup()
runner = DiscoverRunner(parallel=2, interactive=False)
print("failures", runner.run_tests(["__main__.RolledBack", "__main__.Truncated"]))
