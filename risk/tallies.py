"""Sums over lanes, for the limits that need one. Each is made when first wanted, from what the lanes already hold."""

from collections.abc import Iterator, Sequence
from typing import Final

from risk.active import ActiveLimit, product_scope
from risk.catalog import Series
from risk.flows import BROKERED
from risk.lane import Lane
from risk.resting import Resting
from risk.tally import Tally, TallyShare

LANES_AT_ONCE: Final = 32


def own_scopes(series: Series) -> list[str]:
    """Those that a position in it is part of. A strategy belongs to the underlyings of its legs."""
    products = {product_scope(leg.underlying, series.product): None for leg, _ in series.legs}
    return [series.symbol, series.group.id, *products]


def position_scopes(series: Series) -> list[str]:
    """The same, with those of its legs."""
    return list({scope: None for each in [series, *[leg for leg, _ in series.legs]] for scope in own_scopes(each)})


def position_lots(series: Series, scope: str) -> int:
    """What buying one lot adds to an account's position in a scope. Puts are inverted."""
    own = 1 if series.is_strategy and scope in own_scopes(series) else 0
    legs = [-ratio if leg.is_put else ratio for leg, ratio in series.legs if scope in own_scopes(leg)]
    return own + sum(legs)


def symbols_of(series: Series) -> list[str]:
    return list({series.symbol: None} | {leg.symbol: None for leg, _ in series.legs})


