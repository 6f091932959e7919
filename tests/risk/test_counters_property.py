"""Random trading, with every counter compared after each step with the guides' formulas over the venue's true state."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import count
from typing import NamedTuple

import pytest
from hypothesis import seed, settings, strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from protocol.layouts import parse
from support import formulas, sum_formulas, sum_model
from support.formulas import Lots
from support.rig import Rig
from support.users import names_of, order_fields, verdict

MORE_INSTRUMENTS = [
    "ON,0004,Overnight rate Mar 2062,future,MONEY,OVERNIGHT,rate,2062-03-15,,,,1250,0.01,EUR,96.5,",
    "TR,0001,Term rate Jun 2061,future,MONEY,TERM,rate,2061-06-15,,,,1250,0.01,EUR,96.4,",
    "OS,0003,Condor,strategy,MONEY,OVERNIGHT,rate,2061-06-15,,,,1250,0.01,EUR,0.01,"
    "ON0001:1 ON0002:-1 ON0003:-1 ON0004:1",
    "XS,0001,Across groups,strategy,MONEY,OVERNIGHT,rate,2061-06-15,,,,1250,0.01,EUR,0.3,ON0002:1 TR0001:-1",
]
OUTRIGHTS = ["ON0001", "ON0002", "ON0003", "NX0001", "NX0002", "TR0001", "NO0001", "NO0002"]
STRATEGIES = ["OS0001", "OS0002", "OS0003", "XS0001", "NC0001"]
USER_OF = {"KITE0001": "KITEALGO", "KITE0002": "KITEALGO", "KITE0003": "KITERATE"}
MANAGERS = ["KITERISK", "CLEARING"]
ENTITIES = {"F": set(USER_OF), "GINDEX": {"KITE0001", "KITE0002"}} | {f"T{trader}": {trader} for trader in USER_OF}
EXPOSURES = ("EL", "ES", "EP")
OTHER_VERB = {"B": "S", "S": "B"}
READINGS = {
    "TradedNet": lambda counter: counter.traded_net,
    "TradedNetLong": lambda counter: counter.traded_net_long,
    "TradedNetShort": lambda counter: counter.traded_net_short,
    "BookedLong": lambda counter: counter.booked_long,
    "BookedShort": lambda counter: counter.booked_short,
    "BookedStrategySpreads": lambda counter: counter.booked_strategy_spreads,
    "TradedSpreads": lambda counter: counter.traded_spreads(),
}
MOST_ROUNDS = 6
# Hypothesis leaves rules out at random, so rounds go on until each of these has happened.
MUST_HAPPEN = {
    "order", "refused order", "modification", "cancel", "quote", "cross", "cancelled trade", "kill", "restart",
    "new day", "bundled trade", "traded spreads", "passed limit", "sheet changed", "carried position",
    "refused by a sum", *sum_formulas.MODES, "SmaMaxLong", "SmaMaxShort", "SmaMaxDailySum", "MaxOpenOrders",
}  # fmt: skip


class Limit(NamedTuple):
    manager: str
    entity: str
    scope: str
    type: str


managers, entities = st.sampled_from(MANAGERS), st.sampled_from(list(ENTITIES))
scopes = st.sampled_from(["ON", "", "NX", "TR", *OUTRIGHTS])
limits = st.builds(Limit, managers, entities, scopes, st.sampled_from(["TL", "TS", "EL", "ES"]))
limits |= st.builds(Limit, managers, entities, st.sampled_from(["ON", ""]), st.sampled_from(["TP", "EP"]))
traders, verbs, quantities = st.sampled_from(list(USER_OF)), st.sampled_from("BS"), st.integers(1, 9)
symbols = st.sampled_from(OUTRIGHTS + STRATEGIES)
orders = st.builds(Lots, traders, symbols, verbs, quantities, account=st.sampled_from(sum_formulas.ACCOUNTS))
bounds, picks, signs = st.integers(0, 15), st.integers(0, 99), st.sampled_from("=+-")
ticks = st.sampled_from([-1, -1, 0, 1])  # from the reference price, towards the other side
durations = st.sampled_from("JFE")

parsed = cache(parse)


def is_ptv(code):
    return 3100 <= code <= 3139


class Trading(RuleBasedStateMachine):
    """Each step runs its course, so nothing is on a wire when the gateway and the venue are compared."""

    def __init__(self, folder, per_side, seen):
        super().__init__()
        self.edits = [("[venue]\n", '[venue]\ngroup_position = "per_side"\n')] if per_side else []
        self.rig = Rig(folder, edits=self.edits, instruments=MORE_INSTRUMENTS)
        self.contracts = formulas.Contracts((folder / "instruments.csv").read_text().splitlines())
        self.per_side, self.seen = per_side, seen
        self.limits, self.users, self.passed = {}, {}, set()
        self.sums = sum_model.SumModel(self.rig, self.contracts, seen)

    def teardown(self):
        self.rig.journals.close()

    def user(self, name):
        name = USER_OF.get(name, name)
        if name not in self.users or self.users[name].is_closed:
            self.users[name] = self.rig.user(name)
        return self.users[name]

    def price(self, symbol, verb, ticks):
        row = self.contracts.rows[symbol]
        return Decimal(row["reference_price"]) + Decimal(row["tick"]) * (ticks if verb == "B" else -ticks)

    # What is true at the venue

    def trades(self):
        return formulas.standing_trades(map(parsed, self.rig.venue.users["KITELINK"].messages))

    def resting(self):
        """The firm's orders and quotes, each with the venue's own record of it."""
        return [
            (Lots(trader, its.book.symbol.decode(), its.verb.decode(), its.quantity, is_quote=its.is_quote), its)
            for its in self.rig.venue.market.resting()
            if (trader := its.trader.decode()) in USER_OF
        ]

    def pick_order(self, pick):
        open_orders = [(lots, its) for lots, its in self.resting() if not lots.is_quote]
        return open_orders[pick % len(open_orders)] if open_orders else (None, None)

    def expected(self, *further_orders):
        trades, resting = self.trades().values(), [*(lots for lots, _ in self.resting()), *further_orders]
        return {
            entity: formulas.counters(self.contracts, members, trades, resting, self.per_side)
            for entity, members in ENTITIES.items()
        }

    def usages(self, expected):
        """The usage of each limit on each scope that it covers."""
        return {
            (limit, scope): expected[limit.entity][scope][limit.type]
            for limit in self.limits
            for scope in ([limit.scope] if limit.scope else self.contracts.groups)
            if limit.type in expected[limit.entity][scope]
        }

    def exposures_broken_by(self, lots):
        before, after = self.usages(self.truth), self.usages(self.expected(lots))
        return [
            (limit, scope, usage)
            for (limit, scope), usage in after.items()
            if limit.type in EXPOSURES and usage > max(before[limit, scope], self.limits[limit])
        ]

    def priced(self, lots, ticks):
        return replace(lots, price=Fraction(self.price(lots.symbol, lots.verb, ticks)))

    def check_answer(self, answer, order, judgement):
        """What was forwarded breaks no sum, and what a sum refused does."""
        surely, maybe = judgement
        if answer.type == "ER":
            assert is_ptv(answer.code) or answer.code in maybe, answer
            self.seen["refused by a sum"] += answer.code in maybe
        else:
            assert not surely
            self.sums.forwarded(order)

    # The steps

    @initialize(
        first_limits=st.dictionaries(limits, bounds, min_size=4, max_size=8),
        first_orders=st.lists(orders, min_size=4, max_size=8),
        first_rows=st.lists(sum_model.rows, min_size=4, max_size=7),
    )
    def open_the_day(self, first_limits, first_orders, first_rows):
        self.load_sheet(first_rows)
        for limit, bound in first_limits.items():
            self.set_limit(limit, bound)
        for lots in first_orders:
            self.agrees_with_the_formulas()
            self.enter(lots, -1, "F" if lots.quantity % 2 else "J")

    @rule(lots=orders, ticks=ticks, duration=durations)
    def enter(self, lots, ticks, duration):
        broken, price = self.exposures_broken_by(lots), self.price(lots.symbol, lots.verb, ticks)
        judgement = self.sums.judge(order := self.priced(lots, ticks))
        answer = self.user(lots.trader).enter(
            lots.verb, lots.quantity, price, lots.symbol, trader=lots.trader, duration=duration, account=lots.account
        )
        self.check_answer(answer, order, judgement)
        assert answer.type == "ER" or not broken
        self.seen["order" if answer.type == "KE" else "refused order"] += 1

    @rule(lots=orders, offered=quantities)
    def take_from_the_street(self, lots, offered):
        price = self.price(lots.symbol, lots.verb, 0)
        assert verdict(self.rig.street.enter(OTHER_VERB[lots.verb], offered, price, lots.symbol)) == "KE"
        self.agrees_with_the_formulas()
        self.enter(lots, 0, "J")

    @rule(pick=picks, quantity=quantities)
    def be_filled_by_the_street(self, pick, quantity):
        if resting := self.resting():
            lots, _ = resting[pick % len(resting)]
            verb = OTHER_VERB[lots.verb]
            answer = self.rig.street.enter(verb, quantity, self.price(lots.symbol, verb, 1), lots.symbol, duration="E")
            assert verdict(answer) == "KE"

    @rule(pick=picks, sign=signs, quantity=quantities, ticks=ticks)
    def modify(self, pick, sign, quantity, ticks):
        lots, its = self.pick_order(pick)
        if lots is None:
            return
        added = {"=": quantity - lots.quantity, "+": quantity, "-": -quantity}[sign]
        broken = added > 0 and self.exposures_broken_by(Lots(lots.trader, lots.symbol, lots.verb, added))
        fields = order_fields(lots.verb, quantity, self.price(lots.symbol, lots.verb, ticks), lots.symbol)
        fields |= {"trader": lots.trader, "order_id": its.id.decode(), "duration": chr(its.terms.duration)}
        before = sum_formulas.lots_of(its)
        order = replace(self.priced(before, ticks), quantity=max(lots.quantity + added, 0))
        is_way_out = not order.quantity or (added <= 0 and order.price == before.price)
        surely, maybe = self.sums.judge(order, replaces=its)
        answer = self.user(lots.trader).ask("OM", sign=sign, **fields | {"account": before.account})
        self.check_answer(answer, order, (added > 0 and surely, maybe))
        if answer.type == "ER":
            assert added > 0 if is_ptv(answer.code) else not is_way_out, answer
        else:
            assert not broken
            self.seen["modification"] += 1

    @rule(pick=picks)
    def cancel(self, pick):
        lots, its = self.pick_order(pick)
        if lots is not None:
            names = {"trader": lots.trader, "order_id": its.id.decode(), **names_of(lots.symbol)}
            assert verdict(self.user(lots.trader).ask("XE", **names)) == "KZ"
            self.seen["cancel"] += 1

    @rule(
        trader=traders, symbol=symbols, entries=st.dictionaries(verbs, st.tuples(signs, quantities, ticks), min_size=1)
    )
    def quote(self, trader, symbol, entries):
        rows = [(symbol, verb, sign, size, self.price(symbol, verb, by)) for verb, (sign, size, by) in entries.items()]
        answer = self.user(trader).quote(*rows, trader=trader)
        assert verdict(answer) == "LA"
        self.seen["quote"] += len(rows) - len(answer.entries)

    @rule(trader=traders, symbol=symbols, quantity=quantities)
    def cross(self, trader, symbol, quantity):
        terms = {"quantity": quantity, "price": self.price(symbol, "B", 0), **names_of(symbol)}
        answer = self.user(trader).ask("OX", trader=trader, buy_account="CLIENT", sell_account="OTHER", **terms)
        if answer.type == "KO":
            self.sums.forwarded(*[self.priced(Lots(trader, symbol, verb, quantity), 0) for verb in "BS"])
        else:
            assert is_ptv(answer.code) or answer.code in (3153, 3154, 3155), answer
        self.seen["cross"] += answer.type == "KO"

    @rule(lots=orders)
    def trade_a_bundled_order(self, lots):
        """A cross nets to nothing, so only this shows where negotiated trades count."""
        street, price = self.rig.street, self.price(lots.symbol, lots.verb, 0)
        leg = {"quantity": lots.quantity, "price": price, **names_of(lots.symbol)}
        entries = [{**leg, "verb": lots.verb, "counterparty": street.trader}]
        judgement = self.sums.judge(order := self.priced(lots, 0))
        answer = self.user(lots.trader).ask("OB", trader=lots.trader, account=lots.account, entries=entries)
        self.check_answer(answer, order, judgement)
        if answer.type == "KB":
            names = {"proposal_id": answer.proposal_id, "leg_number": 1}
            assert verdict(street.ask("OA", verb=OTHER_VERB[lots.verb], accept="Y", **names, **leg)) == "KO"
            self.seen["bundled trade"] += 1

    @rule(pick=picks)
    def cancel_a_trade(self, pick):
        if trades := list(self.trades()):
            symbol, number, _ = trades[pick % len(trades)]
            assert verdict(self.rig.street.ask("ZB", trade_number=number, **names_of(symbol))) == "KO"
            self.seen["cancelled trade"] += 1

    @rule(limit=limits, bound=bounds)
    def set_limit(self, limit, bound):
        self.user(limit.manager).set_limit(limit.type, bound, limit.scope, limit.entity)
        self.limits[limit] = bound
        if bound is None:
            del self.limits[limit]

    def load_sheet(self, rows):
        self.rig.restart(limits=self.sums.set(rows), edits=self.edits, instruments=MORE_INSTRUMENTS)

    @rule(pick=picks, bound=st.none() | st.integers(0, 5))
    def tighten_or_remove_a_limit(self, pick, bound):
        if self.limits:
            self.set_limit(list(self.limits)[pick % len(self.limits)], bound)

    @rule(
        event=st.sampled_from(["kill", "restart", "new day", "sheet changed"]),
        entity=entities,
        rows=st.lists(sum_model.rows, min_size=2, max_size=3),
    )
    def interrupt(self, event, entity, rows):
        """One rule for the four, so that positions have time to build up between them."""
        if event == "kill":
            assert verdict(self.user("KITERISK").rt("C", entity)) == "KO"
            assert not [lots for lots, _ in self.resting() if lots.trader in ENTITIES[entity]]
        elif event == "restart":
            self.rig.restart()
        elif event == "sheet changed":
            self.load_sheet(rows)
        else:
            self.sums.day_ends()
            assert verdict(self.rig.street.ask("ZD")) == "KO"
            self.rig.advance(2)
            assert not self.trades()
        self.seen[event] += 1

    # What holds after each

    @invariant()
    def agrees_with_the_formulas(self):
        self.truth = self.expected()
        usages = self.usages(self.truth)
        self.check_counters()
        self.sums.check()
        self.check_gauges(usages)
        self.check_passed_limits(usages)
        self.seen["traded spreads"] += self.truth["F"]["ON"]["TradedSpreads"] > 0

    def check_counters(self):
        """A counter that the ledger has not made yet reads zero."""
        kept = self.rig.state().ledger.counters
        assert {entity for entity in kept if kept[entity]} <= set(ENTITIES)
        for entity, scopes in self.truth.items():
            assert set(kept.get(entity, ())) <= set(scopes)
            for scope, values in scopes.items():
                counter = kept.get(entity, {}).get(scope)
                wanted = {name: value for name, value in values.items() if name in READINGS}
                assert {name: READINGS[name](counter) if counter else 0 for name in wanted} == wanted, (entity, scope)

    def check_gauges(self, usages):
        kept = self.rig.state().ledger.counters
        found = [
            (
                Limit(gauge.rule.manager, entity, gauge.rule.scope, gauge.rule.kind.mk_type),
                scope,
                gauge.usage(),
                gauge.rule.bound,
            )
            for entity, counters in kept.items()
            for scope, counter in counters.items()
            for gauge in counter.gauges
        ]
        wanted = [
            (limit, scope, usage, self.limits[limit])
            for (limit, scope), usage in usages.items()
            if scope in kept.get(limit.entity, ())
        ]
        assert sorted(found) == sorted(wanted)

    def check_passed_limits(self, usages):
        passed = {key for key, usage in usages.items() if key[0].type not in EXPOSURES and usage > self.limits[key[0]]}
        for limit, scope in passed:
            for lots in [lots for lots, _ in self.resting() if lots.trader in ENTITIES[limit.entity]]:
                if limit.type != "TP":
                    bought = self.contracts.bought_in(scope, lots)
                    assert (bought if limit.type == "TL" else -bought) <= 0, (limit, lots)
                elif (limit, scope) not in self.passed and lots.symbol in STRATEGIES and not lots.is_quote:
                    # Strategy orders go when it becomes passed. Later ones that lower TradedSpreads may rest.
                    assert self.contracts.only_group(lots.symbol) != scope, (limit, lots)
        self.passed = passed
        self.seen["passed limit"] += len(passed)


@pytest.mark.parametrize("per_side", [False, True], ids=["net", "per_side"])
def test_every_counter_follows_the_formulas(tmp_path, per_side):
    numbers, seen = count(), Counter()
    for attempt in range(MOST_ROUNDS):
        machine = seed(2 * attempt + per_side)(lambda: Trading(tmp_path / str(next(numbers)), per_side, seen))
        run_state_machine_as_test(machine, settings=settings(max_examples=12, stateful_step_count=50, database=None))
        if set(+seen) >= MUST_HAPPEN:
            break
    assert set(+seen) >= MUST_HAPPEN
