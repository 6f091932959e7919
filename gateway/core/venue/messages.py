"""The venue's business messages: record, apply, pass on, and then see what follows."""

from typing import Final

from gateway.core.apply import deals, link, quotes, statuses, trades
from gateway.core.apply.statuses import EXECUTED, SPECIAL_AT, STATUS_AT
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.orders import GLOBAL_CANCEL, Member, Order, Request, Trader
from gateway.core.trading import announcing, ordering, prices, quoting, ratios, usage
from gateway.core.venue import doubt
from protocol import headers
from protocol.digits import SPACE, read_number, read_text, replaced
from protocol.orders import ENTRY, GROUP_WIDTH, ID_WIDTH, REPORT, SYMBOL_WIDTH, TRADE
from protocol.shapes import ER, KB, KD, KE, KG, KZ, LA, MD, NE, NG, NI, NO, NP, NT, NX, NZ, OE, XB, Shape
from risk.check import Breach
from risk.flows import COMMITTED, CROSS
from risk.protection import REASONS

OTHER_FIRM_AT: Final = NT.at("other_firm")


def take(firm: Firm, shape: Shape, body: bytes) -> None:
    state = firm.state
    if shape is MD:
        firm.messages[MD.number].value += 1
        prices.take_from_venue(firm, body)
        return
    number = state.message_id(body)
    if 0 < number <= state.last_received:
        return
    is_trade = shape is NT or shape is NX
    request = None if is_trade else link.request_answered_by(state, shape, body)
    fault = "" if is_trade else statuses.misfit(shape, body, request)
    if fault:
        doubt.skip(firm, body, fault)
        return
    state.now = firm.clock.monotonic
    if number:
        state.last_received = number
    firm.messages[shape.number].value += 1
    firm.outbox.store(firm.stream)
    if is_trade:
        _trade(firm, trades.Fill(state, body, shape is NX))
        return
    firm.stream.received(body, b"")
    if request is not None:
        _answer(firm, request, shape, body)
    elif shape is NE:
        _proposal_ended(firm, body)
    elif statuses.is_harmless(shape):
        _pass_on_harmless(firm, shape, body)
    else:
        _notice(firm, shape, body)


def _answer(firm: Firm, request: Request, shape: Shape, body: bytes) -> None:
    state, asked_about = firm.state, request.order
    was_live = asked_about is not None and asked_about.is_live
    awaited = list(state.awaiting_fills) if len(state.awaiting_fills) > 0 else None
    order = link.received(state, shape, body, request)
    firm.last_progress = firm.clock.monotonic
    if request.reason:
        _own_answered(firm, request, shape, body, was_live)
    else:
        _pass_on_answer(firm, request, shape, body)
    if awaited is not None:
        usage.judge_orders(firm, awaited)
    for entry in request.entries:
        ratios.judge(firm, entry.quote.lane.market)
    if request.legs:
        _follow_up_legs(firm, request, shape is ER)
    elif order is not None:
        is_plain = shape is ER or body[STATUS_AT] == SPACE
        if not is_plain:
            _check_status(firm, body)
        if shape is not KE or request.shape is not OE or not is_plain or order.open != ENTRY.quantity(request.body):
            usage.judge_order(firm, order)
        if asked_about is not None and asked_about is not order:
            _follow_up(firm, asked_about, False)
        _follow_up(firm, order, request.reason != 0)


