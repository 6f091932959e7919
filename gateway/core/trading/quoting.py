"""A member's quotes: decide, record, apply, forward."""

from typing import Final

from gateway.core.apply import quotes
from gateway.core.decide.orders import disabled_client, foreign_account
from gateway.core.decide.quotes import BulkVerdict, account_in_doubt, barred_start
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import Member, Request, Trader
from gateway.core.state.quotes import ENTRY_SIZE
from gateway.core.trading import cancels
from protocol import codes
from protocol.orders import ID_WIDTH
from protocol.shapes import BD, GC, LA, QP, RP
from risk.check import Breach
from risk.people import Person
from risk.protection import REASONS

QUOTE_ID_AT: Final = QP.at("quote_id")


def take(firm: Firm, member: Member, request: Request) -> Breach | None:
    shape, body = request.shape, request.body
    if shape is BD:
        breach = barred_start(firm.state, member, request)
        if breach is not None:
            return breach
    group = quotes.group_of(body).decode()
    if group not in firm.state.ledger.catalog.groups:
        return Breach(codes.UNKNOWN_GROUP, f"unknown group {group}")
    if shape is QP:
        return _quote(firm, member, request)
    if shape is RP and body[RP.at("kind")] != ord("N"):
        return Breach(codes.NOT_ALLOWED, "only quote protection of kind N can be reset")
    quoting = quotes.quoting_of(request)
    breach = firm.unreachable(shape is GC and quoting is not None and quoting.may_rest(), shape is GC)
    if breach is not None and (shape is not GC or firm.venue is None or firm.has_used_up_sequence()):
        return breach
    if shape is GC:
        quotes.cancel_sent(firm.state, request)
    elif shape is RP:
        quotes.reset_sent(firm.state, request)
    firm.forward(request, b"")
    return None


def _quote(firm: Firm, member: Member, asked: Request) -> Breach | None:
    state, body, quoting = firm.state, asked.body, quotes.quoting_of(asked)
    tripped = state.protection.tripped
    if tripped and (asked.trader.person.id, quotes.group_of(body).decode()) in tripped:
        return Breach(codes.PROTECTION_TRIPPED)
    if quoting is None or quoting.quote_id != body[QUOTE_ID_AT : QUOTE_ID_AT + ID_WIDTH]:
        return Breach(codes.NOT_QUOTING)
    breach = account_in_doubt(state, asked.trader, quoting) or disabled_client(state, quoting.account)
    if breach is not None:
        return breach
    verdict = BulkVerdict(state, asked.trader, quoting, body, firm.unreachable(False) is not None)
    breach = None if verdict.is_way_out else foreign_account(member, quoting.account)
    lowers_a_quote = verdict.is_way_out and any(entry.quote.projected for entry in verdict.entries)
    breach = breach or firm.unreachable(lowers_a_quote, verdict.is_way_out)
    if breach is not None:
        return breach
    for number, breach in verdict.refused:
        firm.note_refusal(member.mailbox, one_entry(body, number), breach, number, False)
    for number, breach in verdict.watched:
        firm.note_refusal(member.mailbox, one_entry(body, number), breach, number, True)
    refused = [(number, breach.code) for number, breach in verdict.refused]
    if not verdict.entries:
        firm.post(member.mailbox, acknowledgement(firm, body, refused), asked.user_sequence)
        return None
    request = Request(QP, verdict.body, asked.trader, asked.user_sequence, 0)
    request.refused = refused
    quotes.entries_sent(state, request, quoting, verdict.entries)
    counted = b""
    if verdict.body is not body:
        counted = events.encode(events.Counted(numbers=[entry.number for entry in verdict.entries], refused=refused))
    firm.forward(request, counted)
    return None


def judge_protection(firm: Firm, person: Person, group: str) -> None:
    """After a fill on a quote: a set that trips does so for each of its entity's traders who quotes the group."""
    state = firm.state
    reached = [(window.reason(), entity) for entity, window in state.protection.windows_of(person, group)]
    for reason, entity in [each for letter in REASONS for each in reached if each[0] == letter]:
        for colleague in state.ledger.people.entities[entity]:
            is_quoting = _has_sent_start(state, state.trader_named(colleague.id), group.encode())
            if is_quoting and (colleague.id, group) not in state.protection.tripped:
                firm.commit(events.Tripped(colleague.id, group, reason))
                firm.outbox.log(
                    "warning", "quote protection has tripped", trader=colleague.id, group=group, reason=reason
                )
                cancels.queue(firm, [])


def _has_sent_start(state: FirmState, trader: Trader, group: bytes) -> bool:
    return group in trader.quoting or len(quotes.unanswered_starts(state, trader, group)) > 0


def one_entry(body: bytes, number: int) -> bytes:
    """A QP cut down to one of its entries, for the record."""
    at = QP.size + (number - 1) * ENTRY_SIZE
    return body[: QP.count_at] + b"001" + body[at : at + ENTRY_SIZE]


def acknowledgement(firm: Firm, asked: bytes, refused: list[tuple[int, int]]) -> bytes:
    quote_id = asked[QUOTE_ID_AT : QUOTE_ID_AT + ID_WIDTH]
    head = LA.write(firm.clock.time_of_day(), quotes.group_of(asked), quote_id, len(refused))
    return head + b"".join([quotes.REFUSAL.write(number, code) for number, code in refused])


def merged_answer(firm: Firm, member: Member, request: Request, answer: bytes) -> bytes:
    """The venue's LA, with the gateway's refusals added, under the member's own entry numbers."""
    from_venue = quotes.refusals_in(answer)
    if not from_venue and not request.refused:
        return answer
    refused = dict(request.refused)
    for forwarded, entry in enumerate(request.entries, start=1):
        if forwarded in from_venue and entry.number not in refused:
            code = refused[entry.number] = from_venue[forwarded]
            breach = Breach(code, "venue: " + codes.MEANINGS.get(code, "refused"))
            firm.note_refusal(member.mailbox, one_entry(request.body, forwarded), breach, entry.number, False)
    return acknowledgement(firm, request.body, sorted(refused.items()))
