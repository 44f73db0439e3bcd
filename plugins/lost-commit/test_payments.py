import os

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from payments import charge_naively, charge_once

LOST_ANSWER = "{sql: commit, forward: true, disconnect: true, times: 1}"


@pytest.mark.parametrize(("charge", "charges"), [(charge_naively, 2), (charge_once, 1)])
def test_a_retry_after_a_lost_answer(charge, charges):
    url = make_conninfo(os.environ["DATABASE_URL"], dbname=charge.__name__)
    with psycopg.connect(url, autocommit=True) as db:
        db.execute("call stuntdb.stub(%s)", [LOST_ANSWER])
        charge(url, "Ann", 999)
        assert db.execute("select count(*) from charges").fetchone() == (charges,)
