"""A Django project whose settings name a real database, as a user's do."""

import multiprocessing
import os

multiprocessing.set_start_method(os.environ.get("START_METHOD", "fork"), force=True)

ENGINE = os.environ.get("ENGINE", "postgresql")
if ENGINE == "mysql":
    import pymysql

    pymysql.install_as_MySQLdb()

REAL = {"ENGINE": f"django.db.backends.{ENGINE}", "NAME": "shop", "HOST": "/no/such/socket"}
OPTIONS = {"sslmode": "require", "pool": True} if ENGINE == "postgresql" else {}
DATABASES = {
    "default": REAL | {"OPTIONS": OPTIONS},
    "replica": REAL | {"TEST": {"MIRROR": "default"}},
}
DEFAULT_AUTO_FIELD = "django.db.models.AutoField"
INSTALLED_APPS = ["books"]
TEST_RUNNER = "stuntdb.django.Runner"
