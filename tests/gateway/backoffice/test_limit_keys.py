from decimal import Decimal

from gateway.backoffice.api.shapes import id_of
from gateway.backoffice.history.limits import key_of
from risk.model import Limit


def test_a_limit_keeps_the_id_and_the_history_key_that_the_release_gave_it():
    limit = Limit("KITE", "MaxOrderQuantity", Decimal(5), group="NX")
    assert id_of(limit) == "ca82a92bac52b4c590c4b38b"
    assert (
        key_of(limit)[0].hex()
        == "92dc0011a44b495445a0b04d61784f726465725175616e74697479a0a0a0a0a0a0a24e58a000a0a0c0c0c2a0"
    )


def test_each_action_is_a_limit_of_its_own():
    limits = [Limit("KITE", "MaxLoss", Decimal(5), **action) for action in ({}, {"watch": True}, {"kills": True})]
    assert len(set(map(id_of, limits))) == len(set(map(key_of, limits))) == 3
