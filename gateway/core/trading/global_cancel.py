"""A member's GZ. It is never forwarded: at the venue it could reach the orders of the firm's other users."""

from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.orders import Member, Trader
from gateway.core.trading import cancels
from protocol import codes
from protocol.layouts import parse
from protocol.shapes import GZ, KO
from risk.catalog import Catalog
from risk.check import Breach


def take(firm: Firm, member: Member, trader: Trader, body: bytes, sequence: int) -> Breach | None:
    fields = parse(body)
    breach = _unknown_name(firm.state.ledger.catalog, fields.group, fields.instrument)
    if breach is not None:
        return breach
    traders = [each.person.id for each in member.traders.values()]
    scope = (fields.group, fields.instrument, fields.account_types.replace(" ", ""))
    applied = firm.commit(events.GloballyCancelled(member.mailbox.user, traders, fields.what, *scope))
    firm.post(member.mailbox, KO.write(firm.clock.time_of_day(), trader.id, GZ.name.encode()), sequence)
    cancels.queue(firm, applied.to_cancel)
    # Cancels that leave with the answer outlast a power loss at the venue. The others have only the journal.
    if any(order.cancels == 0 for order in applied.to_cancel) or (applied.to_cancel and firm.venue is None):
        firm.stream.must_sync = True
    return None


def _unknown_name(catalog: Catalog, group: str, instrument: str) -> Breach | None:
    if group and group not in catalog.groups:
        return Breach(codes.UNKNOWN_GROUP, f"unknown group {group}")
    groups = [group] if group else list(catalog.groups)
    if instrument and not any(each + instrument in catalog.series for each in groups):
        return Breach(codes.UNKNOWN_INSTRUMENT, f"unknown instrument {group}{instrument}")
    return None
