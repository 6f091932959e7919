"""One firm's limits, lanes and counters."""

from collections import defaultdict
from decimal import Decimal
from typing import Final, cast

from librt.vecs import vec

from risk.active import ActiveLimit, filter_set_of
from risk.catalog import Catalog, Series
from risk.check import VENUE_CONTROLS, Check, in_order
from risk.checked_lane import STALE, CheckedLane, checked
from risk.counters import SPREADS, Counter, Gauge
from risk.envelope import Envelope
from risk.flows import BROKERED, FILTERED, NEGOTIATED, ON_BOOK
from risk.lane import CounterShare, Lane
from risk.markets import Markets
from risk.meter import Meter
from risk.model import Limit, Roster
from risk.money.books import Books
from risk.money.gauges import Trips
from risk.people import People, Person
from risk.required import REQUIRE_LIMITS, has_quantity_limit
from risk.resting import LanePrices
from risk.rule import Rule
from risk.rulebook import Rulebook
from risk.selection import all_checks_of
from risk.tallies import Tallies

LaneKey = tuple[str, str, int, bool, frozenset[str]]  # symbol, account, flow, is_buy, exempt
MOST_UNOPENED: Final = 64
NO_EXEMPTIONS: Final[frozenset[str]] = frozenset()


class Ledger(Markets):
    def __init__(self, catalog: Catalog, roster: Roster) -> None:
        super().__init__(catalog, roster)
        self.people: Final = People(roster)
        self.tallies: Final = Tallies()
        self.resting: Final = self.tallies.resting
        self.rulebook: Final = Rulebook(self.tallies)
        self.books: Final = Books(catalog, self.tallies, self.held_market)
        self.announcing: Final[dict[Rule, None]] = {}  # the rules whose checks' usage goes out in notices
        self.with_steps: Final[dict[str, dict[tuple[ActiveLimit, str], Check]]] = {}  # of those checks, by account
        self.suspended: Final[set[str]] = set()  # filter sets
        self._required: Final = Rule(
            REQUIRE_LIMITS, Limit(roster.id, REQUIRE_LIMITS.terms.name, Decimal(1)), self.tallies
        )
        self.lanes: Final[dict[str, dict[LaneKey, CheckedLane]]] = {trader: {} for trader in self.people.traders}
        # The latest, so that a flood of refusals does not work out the same checks again and again.
        self._unopened: Final[dict[tuple[str, LaneKey], CheckedLane]] = {}
        self.lane_count = 0
        self.accounts: Final[set[str]] = set()
        self.counters: Final[defaultdict[str, dict[str, Counter]]] = defaultdict(dict)
        self.gauged: Final[dict[Rule, None]] = {}  # the rules that have gauges
        self._version = 0
        self._has_exempt_lanes = False

    def unknown_trader(self, trader: str) -> Person:
        """A trader of the firm that the roster does not have. Its trades still count for the firm."""
        return self.add_trader(trader, "", [])

    def add_trader(self, trader: str, user: str, teams: list[str]) -> Person:
        self.lanes[trader] = {}
        return self.people.add(trader, user, teams)

    def uses_any(self, symbols: set[str]) -> bool:
        """Whether anything is counted in one of these instruments."""
        if not symbols:
            return False
        is_carried = any(not symbols.isdisjoint(held) for held in self.tallies.carried.values())
        return (
            is_carried
            or not symbols.isdisjoint(self._in_use)
            or any(symbol in self.markets and self.markets[symbol].activities() for symbol in symbols)
        )

    def forget(self, symbols: set[str]) -> None:
        """Drop what refused orders and market data have left of instruments in which nothing is counted."""
        known = [symbol for symbol in symbols if self.markets.pop(symbol, None) is not None]
        for counters in self.counters.values() if known else []:
            dropped = [counters.pop(symbol) for symbol in known if symbol in counters]
            groups = {counter.group for counter in dropped}
            if groups:
                groups -= {counter.group for counter in counters.values()}
            dropped += [counters.pop(group.scope) for group in groups if group is not None]
            for counter in dropped:
                for gauge in counter.gauges:
                    cast(Rule, gauge.rule).gauges.remove(gauge)

    def reconfigure(self, catalog: Catalog, roster: Roster) -> None:
        """Take up a catalog and a roster under which all that is counted stays as it is."""
        self.roster = roster
        self._version += 1
        self._unopened.clear()
        if catalog is not self.catalog:
            self.books.relist(catalog, self.take_catalog(catalog))

    def carry(self, positions: dict[str, dict[str, int]]) -> None:
        listed = [
            self.catalog.series[each] for each in {symbol: None for held in positions.values() for symbol in held}
        ]
        self.tallies.carry(positions, listed)
        for series in listed:
            self.held_market(series)
        self.books.carried_changed()
        self._version += 1

    def lane(
        self,
        person: Person,
        series: Series,
        account: str,
        flow: int,
        is_buy: bool,
        exempt: frozenset[str] | None = None,
    ) -> CheckedLane:
        """The lane, or a new one, which is kept for good only once `open` is called."""
        if exempt is None:
            exempt = self._exemptions(person, account) if self.suspended and flow & FILTERED else NO_EXEMPTIONS
        key = (series.symbol, account, flow, is_buy, exempt)
        lane = self.lanes[person.id].get(key) or self._unopened.get((person.id, key))
        if lane is None:
            if len(self._unopened) >= MOST_UNOPENED:
                self._unopened.clear()
            lane = self._unopened[person.id, key] = CheckedLane(
                person, self.market(series), account, flow, is_buy, exempt
            )
            lane.take_shares(self._shares(lane))
        return lane

    def _exemptions(self, person: Person, account: str) -> frozenset[str]:
        endings = tuple(filter_set_of("", entity, client) for entity in person.entities for client in ("", account))
        return frozenset(filter_set for filter_set in self.suspended if filter_set.endswith(endings))

    def exempt_twin(self, lane: CheckedLane, traded: int) -> CheckedLane:
        """The lane that a cancelled trade comes out of. In doubt it is an exempt one, which frees no filter's room."""
        for twin in self.lanes[lane.person.id].values() if self._has_exempt_lanes else []:
            is_twin = (twin.market, twin.account, twin.flow, twin.is_buy) == (
                lane.market,
                lane.account,
                lane.flow,
                lane.is_buy,
            )
            if is_twin and twin.exempt and twin.traded >= traded:
                return twin
        return lane

    def open(self, wanted: Lane) -> CheckedLane:
        """Make the lane ready to be counted on, and return it, or its twin if one was opened meanwhile."""
        lane = checked(wanted)
        if not lane.is_open:
            key = (lane.market.series.symbol, lane.account, lane.flow, lane.is_buy, lane.exempt)
            lane = self.lanes[lane.person.id].setdefault(key, lane)
        if not lane.is_open:
            self.tallies.add(lane, self.rulebook.about(lane))
            lane.prices = self._prices_for(lane)
            self._in_use[lane.market.series.symbol] = lane.market
            for leg, _ in lane.market.legs:
                self._in_use[leg.series.symbol] = leg
            self.lane_count += 1
            self.accounts.add(lane.account)
            self._has_exempt_lanes = self._has_exempt_lanes or len(lane.exempt) > 0
            lane.is_open = True
            if self.books.set_of:
                lane.version = STALE
            lane.shed_checks()
        return self.current(lane)

    def renew_prices(self) -> None:
        """Give the lanes under a SelfMatch limit empty prices, which the caller fills, and the others none."""
        self.resting.is_stale = False
        for lane in self.tallies.lanes_of(None):
            lane.prices = self._prices_for(lane)

    def _prices_for(self, lane: Lane) -> LanePrices | None:
        resting = self.resting
        if len(resting.rules) == 0 or resting.is_stale:
            return None
        rules = [rule for rule in self.rulebook.about(lane) if rule in resting.rules and lane.is_under(rule)]
        levels = {resting.levels_of(rule, lane.market.series.symbol, lane.is_buy): None for rule in rules}
        return LanePrices(list(levels)) if levels else None

    def suspend(self, filter_set: str, is_suspended: bool) -> None:
        if is_suspended:
            self.suspended.add(filter_set)
        else:
            self.suspended.discard(filter_set)
        self._version += 1

    def current(self, wanted: Lane) -> CheckedLane:
        """The lane, under the limits as they are now."""
        lane = checked(wanted)
        if lane.version != self._version:
            self._resolve(lane)
        return lane

    def with_checks(self, wanted: Lane) -> CheckedLane:
        """The same, with every check listed."""
        lane = self.current(wanted)
        if not lane.has_checks:
            self._bind(lane, self.rulebook.about(lane))
        return lane

    def change(self, limit: Limit, is_removal: bool) -> Rule:
        """Set or remove a limit. Its rule gets new gauges, which start with no step."""
        rule = self.rulebook.change(limit, is_removal)
        self._version += 1
        for gauge in rule.gauges:
            gauge.counter.remove(gauge)
        rule.gauges = []
        self.gauged.pop(rule, None)
        self.announcing.pop(rule, None)
        if rule.kind.is_announced and rule.is_in_force():
            self.announcing[rule] = None
        if rule.kind.needs_resting:
            self.resting.note(rule)
        if rule.make_gauge is not None:
            is_counting = rule.meter is not None and rule.is_in_force()
            rule.books = self.books
            self.books.change(rule, rule.make_gauge, cast(Trips, self.rulebook.meter_of(rule)) if is_counting else None)
        if rule.kind.measure and rule.is_in_force():
            counters = self.counters[rule.entity]
            if not rule.scope:
                for counter in [counter for counter in counters.values() if counter.group is None]:
                    self._attach(rule, counter)
            elif rule.scope in counters:
                self._attach(rule, counters[rule.scope])
        return rule

    def in_use(self) -> list[Rule]:
        """The rules that may have counted something."""
        others = [cast(Rule, rule) for rule in [*self.tallies.rules, *self.books.set_of]]
        return list(dict.fromkeys([*self.gauged, *self.rulebook.counting, *self.announcing, *others]))

    def stopped_by(self, gauge: Gauge, spares_unwinding: bool = False) -> list[Lane]:
        """The lanes whose orders and quotes must go when the gauge's limit is passed."""
        lanes = [lane for person in self.people.entities[gauge.rule.entity] for lane in self.lanes[person.id].values()]
        return [lane for lane in lanes if lane.is_stopped_by(gauge, spares_unwinding)]

    def _shares(self, lane: Lane) -> list[CounterShare]:
        shares: list[CounterShare] = []
        for entity in lane.person.managed_entities if lane.flow != BROKERED else []:
            for leg, ratio in lane.market.series.legs:
                if not (lane.flow & NEGOTIATED and leg.group.is_rate):
                    group = self._counter(entity, leg.group.id, None)
                    counter = self._counter(entity, leg.symbol, group)
                    shares.append(CounterShare(counter, group, ratio if lane.is_buy else -ratio))
        return shares

    def _counter(self, entity: str, scope: str, group: Counter | None) -> Counter:
        counter = self.counters[entity].get(scope)
        if counter is None:
            counter = self.counters[entity][scope] = Counter(entity, scope, group)
            for subject in (scope, "") if group is None else (scope,):
                for rule in self.rulebook.on(entity, subject):
                    if rule.kind.measure:
                        self._attach(rule, counter)
        return counter

    def _attach(self, rule: Rule, counter: Counter) -> None:
        if rule.kind.measure not in SPREADS or self.catalog.groups[counter.scope].is_rate:
            gauge = Gauge(rule, counter, self.catalog.per_side)
            counter.add(gauge)
            rule.gauges.append(gauge)
            self.gauged[rule] = None

    def _resolve(self, lane: CheckedLane) -> None:
        counters = {counter: None for share in lane.shares for counter in (share.counter, share.group)}
        lane.gauges = [gauge for counter in counters for gauge in counter.gauges]
        lane.booking_gauges = [gauge for gauge in lane.gauges if lane.moves_when_booked(gauge)]
        self.books.join(lane)
        rules = self.rulebook.about(lane)
        metered = [rule for rule in rules if rule.meter is not None and rule.books is None and lane.is_under(rule)]
        lane.meters = vec[Meter]([self.rulebook.meter_of(rule) for rule in metered])
        checks = self._bind(lane, rules)
        lane.announced = vec[Check]([check for check in checks if check.rule.kind.is_announced])
        has_envelope = lane.flow & ON_BOOK and not lane.market.series.is_strategy
        lane.envelope = Envelope(lane, checks) if has_envelope else None
        if lane.is_open:
            lane.shed_checks()
        is_lasting = lane.is_open or all(check.is_lasting() for check in checks)
        lane.version = self._version if is_lasting else STALE

    def _bind(self, lane: CheckedLane, rules: list[Rule]) -> list[Check]:
        checks = in_order(all_checks_of(lane, rules, self.suspended))
        if self.roster.require_limits and not has_quantity_limit(lane, checks):
            checks = in_order(checks + self._required.bind(lane))
        lane.early_checks = [check for check in checks if check.rank < VENUE_CONTROLS]
        lane.late_checks = [check for check in checks if check.rank > VENUE_CONTROLS]
        lane.has_checks = True
        return checks
