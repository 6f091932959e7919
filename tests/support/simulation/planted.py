"""Worlds in which the gateway has a bug, to show that the auditor finds it.

Compiled classes cannot be patched, so each bug is done to the gateway's state from outside, at the moment when the
gateway would have done it to itself.
"""

from msgspec.structs import replace

from gateway.core.apply import orders, trades
from gateway.core.control import actions, days
from gateway.core.journal import events
from gateway.core.state.orders import GLOBAL_CANCEL
from gateway.core.state.quotes import UNKNOWN_ACCOUNT_TYPE
from protocol.frames import frame
from protocol.layouts import build
from protocol.prices import NO_PRICE
from risk.catalog import UNBOUNDED
from risk.resting import NOTHING
from support.simulation import readings
from support.simulation.audit.controls import GUARDED
from support.simulation.audit.losses import MISDATED
from support.simulation.links import LinkWire, Socket
from support.simulation.wires import split_frames
from support.simulation.world import World


def live_orders(firm):
    return [order for trader in firm.state.traders.values() for order in trader.orders()]


def symbol_of(order):
    return order.lane.market.series.symbol.encode()


def count(firm, body, is_cancellation=False):
    fill = trades.Fill(firm.state, body, is_cancellation)
    trades.apply(firm.state, fill, max(fill.lot_amount(), 0), False)


class WatchedLink(LinkWire):
    """Hands the gateway one message at a time, and tells the world after each."""

    _rest = b""

    def open(self):
        self.world.connecting(self.link.firm)
        super().open()

    def deliver(self, data):
        bodies, self._rest = split_frames(self._rest + data)
        for body in bodies:
            if self.is_at_gateway:
                firm = self.link.firm
                before = firm.state.last_received
                super().deliver(frame(body))
                self.world.delivered(firm, body, firm.state.last_received == before)


class Planted(World):
    kind_of_link = WatchedLink

    def connecting(self, firm):
        pass

    def delivered(self, firm, body, is_repeat):
        pass


class DropsOrdersAtAWrongExpiry(Planted):
    wrong_expiry_chance = 1

    def connecting(self, firm):
        for order in live_orders(firm) if self.auditor.losses.has_expired() else ():
            if symbol_of(order) == MISDATED and firm.state.today.date == self.venue.market.day:
                orders.end(firm.state, order)


class MissesFillsAfterAWrongExpiry(Planted):
    wrong_expiry_chance = 1

    def delivered(self, firm, body, is_repeat):
        if body[:2] == b"NT" and body[24:30] == MISDATED and not is_repeat and self.auditor.losses.has_expired():
            count(firm, body, is_cancellation=True)


class GoesOnAfterMissedDays(Planted):
    outage_chance = 1

    def delivered(self, firm, body, is_repeat):
        if firm.state.halt and firm.state.today.date < self.venue.market.day:
            days.roll(firm, self.venue.market.day)
            firm.state.halt = ""
            self.gateway.align_managers()
            self.dispatcher.flush()


class ReportsAbandonedKills(World):
    outage_chance = 1

    def start_afresh(self, firm):
        for kill in firm.state.kills:
            notice = build("RC", firm=firm.id, level=kill.entity[0], entity=kill.entity[1:], orders_cancelled=0)
            firm.managers.report_kill(kill.id, kill.user, notice)
        super().start_afresh(firm)


class CarriesTradesTwiceAfresh(World):
    outage_chance = 1

    def start_afresh(self, firm):
        log = self.auditor.logs.of[firm.id][-2]
        for body in log.messages[: log.heard]:
            if body[:2] == b"NT":
                count(firm, body)
        super().start_afresh(firm)


class KnowsOrdersByIdAlone(Planted):
    def delivered(self, firm, body, is_repeat):
        for order in live_orders(firm) if body[:2] == b"KE" and not is_repeat else ():
            if order.id == body[38:46] and symbol_of(order) != body[24:30]:
                orders.end(firm.state, order)


class LingeringSocket(Socket):
    def setsockopt(self, level, option, value):
        pass


class LingeringLink(LinkWire):
    def open(self):
        self.socket = LingeringSocket()
        super().open()


class ClosesLinksWithoutReset(World):
    kind_of_link = LingeringLink


class CountsARepeatedFillTwice(Planted):
    def delivered(self, firm, body, is_repeat):
        if body[:2] == b"NT" and is_repeat:
            count(firm, body)


class SkipsUnknownMessages(Planted):
    def delivered(self, firm, body, is_repeat):
        firm.state.doubt = ""


class ForgetsTrippedProtection(Planted):
    def delivered(self, firm, body, is_repeat):
        firm.state.protection.tripped.clear()


class PricesUseNoRoom(Planted):
    def delivered(self, firm, body, is_repeat):
        for book in readings.limited_books(firm):
            book.loss_room = UNBOUNDED


class OrdersUseNoRoom(Planted):
    def delivered(self, firm, body, is_repeat):
        for book in readings.limited_books(firm):
            if book.margin_room >= 0 and book.delta_room >= 0:
                book.margin_room = book.delta_room = UNBOUNDED


class TrippedBooksHaveRoom(Planted):
    def delivered(self, firm, body, is_repeat):
        for book in readings.limited_books(firm):
            if any(gauge.has_tripped() for gauge in book.gauges.values()):
                book.margin_room = book.delta_room = UNBOUNDED


class ForgetsTripsAtARestart(World):
    def check_recovered(self):
        for firm in self.gateway.firms.values():
            for book in readings.limited_books(firm):
                for gauge in [gauge for gauge in book.gauges.values() if gauge.has_tripped()]:
                    gauge.trips.accounts.clear()
        super().check_recovered()


