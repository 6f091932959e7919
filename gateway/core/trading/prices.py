"""Market data, the venue's or fed: record, apply, pass on."""

from gateway.core.apply import link
from gateway.core.firm import Firm
from protocol.digits import read_text
from protocol.orders import SYMBOL_WIDTH


def take(firm: Firm, body: bytes) -> None:
    firm.state.now = firm.clock.monotonic
    # A blank price keeps the one before, so it cannot be recorded ahead of that.
    if firm.disk_is_low or (len(firm.unrecorded_marks) > 0 and _symbol(body) in firm.unrecorded_marks):
        firm.unrecorded_marks[_symbol(body)] = None
    else:
        firm.stream.received(body, b"")
        firm.outbox.store(firm.stream)
    link.market_data(firm.state, body)
    _pass_on(firm, body)


def take_from_venue(firm: Firm, body: bytes) -> None:
    """It takes the place of a fed price, which so cannot go stale."""
    if len(firm.fed) > 0:
        firm.fed.pop(_symbol(body), None)
    take(firm, body)


def take_again(firm: Firm, body: bytes) -> None:
    """The marks have had it, and may have a later trade since."""
    link.market_data(firm.state, body, is_news=False)
    _pass_on(firm, body)


def _symbol(body: bytes) -> str:
    return read_text(body, link.SYMBOL_AT, SYMBOL_WIDTH)


def _pass_on(firm: Firm, body: bytes) -> None:
    for mailbox in firm.market_listeners:
        if mailbox.connection is not None:
            mailbox.connection.deliver_market_data(body)
