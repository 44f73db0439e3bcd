"""Usage: suite.py ISOLATION TEST... Runs SQLAlchemy tests that are kept apart in the given way."""

import datetime
import os
import secrets
import sys
import uuid

import sqlalchemy as sa
from sqlalchemy import orm


class Base(orm.DeclarativeBase):
    pass


class User(Base):
    __tablename__ = "users"
    id = orm.mapped_column(sa.Integer, primary_key=True)
    email = orm.mapped_column(sa.String(80))
    token = orm.mapped_column(sa.String(36))
    joined = orm.mapped_column(sa.DateTime)
    orders = orm.relationship("Order", order_by="Order.id", cascade="all, delete-orphan")


class Order(Base):
    __tablename__ = "orders"
    id = orm.mapped_column(sa.Integer, primary_key=True)
    user_id = orm.mapped_column(sa.ForeignKey("users.id"))
    amount = orm.mapped_column(sa.Integer)


def count(session, model):
    return session.scalar(sa.select(sa.func.count()).select_from(model))


def reads_back(session, user, given):
    session.expire_all()
    found = session.scalars(sa.select(User).filter_by(email=given["email"])).one()
    assert (found.id, found.token, found.joined) == (user.id, given["token"], given["joined"])
    assert session.scalars(sa.select(User).filter_by(token=str(uuid.uuid4()))).all() == []


def orders(session, user, given):
    user.orders = [Order(amount=int(os.environ.get("AMOUNT", "5"))), Order(amount=7)]
    session.commit()
    assert [(order.user_id, order.amount) for order in user.orders] == [(user.id, 5), (user.id, 7)]
    assert count(session, Order) == 2


def deletes(session, user, given):
    key = user.id
    session.delete(user)
    session.commit()
    assert session.get(User, key) is None
    assert count(session, User) == 0


def collides(session, user, given):
    try:
        with session.begin_nested():
            session.add(User(**given))
    except sa.exc.IntegrityError:
        assert count(session, User) == 1
    else:
        sys.exit("the address was taken twice")


def run(test, isolation):
    url = sa.make_url(os.environ["DATABASE_URL"])
    url = url.set(drivername="mysql+pymysql" if "mysql" in url.drivername else "postgresql+psycopg")
    if isolation == "database":
        url = url.set(database=f"test_{secrets.token_hex(6)}")
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
        if isolation == "rollback":
            connection.begin()
        with orm.Session(connection, join_transaction_mode="create_savepoint") as session:
            email = f"{secrets.token_hex(10)}@example.com"
            given = {"email": email, "token": str(uuid.uuid4()), "joined": datetime.datetime.now()}
            user = User(**given)
            session.add(user)
            session.commit()
            try:
                test(session, user, given)
            finally:
                session.rollback()
                if isolation == "cleanup":
                    session.execute(sa.delete(Order))
                    session.execute(sa.delete(User))
                    session.commit()


for name in sys.argv[2:]:
    try:
        run(globals()[name], sys.argv[1])
        print("ok", name)
    except (AssertionError, sa.exc.SQLAlchemyError) as error:
        print("failed", name)
        print(repr(error), file=sys.stderr)
