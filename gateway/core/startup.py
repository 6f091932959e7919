"""The managers and each firm, from what was recovered. A stream that has no journal yet has no state."""

from gateway.core.firm import Firm
from gateway.core.gateway import Gateway
from gateway.core.journal import events
from gateway.core.journal.records import Stream
from gateway.core.journal.saved import SavedDay, SavedFirm, SavedManagers
from gateway.core.managers import MANAGERS, Manager, Managers
from gateway.core.outbox import Outbox
from gateway.core.snapshot import restore_on
from gateway.core.state.firm_state import FirmState
from gateway.core.state.mailbox import Day
from gateway.core.state.manager_state import ManagerState
from gateway.core.trading import usage
from protocol.clock import Clock
from risk.catalog import Catalog
from risk.model import Roster


def open_gateway(
    clock: Clock, heartbeat: int, users: list[Manager], state: ManagerState | None, stream: Stream | None
) -> Gateway:
    """With no firms yet."""
    outbox, opening = Outbox(), SavedManagers(SavedDay(clock.trading_day(), 1, []))
    managers = Managers(state or ManagerState(opening), stream or Stream(MANAGERS, 1, opening.today.day), users, outbox)
    if state is None:
        managers.commit(events.Opened(opening))
    return Gateway(managers, clock, outbox, heartbeat)


def new_firm(gateway: Gateway, listing: bytes, catalog: Catalog, roster: Roster) -> Firm:
    opening = SavedFirm(listing, roster, SavedDay(gateway.managers.state.today.date, 1, []))
    state = restore_on(opening, catalog, Day(opening.today))
    firm = Firm(state, Stream(roster.id, 1, opening.today.day), gateway.managers, gateway.clock, gateway.outbox)
    firm.begin_journal(opening)
    return firm


def recovered_firm(gateway: Gateway, state: FirmState, stream: Stream) -> Firm:
    firm = Firm(state, stream, gateway.managers, gateway.clock, gateway.outbox)
    for kill in [*state.kills, *state.closed_kills]:
        gateway.managers.new_id(kill.id)
    for approval_id in state.approvals:
        gateway.managers.new_id(approval_id)
    if not state.has_market_data:
        firm.stale.update(symbol.decode() for symbol in state.market_data)
    if state.market_data:
        firm.commit(events.Unlinked())
    usage.resume(firm)
    return firm
