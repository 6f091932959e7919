"""The kill switch."""

from typing import Final

from gateway.core.control import actions, approvals
from gateway.core.control.actions import Outcome
from gateway.core.decide import control as decide
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.managers import Manager
from gateway.core.trading import cancels
from protocol import codes
from risk.check import Breach
from risk.people import FIRM

CLIENT_OF_A_PART: Final = Breach(codes.NOT_ALLOWED, "a client is killed across its whole firm")


def switch(firm: Firm, action: actions.Switch, by: Manager) -> Outcome | Breach:
    """`C` cancels all, `D` also disables, `F` also freezes the users' connections, `A` activates again.

    A client is named with its firm.
    """
    what, client = action.action, action.client
    if what == "A" and not by.is_operator:
        return Breach(codes.NO_AUTHORITY, "only an operator may activate traders again")
    entity = decide.entity_named(firm.state, action.entity[:1], action.entity[1:])
    if isinstance(entity, Breach):
        return entity
    if client and entity != FIRM:
        return CLIENT_OF_A_PART
    if client and what == "F":
        return Breach(codes.NOT_ALLOWED, "a client has no connection to freeze: disable it")
    if what in "DF" and not by.can_disable:
        return Breach(codes.NOT_ALLOWED, f"{by.user} may cancel but not disable: it lacks can_disable")
    if what == "A":
        return _activate(firm, action.author(), entity, client)
    kill = cancels.kill(firm, action.author(), entity, client, disables=what != "C", freezes=what == "F")
    _log_out_frozen(firm)
    firm.outbox.log("warning", "kill switch", firm=firm.id, entity=entity, client=client, action=what, by=by.user)
    return Outcome(kill=str(kill))


def _activate(firm: Firm, author: events.Author, entity: str, client: str) -> Outcome | Breach:
    traders = decide.activation(firm.state, entity, client)
    if isinstance(traders, Breach):
        return traders
    if not (traders or client or entity in firm.state.disabled):
        return Outcome(notes=["nothing was disabled there"])
    return approvals.submit_for_operator(firm, events.Activated(author, entity, traders, client))


def _log_out_frozen(firm: Firm) -> None:
    for member in firm.state.members.values():
        if member.mailbox.connection is not None and firm.state.is_frozen(member):
            member.mailbox.connection.log_out(codes.FROZEN)
