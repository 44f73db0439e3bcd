from django.db import DatabaseError, transaction
from django.test import SimpleTestCase, TestCase, TransactionTestCase

from stuntdb.django import database

from .models import Book


class RolledBack(TestCase):
    @classmethod
    def setUpTestData(cls):
        cls.dune = Book.objects.create(title="Dune")

    def test_first(self):
        with self.assertNumQueries(1):
            Book.objects.create(title="Emma")
            database().assert_inserted("books_book", {"id": self.dune.id + 1, "title": "Emma"})
        inserts = [it.arguments for it in database().journal() if it.sql.startswith("INSERT")]
        self.assertEqual(inserts[-2:], [["Dune"], ["Emma"]])

    test_second = test_first


class Committed(TransactionTestCase):
    databases = {"default", "replica"}

    def test_first(self):
        database().stub(sql="commit", times=1, error={"sqlstate": "40001"})
        with self.assertRaises(DatabaseError), transaction.atomic():
            Book.objects.create(title="Lost")
        Book.objects.create(title="Emma")
        self.assertEqual(Book.objects.using("replica").get().title, "Emma")

    test_second = test_first


class Plain(SimpleTestCase):
    def test_has_no_database(self):
        self.assertRaisesMessage(Exception, "no test is using the database", database)
