"""Seeded walks through trading, reloads, corrections, new days and restarts."""

import random
from contextlib import suppress

import pytest
from msgspec.structs import asdict

from gateway.base.errors import GatewayError
from gateway.core import snapshot
from gateway.core.control import clearing, handover
from gateway.core.journal import events
from gateway.store import snapshots
from support.rig import OPERATOR, sheet
from support.users import limit

STEPS = 70
PRICES = {"NX0001": 8200, "NX0002": 8236, "NC0001": -36, "NO0002": 64, "UK0001": 6150, "ON0001": 97}
TRADERS = {"KITEALGO": "KITE0001", "KITERATE": "KITE0003", "KITENEW": "KITE0009"}
ENTITIES = ["F", "GINDEX", "TKITE0003", "TKITE0009"]
STRIKE = "NO,0003,North 40 call 8600,option,EQUITY,NORTH40,index,2061-06-17,8600,call,european_cash,4,0.1,EUR,50,"
NEW_USER = '[[users]]\nid = "KITENEW"\npassword = "new"\nrole = "trader"\ntraders = ["KITE0009"]\n'
CHANGES = [
    ("edits", ("[simulator]", NEW_USER + "[simulator]")),
    ("edits", ('[[users]]\nid = "KITERATE"\npassword = "demo"\nrole = "trader"\ntraders = ["KITE0003"]\n', "")),
    ("edits", ('INDEX = ["KITE0001", "KITE0002"]', 'OTHER = ["KITE0001"]')),
    ("edits", ("1.175", "1.25")),
    ("edits", ("max_count = 30", "max_count = 31")),
    ("instruments", STRIKE),
    ("listing_edits", ("EUR,8200", "EUR,8190")),
    ("listing_edits", ("index,2061-09-16", "index,2061-12-16")),
    ("listing_edits", ("UK,0001", "UL,0001")),
    ("listing_edits", ("NC,0001", "NC,0002")),
    ("limits", "MaxExposedLong 25"),
    ("limits", "MaxTradedShort 9 group=NX"),
    ("limits", "MaxTradedSpreads 5"),
    ("limits", "MaxOrderQuantity 4"),
    ("limits", "MaxDailySize 12 group=NX instrument=0001 mode=net"),
    ("limits", "SmaMaxLong 12 user=KITEALGO"),
    ("limits", "SmaMaxDailySum 9000000 user=KITEALGO"),
]


