"""Prices and profit, on the rig. A point of NX is worth 10, and a lot takes a margin of 6,000."""

from gateway.control import views
from support.acting import read


def move(rig, price, symbol="NX0001"):
    """Others trade at this price, and the gateway hears of it."""
    for verb in "SB":
        assert rig.street.enter(verb, 1, price, symbol).type == "KE"
    rig.advance()


def book(rig, entity="F", client=""):
    [view] = read(rig, views.GetBooks("KITE", entity, client), views.BookView)
    return view


def profit(rig, entity="F", client=""):
    return book(rig, entity, client).profit
