from django.test import TestCase

from stuntdb.django import database

from .models import Book


class Fails(TestCase):
    def test_fails(self):
        self.assertEqual(Book.objects.filter(title="Ubik").count(), 1)


class Unverified(TestCase):
    def test_leaves_a_stub(self):
        database().stub(sql="delete from books_book", count=0, times=1)

    def test_skips(self):
        self.test_leaves_a_stub()
        self.skipTest("its stub does not count")
