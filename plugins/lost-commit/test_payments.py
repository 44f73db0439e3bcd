import pytest

from payments import charge_naively, charge_once

CHARGE = {"customer": "Ann", "cents": 999}


@pytest.mark.parametrize(("charge", "times"), [(charge_naively, 2), (charge_once, 1)])
def test_a_retry_after_a_lost_answer(stuntdb, charge, times):
    stuntdb.stub(sql="commit", forward=True, disconnect=True, times=1)

    charge(stuntdb.url, "Ann", 999)

    stuntdb.assert_inserted("charges", *[CHARGE] * times)
