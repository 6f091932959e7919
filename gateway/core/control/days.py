"""A firm's passage from one day to the next."""

from datetime import date

from gateway.core import snapshot
from gateway.core.control import limits
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.journal.records import Stream
from gateway.core.journal.saved import SavedFirm
from gateway.core.state.mailbox import Day
from gateway.core.trading import ratios, restating, usage
from risk.relisting import relisting_of


def roll(firm: Firm, day: date) -> None:
    old = firm.state
    overdue = snapshot.overdue_on(old, day)
    if overdue:
        text = "orders rest in instruments that have expired by the sheet, and are cancelled"
        firm.outbox.log("error", text, firm=firm.id, instruments=overdue[:20])
    limits.retire(firm, relisting_of(old.ledger.catalog, snapshot.catalog_with(old.listing, day, overdue)).gone)
    open_journal(firm, snapshot.carried_over(old, day))
    firm.outbox.log("info", "a new day has begun", firm=firm.id, day=day.isoformat())


def open_journal(firm: Firm, opening: SavedFirm) -> None:
    old, day = firm.state, opening.today.day
    firm.commit(events.DayEnded(day, ratios.day_report(old)))
    firm.stream.must_sync = True
    end_connections(old.today)
    firm.stream = Stream(firm.id, opening.today.journal, day)
    firm.commit(events.Opened(opening))
    firm.to_cancel.clear()
    firm.unjudged.clear()
    firm.fed.clear()
    firm.stale.clear()
    firm.market_listeners[:] = [mailbox for mailbox in firm.market_listeners if mailbox.connection is not None]
    restating.restate(firm)
    usage.judge(firm, usage.all_gauges(firm))


def end_connections(day: Day) -> None:
    for mailbox in day.mailboxes.values():
        if mailbox.connection is not None:
            mailbox.connection.end_day()


def skip_ids(firm: Firm) -> None:
    for event in firm.state.today.skips():
        firm.commit(event)
    firm.stream.must_sync = True
