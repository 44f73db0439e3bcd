"""Migrates Django's own applications, then works with users, groups and permissions."""

import os

import django
from django.conf import settings
from django.core.management import call_command
from django.db import IntegrityError, transaction


def use_accounts() -> None:
    # Models can only be imported once Django is set up.
    from django.contrib.auth import authenticate
    from django.contrib.auth.models import Group, Permission, User, update_last_login

    print("users", User.objects.count())
    ada = User.objects.create_user("ada", "ada@example.com", "engine")
    User.objects.create_superuser("root", password="toor")
    editors, created = Group.objects.get_or_create(name="editors")
    editors.permissions.set(Permission.objects.filter(codename__endswith="_user"))
    ada.groups.add(editors)
    print("users", User.objects.count(), created)

    user = authenticate(username="ada", password="engine")
    print("authenticated", user, sorted(user.get_all_permissions()))
    print("with another password", authenticate(username="ada", password="other"))
    update_last_login(None, user)
    print("has logged in", User.objects.get(pk=ada.pk).last_login is not None)

    with transaction.atomic():
        try:
            with transaction.atomic():
                User.objects.create_user("ada")
        except IntegrityError as error:
            print("refused", error)
        User.objects.filter(username="root").update(is_active=False)
    print(list(User.objects.order_by("id").values_list("username", "is_active", "groups__name")))
    print("streamed", [user.username for user in User.objects.order_by("id").iterator()])
    print("deleted", ada.delete()[0], "left", User.objects.count())


settings.configure(
    # libpq takes the rest from the environment.
    DATABASES={
        "default": {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}
    },
    INSTALLED_APPS=[
        "django.contrib.auth",
        "django.contrib.contenttypes",
        "django.contrib.sessions",
    ],
    PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"],
    SECRET_KEY="for tests",
)
django.setup()
call_command("migrate", no_color=True)
use_accounts()
call_command("migrate", no_color=True)