class ForgetsMarksAtARestart(World):
    def check_recovered(self):
        for firm in self.gateway.firms.values():
            for market in firm.state.ledger.markets.values():
                market.mark.last = NO_PRICE
        super().check_recovered()


class StartsEachDayAtTheReferencePrice(Planted):
    def connecting(self, firm):
        for market in firm.state.ledger.markets.values():
            market.mark.relist(market.series, True)
        for book in readings.limited_books(firm):
            book.outdate()


class KeepsACancelledTradeInTheProfit(Planted):
    def delivered(self, firm, body, is_repeat):
        if body[:2] == b"NX" and not is_repeat:
            fill = trades.Fill(firm.state, body, True)
            if fill.lane is not None and not fill.lane.market.series.is_strategy:
                fill.lane.add_costs(fill.quantity, [fill.price])


class LeavesTheOrdersOfAReduceOnlyBook(Planted):
    def delivered(self, firm, body, is_repeat):
        for book in readings.limited_books(firm):
            book.settle()
            book.ordered = -UNBOUNDED


class ForgetsGlobalCancelsWithTheLink(Planted):
    def connecting(self, firm):
        for order in [order for order in live_orders(firm) if order.cancel_reason == GLOBAL_CANCEL]:
            order.cancel_reason = 0


class CancelsEveryAccountType(Planted):
    def delivered(self, firm, body, is_repeat):
        for order in live_orders(firm):
            order.account_type = UNKNOWN_ACCOUNT_TYPE


class CancelsEveryInstrument(World):
    def as_read(self, body):
        return body[:26] + b"    " + body[30:] if body[:2] == b"GZ" and body[26:30] == b"0001" else body


class CancelsOrdersWithTheQuotes(World):
    def as_read(self, body):
        return body[:30] + b"A" + body[31:] if body[:2] == b"GZ" and body[30:31] == b"Q" else body


class ForwardsEveryKindOfReset(World):
    def as_read(self, body):
        return body[:26] + b"N" if body[:2] == b"RP" else body


class ReadsABlankQuantityAsOne(World):
    def as_read(self, body):
        return body[:45] + b"00000001" + body[53:] if body[:2] == b"QP" and body[45:53].isspace() else body


class ForgetsFreezes(Planted):
    def delivered(self, firm, body, is_repeat):
        firm.state.frozen.clear()


class LetsEveryLoginSetChecks(Planted):
    def connecting(self, firm):
        for member in firm.state.members.values():
            member.sets_own_checks = True


class TrustsFedPricesForEver(Planted):
    def delivered(self, firm, body, is_repeat):
        firm.fed.clear()


class TakesAPendingCancelForDone(Planted):
    def delivered(self, firm, body, is_repeat):
        for order in live_orders(firm) if body[:2] == b"KZ" and body[46:47] == b"W" else ():
            if (symbol_of(order), order.id) == (body[24:30], body[38:46]):
                orders.end(firm.state, order)


class OverlooksLostMessages(Planted):
    def delivered(self, firm, body, is_repeat):
        if self.is_real:
            self.gateway.links[firm.id]._gaps.lose_count()


class ForgetsRestingPrices(Planted):
    def delivered(self, firm, body, is_repeat):
        for order in [order for order in live_orders(firm) if order.lane.prices is not None]:
            order.lane.prices.put(order.serial, NOTHING)


class StaysOpenAfterHours(Planted):
    def delivered(self, firm, body, is_repeat):
        for rule in firm.state.ledger.rulebook.rules.values():
            for check in rule.shared or () if rule.kind.name == "TradingHours" else ():
                check._closed_at = ""


class CountsMakersWithTheRest(Planted):
    def delivered(self, firm, body, is_repeat):
        for market in [market for market in firm.state.ledger.markets.values() if market.normal is not None]:
            market.normal.trade_volume += market.activity.trade_volume
            market.activity.trade_volume = 0


class TakesRefusedOrdersOutOfTheRatios(Planted):
    def delivered(self, firm, body, is_repeat):
        for market in firm.state.ledger.markets.values() if body[:2] == b"ER" else ():
            market.activity.orders = max(market.activity.orders - 1, 0)


class CountsAnswersAsOrders(Planted):
    def delivered(self, firm, body, is_repeat):
        for order in live_orders(firm) if body[:2] == b"KE" and not is_repeat else ():
            order.lane.activity.orders += (symbol_of(order), order.id) == (body[24:30], body[38:46])


class UnderFourEyes(World):
    four_eyes_period = 1

    def requests(self):
        return self.gateway.firms[GUARDED].state.approvals


class LetsTheAuthorApprove(UnderFourEyes):
    def perform(self, firm, action, by):
        if isinstance(action, actions.Decide):
            asked = self.requests()[action.approval]
            self.requests()[asked.id] = replace(asked, action=replace(asked.action, author=events.Author("NOBODY", "")))
        return super().perform(firm, action, by)


class ApprovesAndChangesNothing(UnderFourEyes):
    def perform(self, firm, action, by):
        outcome = super().perform(firm, action, by)
        if isinstance(action, actions.Decide):
            for filter_set in list(firm.state.ledger.suspended):
                firm.state.ledger.suspend(filter_set, False)
        return outcome


class ForgetsRequestsAtARestart(UnderFourEyes):
    def check_recovered(self):
        for number in readings.lasting_requests(self.gateway.firms[GUARDED]):
            del self.requests()[number]
        super().check_recovered()