def _notice(firm: Firm, shape: Shape, body: bytes) -> None:
    """Or the answer to a request that the journal has lost."""
    order = link.received(firm.state, shape, body, None)
    if not statuses.is_report(shape):
        firm.must_retry = firm.must_retry or shape is KB or shape is KD  # what it began is to be cancelled
        _pass_on_notice(firm, shape, body)
        return
    status = body[STATUS_AT]
    is_gone = statuses.is_gone(status)
    is_own = order is not None and order.is_cancel_pending
    if is_gone and is_own and order is not None and status != EXECUTED:
        _pass_on_notice(firm, shape, replaced(body, STATUS_AT, bytes([order.cancel_reason])))
    elif is_gone or (statuses.is_known(status) and not is_own):
        _pass_on_notice(firm, shape, body)
    _check_status(firm, body)
    if order is not None:
        usage.judge_order(firm, order)
        _follow_up(firm, order, is_own)
    elif not is_gone:
        reason = f"an order rests in {REPORT.symbol(body).decode()}, which is not among the instruments"
        doubt.begin(firm, events.Doubted(reason, may_hide_orders=True))


def _check_status(firm: Firm, body: bytes) -> None:
    if not statuses.is_known(body[STATUS_AT]):
        firm.unread += 1
        doubt.begin(firm, events.Doubted(doubt.not_understood(body, "its status is unknown")))


def _check_special(firm: Firm, body: bytes) -> None:
    special = body[SPECIAL_AT]
    if special in statuses.CORRECTIONS:
        doubt.begin(firm, events.Doubted("a corrected trade is counted, and may replace an earlier one"))
    elif special not in statuses.REGULAR and special not in statuses.NEGOTIATED:
        firm.unread += 1
        doubt.begin(firm, events.Doubted(doubt.not_understood(body, "its special is unknown")))


def _trade(firm: Firm, fill: trades.Fill) -> None:
    body, lot_amount = fill.body, fill.lot_amount()
    is_recorded = lot_amount != fill.unrecorded_amount()
    firm.stream.received(body, events.encode(events.Counted([str(lot_amount)])) if is_recorded else b"")
    trades.apply(firm.state, fill, lot_amount, is_recorded)
    _notify(firm, fill.trader, body)
    if body[SPECIAL_AT] != SPACE:
        _check_special(firm, body)
    if fill.lane is None:
        firm.outbox.log("error", "a trade in an unknown instrument is not counted", firm=firm.id, trade=body.decode())
        doubt.begin(firm, events.Doubted(f"a trade in {TRADE.symbol(body).decode()} cannot be counted"))
        return
    if fill.is_cancellation:
        announcing.follow_all(firm)
    for meter in fill.lane.meters:
        if meter.is_tripped():
            firm.alert_once("a guard has tripped", meter.rule, meter.rule.explain("has tripped"))
    if fill.quoting is not None and not fill.is_cancellation:
        quoting.judge_protection(firm, fill.trader.person, fill.lane.market.series.group.id)
    # Position is judged on a negotiated trade as a whole: after a cross's second NT, and at a proposal's NE.
    is_first_of_cross = fill.lane.flow == CROSS and read_text(body, OTHER_FIRM_AT, 4) == firm.id and not firm.unjudged
    if is_first_of_cross or (fill.lane.flow == COMMITTED and fill.order is not None):
        firm.unjudged.append(fill.lane)
    else:
        usage.judge_trades(firm)
        usage.judge_trade(firm, fill.lane)


def _proposal_ended(firm: Firm, body: bytes) -> None:
    legs = deals.legs_ended_by(firm.state, body)
    deals.ended(firm.state, body)
    cancel_reason = max([leg.cancel_reason for leg in legs], default=0)
    _pass_on_notice(
        firm,
        NE,
        replaced(body, NE.at("status"), bytes([cancel_reason]))
        if cancel_reason and deals.is_withdrawal(body)
        else body,
    )
    usage.judge_orders(firm, legs)
    usage.judge_trades(firm)


def _notify(firm: Firm, trader: Trader, body: bytes) -> None:
    if trader.member is not None:
        firm.post(trader.member.mailbox, body, 0)


def _pass_on_notice(firm: Firm, shape: Shape, body: bytes) -> None:
    if shape is KZ:
        body = replaced(body, 0, b"NZ")
    elif shape is not NZ and headers.answered_sequence(body) and statuses.is_answer(shape):
        return
    at = shape.offsets.get("trader")
    if at is not None:
        _notify(firm, firm.state.trader(body[at : at + ID_WIDTH]), body)


