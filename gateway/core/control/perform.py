"""The one way to control a firm. Authority, four eyes and the journal, and so the history, are behind it."""

from typing import Final

from gateway.core.control import actions, approvals, changes, clearing, feeding, halts, handover, kills
from gateway.core.control.actions import Outcome
from gateway.core.decide import control as decide
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.managers import Manager
from gateway.core.trading import books
from protocol import codes
from risk.check import Breach
from risk.validation import is_account

# These are messages of pre-trade validation, whatever they carry. Other channels refuse only its kinds of limit.
PTV_MESSAGES: Final = ("MK", "MQ")
FOR_OPERATORS: Final[dict[type[actions.Act], str]] = {
    actions.Carry: "carry positions",
    actions.Adjust: "adjust a position",
    actions.HandOver: "hand limits over",
    actions.StartAfresh: "start a firm afresh",
    actions.Accept: "accept a firm",
    actions.FeedPrices: "feed prices",
}


def perform(firm: Firm, action: actions.Act, by: Manager) -> Outcome | Breach:
    """Call `cancels.report_kills` once the answer has been given, which a kill's completion must not overtake."""
    outcome = _obstacle(firm, action, by) or _perform(firm, action, by)
    books.review(firm)
    if outcome is approvals.AWAITING:
        return Outcome(awaiting=1)
    return Outcome(made=1) if outcome is None else outcome


def _obstacle(firm: Firm, action: actions.Act, by: Manager) -> Breach | None:
    if not by.manages(firm.id):
        return by.lacks_authority(firm.id)
    if by.is_viewer:
        return Breach(codes.NO_AUTHORITY, f"{by.user} is a viewer, and may change nothing")
    if type(action) in FOR_OPERATORS and not by.is_operator:
        return Breach(codes.NO_AUTHORITY, f"only an operator may {FOR_OPERATORS[type(action)]}")
    if isinstance(action, (actions.Adjust, actions.HandOver)) and not action.reason.strip():
        return Breach(codes.INVALID_LIMIT, "a reason is required")
    if action.via in PTV_MESSAGES and not firm.state.ledger.roster.ptv:
        return Breach(codes.PTV_DISABLED, f"pre-trade validation is off for firm {firm.id}")
    return None


def _perform(firm: Firm, action: actions.Act, by: Manager) -> Outcome | Breach | None:
    author, desk = action.author(), approvals.desk_of(by)
    if isinstance(action, actions.SetLimits):
        return changes.set_each(firm, action, by)
    if isinstance(action, actions.ChangeLimits):
        return changes.change_all(firm, action, by)
    if isinstance(action, actions.SetProtection):
        protection = decide.protection(firm.state, action.entity, action.group, action.values, author, by.name)
        return protection if isinstance(protection, Breach) else approvals.submit(firm, desk, protection)
    if isinstance(action, actions.Suspend):
        suspension = events.Suspended(author, action.manager, action.entity, action.client, action.is_suspended)
        return changes.not_owned(by, action.manager) or approvals.submit(firm, desk, suspension)
    if isinstance(action, actions.ClearGuard):
        breach = changes.not_owned(by, action.limit.manager) or changes.ill_formed(action.limit)
        return breach or approvals.submit(firm, desk, events.GuardCleared(author, action.limit))
    if isinstance(action, actions.Decide):
        return approvals.decide(firm, by, author, action.approval, action.is_approved)
    if isinstance(action, actions.Switch):
        return _no_account(action.client) or kills.switch(firm, action, by)
    return _perform_for_operator(firm, action, author)


def _perform_for_operator(firm: Firm, action: actions.Act, author: events.Author) -> Outcome | Breach | None:
    if isinstance(action, actions.Carry):
        if action.is_trial:
            return clearing.obstacle_to_carrying(firm.state, action.positions) or Outcome()
        return approvals.submit_for_operator(firm, events.Carried(author, action.positions))
    if isinstance(action, actions.Adjust):
        trade = (action.trader, action.account, action.symbol, action.is_buy, action.quantity)
        adjusted = _no_account(action.account) or clearing.adjustment(firm.state, author, *trade, action.price)
        return adjusted if isinstance(adjusted, Breach) else approvals.submit_for_operator(firm, adjusted)
    if isinstance(action, actions.HandOver):
        event = events.HandedOver(author, action.giver, action.receiver)
        return handover.obstacle(firm, event) or Outcome(made=handover.hand_over(firm, event))
    if isinstance(action, actions.StartAfresh):
        return approvals.submit_for_operator(firm, events.StartedAfresh(author))
    if isinstance(action, actions.FeedPrices):
        return feeding.feed(firm, action.prices)
    assert isinstance(action, actions.Accept)
    if not halts.has_anything_to_accept(firm):
        return Outcome(notes=[f"firm {firm.id} was not in doubt"])
    return approvals.submit_for_operator(firm, events.Accepted(author))


def _no_account(client: str) -> Breach | None:
    is_wrong = bool(client) and not is_account(client)
    return Breach(codes.UNKNOWN_ENTITY, f"{client!r} cannot be an account") if is_wrong else None
