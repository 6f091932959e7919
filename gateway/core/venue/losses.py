"""What a link does about a message that the venue has sent and the gateway never had."""

from gateway.core.apply import statuses
from gateway.core.firm import Firm
from gateway.core.venue import doubt
from protocol.gaps import Gaps
from protocol.session import LOGGING_ON, LinkSession
from protocol.syntax import Malformed


def follows_a_loss(firm: Firm, gaps: Gaps, session: LinkSession, body: bytes) -> bool:
    if session.state == LOGGING_ON or body.startswith(b"T"):
        return False
    if session.fault and not doubt.starts_with_header(firm, body):
        gaps.lose_count()
        return False
    return gaps.jumps(body)


def not_sent_again(firm: Firm, session: LinkSession, first: bytes) -> list[bytes]:
    """Read all that has come since the loss. A logon will bring it again, but for these, which have no id."""
    body = first
    unkept: list[bytes] = []
    while body:
        is_harmless = not session.fault and (not session.shape.is_business or statuses.is_harmless(session.shape))
        if not is_harmless and doubt.starts_with_header(firm, body) and not firm.state.message_id(body):
            unkept.append(body)
        try:
            body = session.next_message() or b""
        except Malformed:
            break
    return unkept
