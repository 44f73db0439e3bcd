from urllib.parse import urlsplit

import django
from django.conf import settings
from django.db import IntegrityError, connection, models, transaction
from psycopg.types import TypeInfo

import scenario


def book_model():
    """A model can only be declared once Django is set up."""

    class Book(models.Model):
        id = models.BigAutoField(primary_key=True)
        title = models.TextField()
        author = models.TextField()
        isbn = models.CharField(max_length=17, null=True, unique=True)
        price = models.DecimalField(max_digits=10, decimal_places=2)
        published = models.DateField(null=True)

        class Meta:
            app_label = "bookstore"
            db_table = "books"

    return Book


class Django(scenario.Store):
    def __init__(self):
        self.model = book_model()
        self.books = self.model.objects
        self.transaction = transaction.atomic

    def query(self, sql, *values):
        # As at the end of a request: the connection goes back to the pool.
        connection.close()
        with connection.cursor() as cursor:
            cursor.execute(sql.replace("?", "%s"), values)
            return cursor.fetchall() if cursor.description else []

    def find(self, key):
        book = self.books.filter(pk=key).first()
        return book and scenario.Book(*(getattr(book, name) for name in scenario.Book._fields))

    def count(self):
        return self.books.count()

    def add(self, book):
        return self.books.create(**book._asdict()).pk

    def add_all(self, books):
        added = self.books.bulk_create(self.model(**book._asdict()) for book in books)
        assert [book.pk for book in added] == [5, 6, 7]

    def reprice(self, key, price):
        return self.books.filter(pk=key).update(price=price)

    def remove(self, key):
        return self.books.filter(pk=key).delete()[0]

    def is_duplicate(self, error):
        return isinstance(error, IntegrityError) and "books_isbn_key" in str(error)

    def review(self, mood):
        TypeInfo.fetch(connection.connection, "mood").register(connection.connection)
        return super().review(mood)


def main(url, _variant, control):
    url = urlsplit(url)
    database = {
        "ENGINE": "django.db.backends.postgresql",
        "HOST": url.hostname,
        "PORT": url.port,
        "USER": url.username,
        "NAME": url.path[1:],
        "TIME_ZONE": "Europe/Warsaw",
        "CONN_HEALTH_CHECKS": True,
        "OPTIONS": {"pool": {"min_size": 1, "max_size": 1}},
    }
    settings.configure(DATABASES={"default": database}, INSTALLED_APPS=["django.contrib.postgres"])
    django.setup()
    scenario.run(Django(), control)
    connection.close()
    connection.close_pool()