class Walk:
    def __init__(self, rig, seed):
        self.rig, self.random = rig, random.Random(seed)
        self.users, self.chosen, self.orders = {}, set(), []

    def user(self, name):
        if name not in self.users or self.users[name].is_closed:
            self.users[name] = self.rig.user(name)
        return self.users[name]

    def trader(self):
        return self.user(self.random.choice([user.id for user in self.rig.config.users if user.id in TRADERS]))

    def terms(self):
        symbol = self.random.choice(list(PRICES))
        return self.random.choice("BS"), self.random.randint(1, 5), PRICES[symbol], symbol

    def enter(self):
        answer = (user := self.trader()).enter(*self.terms())
        if answer is not None and answer.type == "KE":
            self.orders.append((user.name, answer))

    def trade(self):
        verb, *rest = self.terms()
        self.trader().enter(verb, *rest)
        if (order := self.rig.street.enter("S" if verb == "B" else "B", *rest)).type == "KE":
            self.rig.street.cancel(order)

    def quote(self):
        verb, lots, price, symbol = self.terms()
        if not self.rig.links["KITE"].holds_down and symbol[:2] in ("NX", "NO"):
            user = self.trader()
            if user.ask("BD", group=symbol[:2], account="QUOTES").type == "KD":
                user.start_quoting(symbol[:2])
                user.quote((symbol, verb, "=", lots, price))

    def cancel(self):
        if self.orders:
            name, order = self.orders.pop()
            if name in self.rig.state().members:
                self.user(name).cancel(order)

    def bust(self):
        for trade in self.trader().take("NT")[:1]:
            self.rig.street.ask("ZB", **{name: trade[name] for name in ("group", "instrument", "trade_number")})

    def manage(self):
        scope, entity = self.random.choice(["", "NX", "NX0002", "UK0001"]), self.random.choice(ENTITIES)
        self.user("KITERISK").mk(limit(self.random.choice(["EL", "OQ"]), self.random.randint(2, 20), scope, entity))

    def hand_over(self):
        firm = self.rig.gateway.firms["KITE"]
        event = events.HandedOver(OPERATOR, *self.random.sample(["KITERISK", "CLEARING"], 2))
        if handover.obstacle(firm, event) is None:
            handover.hand_over(firm, event)
            self.rig.dispatcher.flush()

    def kill(self):
        self.user("KITERISK").rt(self.random.choice("CCCDAA"), self.random.choice(["F", *ENTITIES]))

    def hold(self):
        self.rig.hold(from_venue=self.random.random() < 0.4)
        self.rig.advance()

    def correct(self):
        (verb, lots, _, symbol), firm = self.terms(), self.rig.gateway.firms["KITE"]
        if self.random.random() < 0.3:
            positions = {"CLIENT": {symbol: lots}}
            if clearing.obstacle_to_carrying(firm.state, positions) is None:
                clearing.carry(firm, events.Carried(OPERATOR, positions))
        else:
            trader = self.random.choice(list(TRADERS.values()))
            event = clearing.adjustment(firm.state, OPERATOR, trader, "CLIENT", symbol, verb == "B", lots, None)
            if isinstance(event, events.Adjusted):
                clearing.adjust(firm, event)
        self.rig.dispatcher.flush()
        self.rig.pump()

    def reload(self):
        chosen = self.chosen ^ set(self.random.sample(range(len(CHANGES)), 2))
        files = {"edits": [], "instruments": [], "listing_edits": [], "limits": []}
        for number in sorted(chosen):
            files[CHANGES[number][0]].append(CHANGES[number][1])
        with suppress(GatewayError):
            self.rig.reload(**files | {"limits": sheet(*files["limits"])})
            self.chosen = chosen
        self.compare()

    def roll(self):
        self.rig.release()
        self.rig.end_day()
        for user in self.users.values():
            user.leave()

    def restart(self):
        self.rig.restart()

    def compare(self):
        live = self.rig.state()
        replayed = snapshots.recover_firm(self.rig.config.gateway.data_dir, "KITE", is_live=True).state
        rebuilt = snapshot.restore(snapshot.save(live))
        for other in (replayed, rebuilt):
            assert stored(other) == stored(live)
            assert counted(other) == counted(live)


def stored(state):
    """Lanes are numbered in the order of the traders, which a rebuild may change."""
    saved = snapshot.save(state)
    return asdict(saved) | {
        "lanes": sorted(map(repr, saved.lanes)),
        "orders": {each.serial: asdict(each) | {"lane": saved.lanes[each.lane]} for each in saved.orders},
        "quoting": {
            (each.trader, each.group): [asdict(quote) | {"lane": saved.lanes[quote.lane]} for quote in each.quotes]
            for each in saved.quoting
        },
        "on_disconnect": {name: flags for name, flags in saved.on_disconnect.items() if flags != (False, True)},
    }


def counted(state):
    ledger = state.ledger
    gauges = [gauge for rule in ledger.gauged for gauge in rule.gauges if gauge.usage() > 0]
    lanes = [lane for of_trader in ledger.lanes.values() for lane in of_trader.values()]
    return (
        {(gauge.rule.limit, gauge.counter.scope): gauge.usage() for gauge in gauges},
        {lane.market.series.symbol: (lane.market.series.instrument, lane.market.series.point_value) for lane in lanes},
        {trader.id for trader in state.traders.values() if trader.member and trader.is_disabled},
        ledger.tallies.closing_positions(),
    )


@pytest.mark.parametrize("seed", range(12))
def test_live_replayed_and_rebuilt_states_agree(rig, seed):
    walk = Walk(rig, seed)
    weights = {walk.enter: 3, walk.trade: 6, walk.quote: 1, walk.cancel: 3, walk.bust: 1, walk.manage: 2}
    weights |= {walk.hand_over: 1}
    weights |= {walk.kill: 3, walk.hold: 2, walk.correct: 2, walk.reload: 7, walk.roll: 1, walk.restart: 1}
    for step in walk.random.choices(list(weights), list(weights.values()), k=STEPS):
        step()
    walk.compare()
    assert walk.chosen
