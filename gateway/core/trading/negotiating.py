"""A member's crosses, and its bundled and third-party orders: decide, record, apply, forward."""

from gateway.core.apply import deals, meters
from gateway.core.decide import deals as decide
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.deals import legs_of, proposal_id
from gateway.core.state.orders import Member, Request
from gateway.core.trading import usage
from protocol.shapes import XB
from risk.check import Breach


def take(firm: Firm, member: Member, request: Request) -> Breach | None:
    if request.shape is XB:
        return _withdraw(firm, request)
    state = firm.state
    tickets = decide.tickets_of(state, member, request.trader, legs_of(request.shape, request.body))
    if isinstance(tickets, Breach):
        return tickets
    breach = decide.verdict(state, tickets) or firm.unreachable(False, len(tickets) == 0)
    if breach is not None:
        return breach
    counted = events.Counted(
        [str(each.lot_amount()) for each in tickets], [str(meters.value_of(each)) for each in tickets]
    )
    deals.legs_sent(state, request, tickets, counted)
    firm.forward(request, events.encode(counted))
    for ticket in tickets:
        for hit in ticket.watched or []:
            firm.note_refusal(member.mailbox, request.body, hit, 0, True)
    usage.judge_orders(firm, request.legs)
    return None


def _withdraw(firm: Firm, request: Request) -> Breach | None:
    legs = request.trader.deals.get(proposal_id(XB, request.body), [])
    breach = firm.unreachable(len(legs) > 0 and legs[0].cancels == 0, True)
    if breach is None:
        deals.withdrawal_sent(firm.state, request)
        firm.forward(request, b"")
    return breach