def _pass_on_harmless(firm: Firm, shape: Shape, body: bytes) -> None:
    """To those of its users who have listed the type."""
    members: list[Member | None] = []
    if shape is NG or shape is NI:
        members = list(firm.state.members.values())
    elif shape is NO or shape is NE.namesake:
        trader = firm.state.traders.get(body[shape.at("trader") : shape.at("trader") + ID_WIDTH])
        members = [] if trader is None else [trader.member]
    for member in members:
        if member is not None and shape.name in member.mailbox.subscriptions:
            firm.post(member.mailbox, body, 0)


def _pass_on_answer(firm: Firm, request: Request, shape: Shape, body: bytes) -> None:
    member = request.trader.member
    if member is not None:
        if shape is ER:
            breach = Breach(read_number(body, ER.at("code"), 4), "venue: " + read_text(body, ER.at("text"), 100))
            firm.note_refusal(member.mailbox, request.body, breach, 0, False)
        elif shape is LA:
            body = quoting.merged_answer(firm, member, request, body)
        firm.post(member.mailbox, body, request.user_sequence)


def _own_answered(firm: Firm, request: Request, shape: Shape, body: bytes, was_live: bool) -> None:
    """The member hears of the gateway's own cancels as removals."""
    trader, reason, time = request.trader, bytes([request.reason]), firm.clock.time_of_day()
    removed = [entry.quote for entry in request.entries if entry.replaced]
    if statuses.is_report(shape):
        status = body[STATUS_AT]
        if not statuses.is_gone(status):
            firm.must_retry = True
        elif was_live:
            removal = replaced(body, 0, NZ.name.encode())
            _notify(firm, trader, removal if status == EXECUTED else replaced(removal, STATUS_AT, reason))
    elif shape is KG and (removed or reason.decode() in REASONS):
        reason = firm.state.dialect.removal_reasons.get(reason, reason)
        _notify(firm, trader, NP.write(time, quotes.group_of(body), b"", trader.id, reason))
    elif shape is LA:
        firm.must_retry = firm.must_retry or LA.count(body) > 0
        notices = [(quote.name[:SYMBOL_WIDTH], _removal_reason(request, quote.lane.is_buy)) for quote in removed]
        for symbol, letter in dict.fromkeys(notices):
            _notify(firm, trader, NP.write(time, symbol[:GROUP_WIDTH], symbol[GROUP_WIDTH:], trader.id, letter))
    elif shape is ER and _is_still_owed(request):
        firm.must_retry = True
        code = read_number(body, ER.at("code"), 4)
        advice = f"if the venue has no such order, run: sailgate accept {firm.id} --config FILE"
        firm.outbox.log(
            "error", "the venue refused a cancel; it will be sent again", firm=firm.id, code=code, advice=advice
        )


def _removal_reason(request: Request, is_buy: bool) -> bytes:
    if request.reason == GLOBAL_CANCEL:
        return bytes([GLOBAL_CANCEL])
    return b"1" if is_buy else b"2"


def _follow_up(firm: Firm, order: Order, is_retried: bool) -> None:
    """A cancel of the gateway's that has not ended the order is sent again in a second, not at once."""
    if order.held is not None and order.modification is None:
        ordering.release_held(firm, order)
    if order.cancel_reason and order.can_be_cancelled() and not is_retried:
        firm.to_cancel.append(order)


def _follow_up_legs(firm: Firm, request: Request, is_refused: bool) -> None:
    usage.judge_orders(firm, request.legs)
    if request.shape is not XB or (is_refused and not request.reason):
        firm.to_cancel.extend([leg for leg in request.legs if leg.cancel_reason])


def _is_still_owed(request: Request) -> bool:
    if request.shape is XB:
        return any(leg.is_live for leg in request.legs)
    return request.order is None or request.order.is_live
