"""The life of a quote."""

from decimal import Decimal
from typing import Final

from gateway.core.apply import meters
from gateway.core.apply.statuses import CANCEL_PENDING, REASON_AT
from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import DISCONNECT, Request, Trader
from gateway.core.state.quotes import (
    ENTRY_SIZE,
    KEY_WIDTH,
    PRICE_AT,
    QUANTITY_AT,
    QUOTES_KILLED,
    SIGN_AT,
    UNKNOWN_ACCOUNT,
    UNKNOWN_ACCOUNT_TYPE,
    Entry,
    Quote,
    Quoting,
    removal,
)
from protocol.digits import read_number, read_price, read_text
from protocol.layouts import parse
from protocol.orders import ACCOUNT_WIDTH, BUY, GROUP_WIDTH, ID_WIDTH, QUANTITY_WIDTH, SYMBOL_WIDTH, resulting_quantity
from protocol.shapes import BD, GC, KD, LA, NP, QP
from risk.flows import QUOTE
from risk.model import Protection
from risk.people import TRADER
from risk.protection import OWN

# Every message about quotes, in either direction, has its group right after the header.
GROUP_AT: Final = QP.at("group")
REFUSAL: Final = LA.repeated()


def group_of(body: bytes) -> bytes:
    return body[GROUP_AT : GROUP_AT + GROUP_WIDTH]


def quoting_of(request: Request) -> Quoting | None:
    return request.trader.quoting.get(group_of(request.body))


def unanswered_starts(state: FirmState, trader: Trader, group: bytes) -> list[Request]:
    return [start for start in state.requests.starts if start.trader is trader and group_of(start.body) == group]


def new_quote(state: FirmState, trader: Trader, quoting: Quoting, key: bytes) -> Quote | None:
    """One that is not kept yet. None for an unknown instrument."""
    series = state.ledger.catalog.series.get(key[:SYMBOL_WIDTH].decode())
    if series is None:
        return None
    return Quote(state.ledger.lane(trader.person, series, quoting.account, QUOTE, key[SYMBOL_WIDTH] == BUY))


def read_entries(state: FirmState, request: Request, numbers: list[int]) -> list[Entry]:
    """The entries of a QP that was forwarded."""
    body, quoting = request.body, request.trader.quoting[group_of(request.body)]
    entries: list[Entry] = []
    for index in range(QP.count(body)):
        at = QP.size + index * ENTRY_SIZE
        quote = quoting.at(body, at) or new_quote(state, request.trader, quoting, body[at : at + KEY_WIDTH])
        assert quote is not None
        quantity, price = read_number(body, at + QUANTITY_AT, QUANTITY_WIDTH), read_price(body, at + PRICE_AT)
        number = 0 if request.reason else numbers[index] if numbers else index + 1
        entries.append(Entry(quote, body[at + SIGN_AT], quantity, price, number))
    return entries


def entries_sent(state: FirmState, request: Request, quoting: Quoting, entries: list[Entry]) -> None:
    request.entries = entries
    is_counted = request.reason != QUOTES_KILLED and request.reason != DISCONNECT
    for entry in entries:
        quote = entry.quote
        if not quote.is_kept:
            quote.lane = state.ledger.open(quote.lane)
            quoting.keep(quote)
        if request.reason and request.shape is QP:
            quote.cancel_reason = 0
        before = quote.projected
        quote.send(entry)
        if is_counted:
            meters.quote_changed(quote.lane, before, quote.projected)


def cancel_sent(state: FirmState, request: Request) -> None:
    quoting = quoting_of(request)
    if quoting is not None:
        entries_sent(state, request, quoting, [removal(each, 0) for each in quoting.quotes.values() if each.may_rest()])
        if request.reason:
            quoting.cancel_reason = 0


def refusals_in(body: bytes) -> dict[int, int]:
    """An LA's codes, by entry number."""
    refusals: dict[int, int] = {}
    for index in range(LA.count(body)):
        at = LA.size + index * REFUSAL.size
        refusals[read_number(body, at, REFUSAL.at("code"))] = read_number(body, at + REFUSAL.at("code"), 4)
    return refusals