class Tallies:
    def __init__(self) -> None:
        self.carried: Final[dict[str, dict[str, int]]] = {}  # positions from earlier days, by account and symbol
        self.rules: Final[dict[ActiveLimit, None]] = {}  # those that may be in use, for the readings
        self._positions: Final[dict[str, dict[str, Tally]]] = {}  # by account, then by scope
        self._carried_in: Final[dict[str, list[str]]] = {}  # the scopes of each symbol that is carried
        self.resting: Final = Resting()
        self._lanes: Final[list[Lane]] = []
        self._by_account: Final[dict[str, list[Lane]]] = {}
        self._by_symbol: Final[dict[str, list[Lane]]] = {}
        self._by_leg: Final[dict[str, dict[str, list[Lane]]]] = {}  # of the accounts that were asked about

    def add(self, lane: Lane, rules: Sequence[ActiveLimit]) -> None:
        """Take in a lane that has just been opened, with the rules that may be about it."""
        if lane.flow == BROKERED:
            return
        self._lanes.append(lane)
        self._by_account.setdefault(lane.account, []).append(lane)
        self._by_symbol.setdefault(lane.market.series.symbol, []).append(lane)
        if lane.account in self._by_leg:
            self._index_legs(lane)
        for rule in rules:
            if rule.tally is not None and lane.is_under(rule):
                _join(lane, rule.tally, 1)
        positions = self._positions.get(lane.account)
        if positions:
            for scope in position_scopes(lane.market.series):
                if scope in positions:
                    _join(lane, positions[scope], position_lots(lane.market.series, scope))

    def _index_legs(self, lane: Lane) -> None:
        for leg, _ in lane.market.series.legs:
            self._by_leg[lane.account].setdefault(leg.symbol, []).append(lane)

    def lanes_of(self, account: str | None) -> list[Lane]:
        return self._lanes if account is None else self._by_account.get(account, [])

    def lanes_in(self, account: str, symbol: str) -> list[Lane]:
        """The account's lanes in an outright instrument, and in the strategies that it is a leg of."""
        if account not in self._by_leg and account in self._by_account:
            self._by_leg[account] = {}
            for lane in self._by_account[account]:
                self._index_legs(lane)
        return self._by_leg.get(account, {}).get(symbol, [])

    def carried_lots(self, account: str, series: Series) -> int:
        """Of an outright instrument, where a bought put is long."""
        lots = self.carried.get(account, {}).get(series.symbol, 0)
        return -lots if series.is_put else lots

    def _candidates(self, rule: ActiveLimit) -> list[Lane]:
        if rule.limit.instrument:
            return self._by_symbol.get(rule.scope, [])
        return self._by_account.get(rule.client, []) if rule.client else self._lanes

    def has_lanes_for(self, rule: ActiveLimit) -> bool:
        return len(self._candidates(rule)) > 0

    def keep_in_sight(self, rule: ActiveLimit) -> None:
        """A limit that is set late may be used up before any order is checked against it."""
        if rule.is_in_force() and rule.kind.is_tallied and self.has_lanes_for(rule):
            self.rules[rule] = None

    def of_rule(self, rule: ActiveLimit) -> Tally:
        """All that is in the rule's scope, since the day began."""
        if rule.tally is None:
            rule.tally = Tally(rule.kind.decimals > 0)
            self.rules[rule] = None
            for lane in self._candidates(rule):
                if lane.is_under(rule):
                    _join(lane, rule.tally, 1)
        return rule.tally

    def drop(self, rule: ActiveLimit) -> None:
        for lane in self._candidates(rule) if rule.tally is not None else []:
            lane.tally_shares = [share for share in lane.tally_shares if share.tally is not rule.tally]
        rule.tally = None
        self.rules.pop(rule, None)

    def position(self, account: str, scope: str) -> Tally:
        """Over all of the firm's users. For an account that has not been used, it is not kept."""
        tally = self._positions.get(account, {}).get(scope)
        if tally is not None:
            return tally
        tally = Tally(False)
        held = self.carried.get(account, {})
        tally.carried = sum(lots for symbol, lots in held.items() if scope in self._carried_in[symbol])
        if account in self._by_account:
            self._positions.setdefault(account, {})[scope] = tally
            for lane in self._by_account[account]:
                _join(lane, tally, position_lots(lane.market.series, scope))
        return tally

    def scopes_of(self, account: str) -> Iterator[str | None]:
        """Those that a position limit has been checked on, and those in which the account holds anything.

        None marks a step at which the reading may pause, since an account can have a great many lanes.
        """
        scopes = list(self._positions.get(account, {}))
        scopes += [scope for symbol in self.carried.get(account, {}) for scope in self._carried_in[symbol]]
        lanes = self.lanes_of(account)
        for start in range(0, len(lanes), LANES_AT_ONCE):
            yield None
            traded = [lane for lane in lanes[start : start + LANES_AT_ONCE] if lane.traded]
            scopes += [scope for lane in traded for scope in position_scopes(lane.market.series)]
        yield from dict.fromkeys(scopes)

    def knows(self, account: str) -> bool:
        return account in self._by_account

    def accounts(self) -> list[str]:
        return list(self.carried) + [account for account in self._by_account if account not in self.carried]

    def carry(self, positions: dict[str, dict[str, int]], listed: list[Series]) -> None:
        """Replace all that is carried. Checks hold the tallies, so these are changed in place."""
        self.carried.clear()
        self.carried.update(positions)
        self._carried_in.update({series.symbol: own_scopes(series) for series in listed})
        for account, tallies in self._positions.items():
            for tally in tallies.values():
                tally.carried = 0
            for symbol, lots in positions.get(account, {}).items():
                for scope in self._carried_in[symbol]:
                    if scope in tallies:
                        tallies[scope].carried += lots

    def held_by(self, account: str) -> dict[str, int]:
        """Carried and traded today, by symbol."""
        held = dict(self.carried.get(account, {}))
        for lane in self._by_account.get(account, []):
            for symbol in symbols_of(lane.market.series) if lane.traded else []:
                lots = lane.traded * position_lots(lane.market.series, symbol)
                held[symbol] = held.get(symbol, 0) + (lots if lane.is_buy else -lots)
        return held

    def closing_positions(self) -> dict[str, dict[str, int]]:
        positions = {account: self.held_by(account) for account in self.accounts()}
        return {account: held for account, held in positions.items() if held}


def _join(lane: Lane, tally: Tally, bought: int) -> None:
    if bought:
        side = tally.long if (bought > 0) == lane.is_buy else tally.short
        share = TallyShare(tally, side, abs(bought))
        share.book(lane.booked, lane.booked_amount)
        share.trade(lane.traded, lane.traded_amount)
        tally.orders += lane.orders
        tally.unvalued += lane.unvalued
        lane.tally_shares.append(share)
