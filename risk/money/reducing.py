"""Whether an order only closes a position. That is judged for one account, within the book of one entity."""

from typing import Final

from risk.check import Ticket
from risk.flows import QUOTE
from risk.lane import Lane
from risk.market import Market
from risk.money.share import BookShare
from risk.people import FIRM
from risk.tallies import Tallies


def _bought_by(lane: Lane, leg: Market) -> int:
    """The lots of an outright that one lot of the lane buys."""
    bought = sum([ratio for market, ratio in lane.market.outrights() if market is leg])
    return bought if lane.is_buy else -bought


def closable(tallies: Tallies, entity: str, account: str, leg: Market, ratio: int) -> int:
    """The position that an order which buys `ratio` lots of the leg stands against. Negative if it adds to it."""
    position = tallies.carried_lots(account, leg.series) if entity == FIRM else 0
    for lane in tallies.lanes_in(account, leg.series.symbol):
        if entity in lane.person.entities:
            position += lane.traded * _bought_by(lane, leg)
    return -position if ratio > 0 else position


def reduces(tallies: Tallies, share: BookShare, ticket: Ticket) -> bool:
    lane, entity = ticket.lane, share.book.entity
    if lane.flow == QUOTE:
        return False
    for leg, ratio in share.legs():
        lanes = [each for each in tallies.lanes_in(lane.account, leg.series.symbol) if entity in each.person.entities]
        working = [(each, each.booked + each.quoted) for each in lanes]
        working += [(each.lane, each.added) for each in ticket.earlier or [] if each.lane.account == lane.account]
        on_its_side = sum([lots * max(_bought_by(each, leg) * (1 if ratio > 0 else -1), 0) for each, lots in working])
        if on_its_side + ticket.added * abs(ratio) > closable(tallies, entity, lane.account, leg, ratio):
            return False
    return True


class Keeping:
    """Weighs a book's open orders one by one, each beside those that were kept before it."""

    def __init__(self, tallies: Tallies) -> None:
        self._tallies: Final = tallies
        self._left: Final[dict[tuple[str, Market, bool], int]] = {}

    def keeps(self, share: BookShare, lots: int) -> bool:
        account = share.lane.account
        needs: dict[tuple[str, Market, bool], int] = {}
        for leg, ratio in share.legs():
            key = (account, leg, ratio > 0)
            if key not in self._left:
                self._left[key] = closable(self._tallies, share.book.entity, account, leg, ratio)
            needs[key] = lots * abs(ratio)
        if any(need > self._left[key] for key, need in needs.items()):
            return False
        for key, need in needs.items():
            self._left[key] -= need
        return True