def accepted(request: Request, refusals: dict[int, int]) -> None:
    for index, entry in enumerate(request.entries):
        is_refused = len(refusals) > 0 and index + 1 in refusals
        entry.quote.answer(entry, not is_refused)
        if is_refused and request.reason:
            entry.quote.cancel_reason = request.reason


def failed(request: Request, *, may_have_raised: bool = False) -> None:
    """The venue refused a QP or GC, or never received it. What the gateway wanted gone is still owed."""
    for entry in request.entries:
        size = entry.quote.size
        entry.quote.answer(entry, may_have_raised and resulting_quantity(entry.sign, entry.quantity, size) > size)
        if request.reason and request.shape is QP:
            entry.quote.cancel_reason = request.reason
    quoting = quoting_of(request)
    if request.reason and request.shape is GC and quoting is not None:
        quoting.cancel_reason = quoting.cancel_reason or request.reason


def started(state: FirmState, body: bytes, start: bytes | None) -> Quoting:
    """KD, with the BD that it answers where the journal has that."""
    trader = state.trader(body[KD.at("trader") : KD.at("trader") + ID_WIDTH])
    group, quote_id = group_of(body), body[KD.at("quote_id") :]
    quoting = trader.quoting.setdefault(group, Quoting(group, quote_id, ""))
    quoting.quote_id = quote_id
    quoting.move_to(UNKNOWN_ACCOUNT if start is None else account_in(start))
    # A quote that rests may be of the earlier type, or of the new.
    account_type = UNKNOWN_ACCOUNT_TYPE if start is None else start[BD.at("account_type")]
    is_certain = account_type == quoting.account_type or not quoting.may_rest()
    quoting.account_type = account_type if is_certain else UNKNOWN_ACCOUNT_TYPE
    if start is not None:
        state.protection.set_values((OWN, TRADER + trader.person.id, group.decode()), protection_in(start))
    return quoting


def start_unanswered(start: Request) -> None:
    quoting = quoting_of(start)
    if quoting is not None and quoting.account != account_in(start.body):
        quoting.move_to(UNKNOWN_ACCOUNT)


def account_in(start: bytes) -> str:
    return read_text(start, BD.at("account"), ACCOUNT_WIDTH)


def protection_in(start: bytes) -> Protection:
    fields = parse(start)
    return Protection(
        max_trades=fields.max_trades or 0,
        min_trade_volume=fields.min_trade_volume or 0,
        max_volume=fields.max_volume or 0,
        max_value=Decimal(fields.max_value or 0),
        max_delta_volume=fields.max_delta_volume or 0,
        max_delta_value=Decimal(fields.max_delta_value or 0),
        interval_ms=fields.interval_ms or 0,
    )


def reset_sent(state: FirmState, request: Request) -> None:
    person, group = request.trader.person, group_of(request.body).decode()
    request.change = int((person.id, group) in state.protection.tripped)
    state.protection.reset(person, group)


def reset_failed(state: FirmState, request: Request) -> None:
    if request.change:
        state.protection.tripped.add((request.trader.person.id, group_of(request.body).decode()))


def removed_by_venue(state: FirmState, body: bytes) -> None:
    """NP."""
    if body[REASON_AT] == CANCEL_PENDING:
        return
    trader = state.trader(body[NP.at("trader") : NP.at("trader") + ID_WIDTH])
    quoting = trader.quoting.get(group_of(body))
    scope = body[GROUP_AT : GROUP_AT + SYMBOL_WIDTH].rstrip()
    side = {"1": b"B", "2": b"S"}.get(read_text(body, NP.at("reason"), 1), b"")
    for quote in quoting.quotes.values() if quoting is not None else []:
        if quote.name.startswith(scope) and quote.name.endswith(side):
            quote.resize(0)
