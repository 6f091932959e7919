"""One pass over a day. The journal moves the state as the day went; only the limits are others."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from gateway.core.apply import trades
from gateway.core.commit import replay, table
from gateway.core.journal import events
from gateway.core.journal.records import EVENT, FORWARDED, RECEIVED, Batch
from gateway.core.journal.saved import SavedFirm
from gateway.core.state.firm_state import FirmState
from gateway.whatif.judging import Judged, judge
from gateway.whatif.observing import Observer, twin_of
from gateway.whatif.result import MOST_LISTED, RefusedOrder
from protocol import codes, headers
from protocol.clock import EPOCH
from protocol.prices import NO_PRICE, PRICE_DECIMALS, plain
from protocol.shapes import NT, NX, TO_USER
from risk.flows import NEGOTIATED
from risk.lane import Lane
from risk.model import Limit
from risk.validation import slot


class Replay:
    state: FirmState

    def __init__(self, limits: list[Limit], covers_refused: bool) -> None:
        self.observer = Observer(limits)
        self.messages = self.refused = self.newly_refused = self.newly_allowed = 0
        self.newly_refused_orders: list[RefusedOrder] = []
        self._covers_refused = covers_refused
        self._wall = 0
        self._expiring: list[tuple[datetime, Limit]] = []  # the next one last
        self._negotiated: dict[Lane, None] = {}

    def take(self, batch: Batch) -> None:
        self._wall = batch.wall
        while batch.advance():
            if batch.kind == EVENT:
                self._event(events.decode_event(batch.content()), batch.monotonic)
            elif batch.kind == FORWARDED:
                self._forwarded(batch)
            elif batch.kind == RECEIVED:
                self._received(batch)
            self.observer.look_at_books(self.state)

    def settle(self) -> None:
        """Position is judged on a negotiated trade as a whole, so its legs are measured once all are in."""
        for lane in self._negotiated:
            self.observer.traded(self.state, lane)
        self._negotiated.clear()

    def _event(self, event: events.Event, now: int) -> None:
        if isinstance(event, events.Refused):
            if not event.watch and (event.limit is not None or event.code == codes.LIMITS_REQUIRED):
                self._judge(event.body, now, was_refused=True)
        elif isinstance(event, events.Opened):
            assert isinstance(event.state, SavedFirm)
            self._open(event.state)
        elif isinstance(event, events.GuardCleared):
            limit = replace(event.limit, manager="")
            for guard in (limit, twin_of(limit)):
                if slot(guard) in self.state.ledger.rulebook.rules:
                    replay.apply_event(self.state, replace(event, limit=guard))
        elif isinstance(event, events.Adjusted):
            self._expire()
            lane = table.apply(self.state, event).traded
            assert lane is not None
            self.observer.traded(self.state, lane)
        elif not isinstance(event, events.LimitsChanged | events.Suspended | events.BookTripped):
            if isinstance(event, events.Configured | events.Reloaded | events.Carried):
                self.settle()
                self.observer.forget_checks()
            self.state = replay.apply_event(self.state, event)

    def _open(self, saved: SavedFirm) -> None:
        self.settle()
        self.observer.forget_checks()
        limits = self.observer.limits()
        meters = [(replace(limit, manager=""), reading) for limit, reading in saved.meters]
        opening = replace(
            saved,
            limits=limits,
            meters=[(limit, reading) for limit, reading in meters if limit in self.observer.findings],
            suspended=[],
            lanes=[replace(lane, exempt=[]) for lane in saved.lanes],
            requests=[replace(request, summed=[]) for request in saved.requests],
        )
        self.state = replay.apply_event(None, events.Opened(opening))
        expiring = [(limit.expires, limit) for limit in limits if limit.expires is not None]
        self._expiring = sorted(expiring, key=lambda each: each[0], reverse=True)

    def _time(self) -> datetime:
        return EPOCH + timedelta(microseconds=self._wall // 1000)

    def _expire(self) -> None:
        while self._expiring and self._expiring[-1][0] <= self._time():
            self.state.ledger.change(self._expiring.pop()[1], True)
            self.observer.forget_checks()

    def _time_of_day(self) -> str:
        return f"{self._time().astimezone(ZoneInfo(self.state.ledger.catalog.listing.timezone)):%H:%M:%S.%f}"

    def _list(self, body: bytes, judged: Judged) -> None:
        assert judged.breach is not None
        trader = headers.sender(body).decode().rstrip()
        order = RefusedOrder(self._time_of_day(), body[:2].decode(), trader, judged.breach.code, judged.breach.text)
        for ticket in judged.tickets[:1]:
            lane = ticket.lane
            order.account, order.symbol, order.quantity = lane.account, lane.market.series.symbol, ticket.quantity
            order.name = lane.market.series.instrument.name
            order.side = "buy" if lane.is_buy else "sell"
            order.price = None if ticket.price == NO_PRICE else plain(ticket.price, PRICE_DECIMALS)
        self.newly_refused_orders.append(order)

    def _judge(self, body: bytes, now: int, was_refused: bool) -> list[Judged]:
        def describe() -> str:
            return f"{self._time_of_day()} {body[:2].decode()} of {headers.sender(body).decode().rstrip()}"

        self.state.now, self.state.wall = now, self._wall
        self.settle()
        self._expire()
        verdicts = judge(self.state, body)
        for judged in verdicts:
            is_refused = judged.breach is not None
            self.messages += 1
            self.refused += is_refused
            self.newly_refused += is_refused and not was_refused
            self.newly_allowed += was_refused and not is_refused
            if is_refused and not was_refused and len(self.newly_refused_orders) < MOST_LISTED:
                self._list(body, judged)
            self.observer.judged(self.state, judged, self._covers_refused or not was_refused, describe)
        return verdicts

    def _forwarded(self, batch: Batch) -> None:
        verdicts = [] if batch.reason() else self._judge(batch.body(), batch.monotonic, was_refused=False)
        replay.apply_message(self.state, batch)
        request = self.state.requests.latest()
        if not request.summed:
            return
        # The journal has an order's value at market prices only where the real day had a daily sum to count it.
        for meter, value in request.summed:
            meter.take_back(value)
        request.summed = []
        for ticket in verdicts[0].tickets:
            value = max(ticket.value(), 0)
            for meter in self.state.ledger.open(ticket.lane).meters:
                if meter.counts_value() and meter.forwarded(ticket, value, self.state.now):
                    request.summed = [*request.summed, (meter, value)]

    def _received(self, batch: Batch) -> None:
        self._expire()
        body = batch.body()
        shape = TO_USER.shape_of(body)
        lane = trades.Fill(self.state, body, shape is NX).lane if shape is NT or shape is NX else None
        replay.apply_message(self.state, batch)
        if lane is not None and lane.flow & NEGOTIATED:
            self._negotiated[lane] = None
        elif lane is not None:
            self.observer.traded(self.state, lane)
