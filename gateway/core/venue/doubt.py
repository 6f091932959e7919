"""What the gateway does when it cannot tell what the venue has done."""

import re
from typing import Final

from gateway.core.control import halts
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.orders import Request
from gateway.core.trading import ordering
from protocol import codes, headers
from risk.check import Breach

# A business message's type, time, sequence, message id and gap.
HEADER: Final = re.compile(rb"[^T].{7}(?:[0-9]{8}| {8})(?:[0-9A-Z]{6}| {6})[0-9 ]{2}", re.DOTALL)
HEADER_WITH_TEXT_ID: Final = re.compile(rb"[^T].{7}(?:[0-9]{8}| {8})[ -~]{6}[0-9]{2}", re.DOTALL)
# An id further on than this may be no id at all, and taking it would drop all that follows as repeats.
FURTHEST_ID: Final = 36**2
ANSWER_UNREAD: Final = Breach(codes.VENUE_UNREACHABLE, "the venue's answer is unknown: it may have been performed")


def skip(firm: Firm, body: bytes, fault: str, *, is_in_session: bool = True) -> None:
    """A message that is not understood."""
    state, has_header = firm.state, is_in_session and starts_with_header(firm, body)
    number: int = state.message_id(body) if has_header else 0
    if 0 < number <= state.last_received:
        return
    sequence: int = headers.answered_sequence(body) if has_header else 0
    is_pending = state.requests.find(sequence) is not None
    answers_lost_request = not is_pending and state.last_answered < sequence <= state.last_sent
    if state.dialect.counts_message_ids and number > state.last_received + FURTHEST_ID:
        number = 0
    firm.unread += 1
    event = events.Doubted(
        not_understood(body, fault), body, number, sequence if is_pending else 0, answers_lost_request
    )
    begin(firm, event)


def starts_with_header(firm: Firm, body: bytes) -> bool:
    return (HEADER if firm.state.dialect.counts_message_ids else HEADER_WITH_TEXT_ID).match(body) is not None


def not_understood(body: bytes, fault: str) -> str:
    name = body[:2].decode("ascii") if body[:2].isalnum() else "message"
    return f"the venue's {name} is not understood: {fault}"


def give_up(firm: Firm, request: Request) -> None:
    """The venue says that it received the request, and will not answer it."""
    begin(firm, events.Doubted(f"the venue has not answered {request.shape.name}", sequence=request.sequence))


def begin(firm: Firm, event: events.Doubted) -> None:
    was_in_doubt = bool(firm.state.doubt)
    unanswered = firm.commit(event).unanswered
    if not was_in_doubt:
        halts.log_doubt(firm)
    for request in unanswered:
        _answer(firm, request)


def _answer(firm: Firm, request: Request) -> None:
    firm.last_progress, firm.must_retry = firm.clock.monotonic, True
    member, order = request.trader.member, request.order
    if member is not None and not request.reason:
        firm.refuse(member.mailbox, request.body, request.user_sequence, ANSWER_UNREAD)
    if order is not None and order.held is not None and order.modification is None:
        ordering.release_held(firm, order)
