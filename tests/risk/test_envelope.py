"""The envelope is a short cut: it must never pass what a check would refuse, and must pass what is ordinary."""

import random
from datetime import date
from decimal import Decimal

import pytest

from protocol.prices import NO_PRICE, PRICE_UNIT
from risk.catalog import Catalog
from risk.check import Ticket, first_breach
from risk.flows import ORDER, QUOTE
from risk.ledger import Ledger
from risk.model import Instrument, Limit, Listing, Member, Roster

ROSTER = Roster("KITE", (Member("ALGO", ("KITE0001",)),), {"TEAM": ("KITE0001",)})
TRIES = 400


def instruments(chance):
    reference = chance.choice([None, Decimal(0), Decimal(-6), Decimal(10)])
    terms = {"multiplier": Decimal(2), "tick": Decimal(1), "reference_price": reference}
    return (
        Instrument("AA", "0001", "future", currency="EUR", **terms),
        Instrument("AA", "0002", "option", currency="GBP", strike=Decimal(7), call_put="put", **terms),
        Instrument("AA", "0003", "future", currency=chance.choice(["GBP", "USD"]), **terms),
    )


def some_limit(chance):
    ptv = {**chance.choice([{}, {"team": "TEAM"}, {"trader": "KITE0001"}]), "group": "AA"}
    ptv |= chance.choice([{}, {"instrument": "0001"}])
    user = {"user": "ALGO"}
    kind, values, terms = chance.choice(
        [
            ("MaxOrderQuantity", range(12), ptv),
            ("MaxOrderNotionalValue", range(0, 240, 4), ptv),
            ("MaxOrderAmount", range(0, 240, 4), {}),
            ("HighLimitPrice", range(-12, 16), {"group": "AA", "instrument": "0001"}),
            ("LowLimitPrice", range(-16, 12), {"group": "AA", "instrument": "0001"}),
            ("HighLimitPrice", range(0, 99, 10), {"group": "AA", "daily_reference": True}),
            (chance.choice(["MaxTradedLong", "MaxTradedShort"]), range(12), ptv),
            (chance.choice(["MaxExposedLong", "MaxExposedShort"]), range(24), ptv),
            (chance.choice(["SmaMaxDeviationUp", "SmaMaxDeviationDown"]), range(0, 99, 10), user),
            ("SmaMaxLong", range(24), user),
            ("MaxPriceVar", range(0, 60, 10), {"mode": "percent"}),
            ("MaxPriceVar", range(8), {"mode": "absolute", "from_price": Decimal(0), "to_price": Decimal(10)}),
        ]
    )
    owner = {"manager": chance.choice("AB"), "watch": chance.random() < 0.2}
    return Limit("KITE", kind, Decimal(chance.choice(values)), **owner, **terms)


def some_price(chance):
    return NO_PRICE if chance.random() < 0.15 else chance.randint(-14, 14) * PRICE_UNIT


@pytest.mark.parametrize("seed", range(25))
def test_the_envelope_agrees_with_the_checks(seed):
    chance, passed, refused, missed = random.Random(seed), 0, 0, 0
    for number in range(TRIES):
        if number % 40 == 0:
            position = chance.choice(["net", "per_side"])
            listing = Listing(instruments(chance), "EUR", {"GBP": Decimal("1.5")}, group_position=position)
            ledger = Ledger(Catalog(listing, date(2031, 3, 3)), ROSTER)
        if chance.random() < 0.2:
            ledger.change(some_limit(chance), chance.random() < 0.1)
        series, flow = chance.choice(list(ledger.catalog.series.values())), chance.choice([ORDER, QUOTE])
        lane = ledger.open(ledger.lane(ledger.people.traders["KITE0001"], series, "A", flow, chance.random() < 0.5))
        if chance.random() < 0.3:
            lane.market.update(*(some_price(chance) for _ in range(4)))
        chance.choice([lane.book, lane.trade])(chance.randint(0, 3), 0)
        moved = [gauge for gauge in lane.booking_gauges if gauge.has_moved()]
        assert not (moved and lane.is_calm())
        assert not (lane.is_wholly_calm() and any(gauge.has_moved() for gauge in lane.gauges))
        for gauge in lane.gauges if chance.random() < 0.7 else []:
            gauge.settle()
        ticket = Ticket(lane, chance.randint(1, 10), some_price(chance))
        ticket.added = 0 if flow == QUOTE else ticket.quantity
        is_inside = lane.envelope.passes(ticket)
        ledger.with_checks(lane)
        is_clear = first_breach([*lane.early_checks, *lane.late_checks], ticket) is None and not ticket.watched
        assert is_clear or not is_inside
        passed, refused = passed + is_inside, refused + (not is_clear)
        missed += is_clear and not is_inside and ticket.price != NO_PRICE
    assert min(passed, refused) > TRIES // 10
    assert missed < passed // 10
