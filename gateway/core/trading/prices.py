"""Market data, the venue's or fed: record, apply, pass on."""

from gateway.core.apply import link
from gateway.core.firm import Firm
from protocol.digits import read_text
from protocol.orders import SYMBOL_WIDTH


def take(firm: Firm, body: bytes) -> None:
    firm.state.now = firm.clock.monotonic
    if firm.disk_is_low:
        firm.unrecorded_marks[read_text(body, link.SYMBOL_AT, SYMBOL_WIDTH)] = None
    else:
        firm.stream.received(body, b"")
        firm.outbox.store(firm.stream)
    link.market_data(firm.state, body)
    for mailbox in firm.market_listeners:
        if mailbox.connection is not None:
            mailbox.connection.deliver_market_data(body)
