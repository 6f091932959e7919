"""An operator's corrections from clearing: the positions that the day began with, and adjustments."""

import re
from decimal import Decimal
from typing import Final

from gateway.core.apply.clearing import as_counted
from gateway.core.bounds import MAX_ACCOUNTS, MAX_LANES
from gateway.core.decide.orders import foreign_account
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.firm_state import FirmState
from gateway.core.trading import announcing, usage
from protocol import codes
from protocol.prices import NO_PRICE, plain, spell_exactly, to_units
from risk.catalog import VALUE_DECIMALS
from risk.check import Breach
from risk.validation import is_account

MAX_POSITIONS: Final = 100_000  # in one firm's sheet
MAX_LOTS: Final = 999_999_999
PRICE_DIGITS: Final = 9
PRICE: Final = re.compile(r"[+-]?[0-9]{1,9}(\.[0-9]{1,8})?")
TOO_MANY_ACCOUNTS: Final = Breach(codes.NOT_ALLOWED, f"a firm may use at most {MAX_ACCOUNTS} accounts")


def obstacle_to_carrying(state: FirmState, positions: dict[str, dict[str, int]]) -> Breach | None:
    ledger = state.ledger
    if sum([len(held) for held in positions.values()]) > MAX_POSITIONS:
        return Breach(codes.NOT_ALLOWED, f"a firm may carry at most {MAX_POSITIONS} positions")
    if len({account for account in ledger.accounts if ledger.tallies.knows(account)} | set(positions)) > MAX_ACCOUNTS:
        return TOO_MANY_ACCOUNTS
    for account, held in positions.items():
        if account and not is_account(account):
            return Breach(codes.UNKNOWN_ENTITY, f"{account!r} cannot be an account")
        for symbol, lots in held.items():
            series = ledger.catalog.series.get(symbol)
            if series is None:
                return Breach(codes.UNKNOWN_INSTRUMENT, f"unknown instrument {symbol!r}")
            if series.is_strategy:
                return Breach(codes.INVALID_LIMIT, f"{symbol} is a strategy: give the positions in its legs")
            if abs(lots) > MAX_LOTS:
                return Breach(codes.INVALID_LIMIT, f"a position may have at most {MAX_LOTS} lots")
    return None


def is_carried(state: FirmState, positions: dict[str, dict[str, int]]) -> bool:
    return as_counted(state.ledger.catalog, positions) == state.ledger.tallies.carried


def carry(firm: Firm, event: events.Carried) -> None:
    firm.commit(event)
    announcing.follow_all(firm)
    firm.outbox.log("info", "positions are carried", firm=firm.id, accounts=len(event.positions))


def adjustment(
    state: FirmState,
    author: events.Author,
    trader: str,
    account: str,
    symbol: str,
    is_buy: bool,
    quantity: int,
    price: str | None,
) -> events.Adjusted | Breach:
    breach = obstacle_to_adjusting(state, trader, account, symbol, quantity)
    if breach is not None:
        return breach
    lot_value = _lot_value(state, symbol, price)
    if isinstance(lot_value, Breach):
        return lot_value
    amount = plain(quantity * lot_value, VALUE_DECIMALS)
    return events.Adjusted(author, trader, account, symbol, is_buy, quantity, amount, price)


def adjust(firm: Firm, event: events.Adjusted) -> None:
    firm.record_marks()
    applied = firm.commit(event)
    lots = event.quantity if event.is_buy else -event.quantity
    details = {"trader": event.trader, "symbol": event.symbol, "lots": lots}
    firm.outbox.log("warning", "a position is adjusted", firm=firm.id, **details)
    usage.judge(firm, applied.gauges)
    announcing.follow_all(firm)


def obstacle_to_adjusting(state: FirmState, trader: str, account: str, symbol: str, quantity: int) -> Breach | None:
    ledger = state.ledger
    if trader not in ledger.people.traders:
        return Breach(codes.UNKNOWN_ENTITY, f"firm {ledger.roster.id} has no trader {trader!r}")
    if symbol not in ledger.catalog.series:
        return Breach(codes.UNKNOWN_INSTRUMENT, f"unknown instrument {symbol!r}")
    if not 0 < quantity <= MAX_LOTS:
        return Breach(codes.INVALID_LIMIT, f"the quantity must be from 1 to {MAX_LOTS}")
    if ledger.lane_count >= MAX_LANES:
        return Breach(codes.NOT_ALLOWED, f"a firm may use at most {MAX_LANES} of trader, account, instrument and side")
    if account in ledger.accounts:
        return None
    if len(ledger.accounts) >= MAX_ACCOUNTS:
        return TOO_MANY_ACCOUNTS
    member = state.trader_named(trader).member
    return None if member is None else foreign_account(member, account)


def _lot_value(state: FirmState, symbol: str, price: str | None) -> int | Breach:
    """What a trade at that price would count for, or one at the market's."""
    series = state.ledger.catalog.series[symbol]
    market = state.ledger.market(series)
    if price is not None and not _is_price(price):
        return Breach(codes.INVALID_LIMIT, f"{price[:40]!r} is not a price that a trade can carry")
    units = market.market_price() if price is None else to_units(Decimal(price))
    if units == NO_PRICE and (series.amount_is_premium or not (series.is_option or series.is_strategy)):
        return Breach(codes.NOT_ALLOWED, f"{symbol} has no market price: give a price")
    return max(market.lot_amount_at(units, series.rate), 0)


def _is_price(text: str) -> bool:
    if PRICE.fullmatch(text) is None:
        return False
    try:
        spell_exactly(to_units(Decimal(text)), PRICE_DIGITS)
    except ValueError:
        return False
    return True
