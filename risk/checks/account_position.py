"""SmaMaxLong and SmaMaxShort: an account's position, over all users and days."""

from collections.abc import Iterator
from typing import Final

from risk.active import is_product_scope
from risk.check import Breach, Check, Ticket
from risk.flows import NOT_QUOTES
from risk.lane import Lane
from risk.rule import Kind, Reading, Rule
from risk.tallies import position_lots, position_scopes
from risk.terms import COUNT, SMA, KindTerms


class AccountPosition(Check):
    def __init__(self, rule: Rule, account: str, scope: str, is_long: bool, lots: int) -> None:
        super().__init__(rule)
        self.tally: Final = rule.tallies.position(account, scope)
        self._account: Final = account
        self.scope: Final = scope
        self.is_long: Final = is_long
        self.lots: Final = lots
        self.meter = (account, scope)
        self._is_kept: Final = rule.tallies.knows(account)

    def scope_name(self) -> str:
        return self.scope

    def account_name(self) -> str:
        return self._account

    def load(self, ticket: Ticket) -> int:
        return (ticket.quantity - ticket.replaces) * self.lots

    def usage(self, now: int) -> int:
        return self._position()

    def keeps_step(self) -> bool:
        return self.steps is not None and self.steps.is_calm(self._position())

    def _position(self) -> int:
        tally = self.tally
        net = tally.carried + tally.long.traded - tally.short.traded
        return net + tally.long.booked if self.is_long else tally.short.booked - net

    def is_lasting(self) -> bool:
        """The position of an account that has not been used is not kept."""
        return self._is_kept

    def judge(self, ticket: Ticket) -> Breach | None:
        position = self._position() + self.total_load(ticket)
        return self.above(position, self.scope) if position > self.bound else None


def _bounds(rule: Rule, scope: str) -> bool:
    """What the limit leaves blank, it bounds apart: each group, or each underlying or product."""
    limit = rule.limit
    if not (limit.underlying or limit.product):
        return scope == rule.scope if rule.scope else len(scope) == 2
    underlying, _, product = scope.rpartition(" ")
    return is_product_scope(scope) and limit.underlying in ("", underlying) and limit.product in ("", product)


def _bind(rule: Rule, lane: Lane, is_long: bool) -> list[Check]:
    series = lane.market.series
    rule.tallies.rules[rule] = None
    checks: list[Check] = []
    for scope in sorted([each for each in position_scopes(series) if _bounds(rule, each)]):
        lots = position_lots(series, scope) * (1 if lane.is_buy == is_long else -1)
        if lots > 0:
            checks.append(AccountPosition(rule, lane.account, scope, is_long, lots))
    return checks


def bind_long(rule: Rule, lane: Lane) -> list[Check]:
    return _bind(rule, lane, True)


def bind_short(rule: Rule, lane: Lane) -> list[Check]:
    return _bind(rule, lane, False)


def _read(rule: Rule, is_long: bool) -> Iterator[Reading | None]:
    for account in [rule.client] if rule.client else rule.tallies.accounts():
        yield None
        for scope in rule.tallies.scopes_of(account):
            if scope is None:
                yield None
            elif _bounds(rule, scope):
                yield Reading(AccountPosition(rule, account, scope, is_long, 1).usage(0), scope, account)


def read_long(rule: Rule, now: int) -> Iterator[Reading | None]:
    return _read(rule, True)


def read_short(rule: Rule, now: int) -> Iterator[Reading | None]:
    return _read(rule, False)


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(
        KindTerms(
            "SmaMaxLong",
            "SL",
            SMA,
            3154,
            COUNT,
            NOT_QUOTES,
            505,
            takes="client underlying product",
            sees_legs=True,
            is_announced=True,
            for_quotes="MaxDeltaLong",
        ),
        bind_long,
        read=read_long,
    ),
    Kind(
        KindTerms(
            "SmaMaxShort",
            "SH",
            SMA,
            3155,
            COUNT,
            NOT_QUOTES,
            506,
            takes="client underlying product",
            sees_legs=True,
            is_announced=True,
            for_quotes="MaxDeltaShort",
        ),
        bind_short,
        read=read_short,
    ),
]
