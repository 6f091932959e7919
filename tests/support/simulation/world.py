"""The real core, dispatcher, journals and matching engine, moved one random step at a time."""

import tempfile
from collections import Counter
from functools import cache, partial
from itertools import accumulate, count
from pathlib import Path
from random import Random

from config import load
from exchange.venue import Login, Odds, Venue
from gateway.core.control import actions, feeding
from gateway.core.control.perform import perform
from gateway.core.managers import LOCAL_OPERATOR
from gateway.core.trading import cancels
from gateway.net.dispatch import Dispatcher
from gateway.process.boot import boot
from gateway.store import files, snapshots
from gateway.store.journal import Journals
from protocol.clock import MILLISECOND, SECOND, Clock, session_of
from protocol.prices import PRICE_DECIMALS
from support.formulas import Contracts
from support.rig import MONDAY, write_config
from support.simulation import outages, readings, sheets
from support.simulation.audit import approvals
from support.simulation.audit.auditor import Auditor
from support.simulation.audit.controls import GUARDED
from support.simulation.audit.losses import MISDATED
from support.simulation.audit.measures import Measures
from support.simulation.disk import Crash, FaultyDisk, Fuse
from support.simulation.links import LinkWire
from support.simulation.officer import Officer
from support.simulation.operators import Operators
from support.simulation.prices import FED, Prices
from support.simulation.surprises import Surprises
from support.simulation.users import Manager, Member, Street

STEPS = 600
MOST_ROUNDS = 10_000
ONE_HUNDREDTH = 10 ** (PRICE_DECIMALS - 2)
SCRATCH = "/dev/shm" if Path("/dev/shm").is_dir() else None


@cache
def market(rows, expiry, margins, is_real, prevents_self_match, has_four_eyes=False):
    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        further = [sheets.misdated_row(expiry)]
        settings = sheets.SETTINGS + [sheets.REAL_VENUE] * is_real + sheets.FOUR_EYES * has_four_eyes
        limits = sheets.text(rows, prevents_self_match, has_four_eyes)
        config = load(write_config(Path(folder), limits, settings, further, margins=margins))
        contracts = Contracts((Path(folder) / "instruments.csv").read_text().splitlines())
    contracts.ratios = cache(contracts.ratios)
    logins = [Login(firm.venue_user, firm.venue_password, firm.id) for firm in config.firms]
    logins += [Login(each.id, each.password, each.firm, each.operator) for each in config.simulator.logins]
    return config, contracts, logins, Measures(contracts, margins, sheets.RATES)


def how_to_repeat(seed):
    return f"seed {seed} failed. Repeat it with: make simulate SEEDS={seed}"


def simulate(seed, kind_of_world=None):
    """Returns a tally of what happened, or raises."""
    with tempfile.TemporaryDirectory(dir=SCRATCH, prefix="sailgate-") as folder:
        world = (kind_of_world or World)(seed, Path(folder))
        try:
            world.play()
        finally:
            world.journals.close()
    return world.tally + Counter({f"real venue: {name}": times for name, times in world.venue.chances.tally.items()})


class World:
    kind_of_link = LinkWire
    outage_chance = 0.35
    wrong_expiry_chance = 0.35
    four_eyes_period = 5  # odd, so that it meets both dialects

    def __init__(self, seed, data_dir):
        self.random, self.tags, self.fuse = Random(seed), count(1), Fuse()
        self.is_real = seed % 2 == 1  # the venue speaks mx-1.21
        has_four_eyes = (seed + 1) % self.four_eyes_period == 0
        is_misdated = self.random.random() < self.wrong_expiry_chance
        ids_per_instrument = self.random.random() < 0.5
        self._expiry = sheets.WRONG_EXPIRY if is_misdated else sheets.TRUE_EXPIRY
        self_match = self.random.choice(("never", "never", "from the start", "from the first restart"))
        self._prevents_self_match_later, is_prevented = self_match != "never", self_match == "from the start"
        sheet = sheets.FIRST_ROWS, self._expiry, sheets.MARGINS, self.is_real, is_prevented, has_four_eyes
        self.config, _, _, self._measures = market(*sheet)
        true, contracts, logins, _ = market(sheets.FIRST_ROWS, sheets.TRUE_EXPIRY, sheets.MARGINS, self.is_real, False)
        self.clock = Clock(self.config.listing.timezone)
        self.clock.set(MONDAY, 0)
        heartbeat, choice = true.gateway.heartbeat_seconds * SECOND, self.random.choice
        odds = Odds(cancel_pending=choice((0.1, 0.4)), slow_cancel=0.3, lost_message=choice((0, 0.01, 0.03)))
        self.venue = Venue(true.listing, logins, self.clock, heartbeat, ids_per_instrument, seed=seed, odds=odds)
        self.auditor = Auditor(
            self.venue, contracts, sheets.PTV_LIMITS, is_misdated, self._measures, self.is_real, has_four_eyes
        )
        self.auditor.sums.rows, self.auditor.guards.prevents_self_match = sheets.FIRST_ROWS, is_prevented
        self.tally = self.auditor.tally
        self.disk = FaultyDisk(data_dir, self.random, self.fuse, self.auditor)
        self.journals = Journals(self.disk)
        self.gateway = self.dispatcher = None
        self.wires, self.links = [], {}
        self.silent_until, self.venue_down_until = Counter(), 0  # the first by firm
        self.is_calm = False
        self._linked_on = None  # the latest day on which every firm's logon was on disk
        self._has_outage = self.random.random() < self.outage_chance
        # An outage needs every user in the same day.
        self.has_freezes = not self._has_outage and self.random.random() < 0.5
        self._syncs_each_batch = self.random.random() < 0.1
        self._commit, self._has_run, self._is_woken = None, False, False
        self.prices = Prices(self.random)
        self.street, self.surprises, self._officer = Street(self), Surprises(self), Officer(self)
        self.operators = Operators(self) if has_four_eyes else None
        self.members = [
            Member(self, user.id, tuple(trader.encode() for trader in user.traders))
            for user in self.config.users
            if user.traders
        ]
        self.managers = [
            Manager(self, "KITERISK", ["KITE"], "CCD"),
            Manager(self, "CLEARING", ["KITE", "WREN"], "C"),
            Manager(self, "CONTROL1", ["KITE"], "A"),
        ]
        self.users = self.members + self.managers

    def is_guarded(self, firm):
        return self.operators is not None and firm == GUARDED

    def play(self):
        self.come_to_rest()
        self._usual, faults = self._mix()
        for _ in range(self.random.choice((0, 3, 6))):
            self._officer.act()
        if self._has_outage:
            before = self.random.randrange(STEPS // 4, STEPS * 3 // 4)
            self._run(self._usual | faults, before)
            outages.play(self)
            self._run(self._usual | faults, STEPS * 5 // 6 - before)
        else:
            self._run(self._usual | faults, STEPS)
        self._finish()

    def run_without_faults(self, steps):
        self._run(self._usual, steps)

    def _run(self, mix, steps):
        for step in self.random.choices(list(mix), cum_weights=list(accumulate(mix.values())), k=steps):
            self.auditor.now += 1
            try:
                step()
                self._drain_venue()
            except Crash as crash:
                self._die(crash)
        self.auditor.now += 1

    def _mix(self):
        """Each seed has its own weather: some faults never happen in it, and others often."""
        choice = self.random.choice
        usual = {
            self._move: choice((40, 60)),
            lambda: choice(self.members).act() if self.gateway else None: 10,
            lambda: choice(self.managers).act() if self.gateway else None: choice((1.5, 3)),
            self.street.act: 3.5,
            self.street.move_market: choice((0.5, 2)),
            self._officer.act: choice((0.3, 1.2)),
            self._feed_prices: choice((0, 0.5, 1.5)),
            self._run_sync: choice((2, 10)),
            self._resume: 8,
            self._pass_time: 5,
            self._accept_doubt: 2,
        }
        if self.operators:
            usual[self.operators.act] = choice((1.5, 4))
        faults = {
            self._light_fuse: 0.2,
            self._cut_link: 0.25,
            self._silence_link: 0.08,
            self._stall_link: 0.06,
            self.surprises.repeat: 0.5,
            self.surprises.say_harmless: 0.4,
            self.surprises.say_unknown: 0.12,
            self.surprises.garble_next_entry: 0.08,
            self.surprises.restart: 0.06,
            self._drop_user: 0.4,
            self._block_user: 0.3,
            self._fill_disk: 0.08,
            self._end_day: 0.12,
            self._reach_wrong_expiry: 0.3,
            self._take_snapshot: 0.12,
        }
        return usual, {fault: weight * choice((0, 1, 2)) for fault, weight in faults.items()}

    def _start(self):
        self.journals = Journals(self.disk)
        self.gateway = boot(self.config, self.journals, self.clock.wall)
        self.dispatcher = Dispatcher(
            self.gateway,
            self.journals,
            self._syncs_each_batch,
            lambda: self.clock.wall,
            lambda: self.clock.monotonic,
            lambda commit: setattr(self, "_commit", commit),
            lambda: setattr(self, "_is_woken", True),
            self._note,
        )
        self.dispatcher.flush()
        self.disk.was_unpowered = False
        self.check_recovered()

    def check_recovered(self):
        self.auditor.controls.check_remembered(*readings.controls(self.gateway))
        if self.operators:
            self.operators.check_recovered()
        for name, firm in self.gateway.firms.items():
            kept = readings.money_limits(firm), readings.marks(firm), readings.trips(firm)
            self.auditor.money[name].restarted(
                self._measures, readings.session(firm), readings.last_received(firm), *kept
            )

    def _note(self, _level, event, details):
        assert event != "old messages cannot be read from the journal", details
        self.tally[event] += 1
        for money in self.auditor.money.values() if event.startswith("the disk is nearly full") else ():
            money.disk_ran_low()

    def stop_gateway(self):
        self.journals.close()
        if self.operators and self.gateway:
            self.operators.stopped()
        self.gateway = self.dispatcher = self._commit = None
        self._has_run = self._is_woken = False
        self.auditor.sums.rows = sheets.FIRST_ROWS + sheets.LATER_ROWS
        margins = sheets.MARGINS if self.operators else self.random.choice(sheets.LATER_MARGINS)
        self.auditor.guards.prevents_self_match = self._prevents_self_match_later
        sheet = self.auditor.sums.rows, self._expiry, margins, self.is_real, self._prevents_self_match_later
        self.config, _, _, self._measures = market(*sheet, self.operators is not None)
        if self.operators:
            self.operators.edit_sheet()
        for money in self.auditor.money.values():
            money.may_have_lost(self.auditor.now)
        for wire in self.wires:
            wire.lose_gateway()

    def _die(self, crash):
        self.tally[f"crash {crash}"] += 1
        self.stop_gateway()
        if self.random.random() < 0.5:
            for stream, synced_at in self.disk.lose_power():
                self.tally["journal cut"] += 1
                users = [member.name for member in self.members if member.traders[0][:4].decode() == stream]
                self.auditor.journal_cut(stream, users, synced_at)
        if self.random.random() < 0.2:
            self._end_day()
        if self.random.random() < 0.15:
            self._light_fuse()

    def as_read(self, body):
        """What the gateway makes of a user's message. Only a planted bug changes it."""
        return body

    def _drain_venue(self):
        self.auditor.guards.check_trades()
        while connections := self.venue.with_output():
            for connection in connections:
                data, wire = self.venue.take_output(connection), self.links.get(connection)
                if wire is not None and not wire.is_broken:
                    wire.down += data

    def _move(self):
        first = self.random.randrange(len(self.wires) or 1)
        return any(wire.move() for wire in self.wires[first:] + self.wires[:first])

    def _run_sync(self):
        """The thread's work and the loop's hearing of it are separate steps."""
        if self._commit is None:
            return False
        if self._has_run:
            self._commit, self._has_run = None, False
            self.dispatcher.end_sync()
            if self.operators and self.dispatcher.is_synced():
                self.operators.synced()
        else:
            self._commit.run()
            self._has_run = True
        return True

    def _resume(self):
        if not self._is_woken:
            return False
        self._is_woken = False
        self.dispatcher.resume()
        return True

    def _pass_time(self, milliseconds=None):
        step = (milliseconds or self.random.choice((5, 20, 60, 60, 250, 1000))) * MILLISECOND
        for wire in self.links.values() if self.is_real else ():
            wire.keep_replay_going(self.clock.monotonic + step)
        self.clock.set(self.clock.wall + step, self.clock.monotonic + step)
        self.venue.tick()
        if self.gateway is None:
            self._start()
        for money in self.auditor.money.values():
            money.feed.ticked(self.clock.monotonic)
        unlinked = [name for name, firm in self.gateway.firms.items() if firm.venue is None]
        self.dispatcher.tick()
        if self.gateway.is_ready() and self._commit is None:
            self._linked_on = self.gateway.managers.state.today.date
        for name, money in self.auditor.money.items():
            firm = self.gateway.firms[name]
            if name in unlinked and firm.venue is not None:
                self.tally["replay ended by silence"] += 1
                money.settled()
            money.feed.check(feeding.stale_symbols(firm), partial(readings.is_quoted, firm))
            money.check_trips(readings.trips(firm) if money.limits else ())
            if not self.dispatcher.disk_is_low:
                money.disk_has_had_room()
        for firm, link in self.gateway.links.items():
            if link.is_due() and self.clock.monotonic < self.venue_down_until:
                self.dispatcher.link_failed(link, "the connection was refused")
            elif link.is_due():
                wire = self.kind_of_link(self, firm, link)
                self.links[wire.at_venue] = wire
                self.wires.append(wire)
                wire.open()

    def _feed_prices(self):
        if self.gateway is None:
            return
        firm, fed = self.random.choice(list(self.gateway.firms.values())), []
        for symbol in self.random.sample(FED, self.random.randint(1, 3)):
            prices = [self.prices.hundredths(symbol, ticks) for ticks in (-1, 1, 0)]
            prices = [None if self.random.random() < 0.2 else price for price in prices]
            self.auditor.money[firm.id].feed.fed(symbol.decode(), *prices, self.clock.monotonic)
            fed.append(actions.FedPrice(symbol.decode(), *(price and price * ONE_HUNDREDTH for price in prices)))
        self.operate(firm, actions.FeedPrices(firm=firm.id, user="", via="API", prices=fed))

    def _accept_doubt(self, may_wait=True):
        """The operator first has the venue remove the orders that the gateway cannot name.

        In an outage the operator waits, since what it wrote off would no longer be missed.
        """
        for firm in self.gateway.firms.values() if self.gateway and not self.auditor.losses.is_outage else ():
            if firm.state.doubt:
                if self.is_guarded(firm.id):
                    self.operators.ask(approvals.ACCEPTANCE, actions.Accept)
                    if may_wait and self.random.random() < 0.5:
                        continue
                self.tally["doubt accepted"] += 1
                self.auditor.losses.check_cause_of_doubt(firm.id, firm.state.doubt)
                self.auditor.losses.accepted(firm.id)
                for order in self.auditor.truth.open_at(firm.id):
                    if order.owner[:6] in self.auditor.truth.nameless:
                        self.venue.remove(order, b"M")
                if self.is_guarded(firm.id):
                    self.operators.approve_latest(approvals.ACCEPTANCE)
                else:
                    self.operate(firm, actions.Accept(firm.id))

    def start_afresh(self, firm):
        if self.is_guarded(firm.id):
            self.operators.ask(approvals.AFRESH, actions.StartAfresh)
            self.operators.approve_latest(approvals.AFRESH)
        else:
            self.operate(firm, actions.StartAfresh(firm.id))

    def operate(self, firm, action, by=LOCAL_OPERATOR):
        outcome = self.perform(firm, action, by)
        assert isinstance(outcome, actions.Outcome) and not outcome.refused, action
        self.answer(firm)

    def perform(self, firm, action, by):
        """Nothing is written or sent until `answer`, so the auditor can be told of the outcome first."""
        self.dispatcher.set_clock()
        return perform(firm, action, by)

    def answer(self, firm):
        cancels.report_kills(firm)
        self.dispatcher.flush()

    def _light_fuse(self):
        self.fuse.left = self.random.randrange(6)

    def _cut_link(self):
        if self.links:
            self.tally["link cut"] += 1
            self.random.choice(list(self.links.values())).cut()

    def _silence_link(self):
        if self.links:
            self.tally["link silent"] += 1
            until = self.clock.monotonic + self.random.choice((1, 7)) * SECOND
            self.silent_until[self.random.choice(list(self.links.values())).firm] = until

    def _stall_link(self):
        """A silence that lasts until the gateway has given the link up, with orders and a kill waiting behind it."""
        if self.gateway:
            member = self.random.choice(self.members)
            self.silent_until[member.traders[0][:4].decode()] = self.clock.monotonic + 6 * SECOND
            for user in (member, self.managers[1]):
                user.act()
                self.settle()
            self._pass_time(5500)
            self._pass_time(500)

    def _drop_user(self):
        self.tally["user dropped"] += 1
        self.random.choice(self.users).leave()

    def _block_user(self):
        if (wire := self.random.choice(self.users).wire) is not None and wire.is_at_gateway:
            self.tally["user blocked"] += 1
            wire.connection.is_blocked, wire.connection.blocked_since = True, self.gateway.clock.monotonic

    def _fill_disk(self):
        disk = self.disk
        if disk.is_nearly_full:
            disk.is_nearly_full = False
        elif disk.has_reserve and self.random.random() < 0.6:
            disk.is_full = True
        else:
            disk.is_nearly_full = True

    def _end_day(self):
        """Only the previous day can be asked for again, so none ends while a user has yet to finish that."""
        day = self.venue.market.day
        if self.is_real and self._linked_on != day:
            return  # nothing in that dialect tells of a session that came and went after a TT
        if all(user.session.decode() == session_of(day) for user in self.users):
            self.tally["day ended" if self.gateway else "day ended while away"] += 1
            self.end_day_at_venue()
            if self.random.random() < 0.3:
                self._light_fuse()

    def set_date(self):
        """A real venue's sessions have no dates, so only the clock tells the gateway how many days it has missed."""
        days = (self.venue.market.day - self.clock.trading_day()).days if self.is_real else 0
        self.clock.set(self.clock.wall + days * 86_400 * SECOND, self.clock.monotonic)

    def _reach_wrong_expiry(self):
        if self.gateway and self._expiry == sheets.WRONG_EXPIRY and not self.auditor.losses.has_expired():
            self.random.choice(self.members).enter_misdated()
            self.settle()
            self._end_day()

    def end_day_at_venue(self):
        had_expired = self.auditor.losses.has_expired()
        self.street.end_day()
        self.auditor.day_opened()
        if self.auditor.losses.has_expired() and not had_expired:
            lasting = [order for order in self.venue.market.resting() if order.book.symbol == MISDATED]
            self.tally["order outlived a wrong expiry"] += sum(order.user.firm != b"CRWD" for order in lasting)
            if lasting and self.random.random() < 0.5:
                self.street.take(self.random.choice(lasting))

    def _take_snapshot(self):
        stream = self.random.choice(files.streams(self.disk.data_dir))
        if snapshots.take(self.disk.data_dir, stream):
            self.tally["snapshot"] += 1
            self.disk.note_snapshot(stream)

    def settle(self):
        for _ in range(MOST_ROUNDS):
            self._drain_venue()
            if not (self._move() or self._run_sync() or self._resume()):
                return
        raise AssertionError("the simulation does not come to rest")

    def come_to_rest(self, may_halt=False, absent=()):
        users = [user for user in self.users if user not in absent]
        self.fuse.left, self.disk.is_nearly_full = None, False
        self.is_calm, quiet_rounds = True, 0
        if self.auditor.truth.may_have_lost_a_leg():
            for proposal in self.venue.proposals():
                proposal.due = 0
        for _ in range(40):
            self._pass_time(1000)
            for user in users:
                if user.wire is None:
                    user.connect()
            self.settle()
            firms = self.gateway.firms.values()
            is_linked = all(firm.venue or firm.state.halt for firm in firms) if may_halt else self.gateway.is_ready()
            is_quiet = is_linked and all(user.is_open or user.is_frozen for user in users)
            is_quiet &= not self.venue.pending_cancels()
            is_quiet &= all(until <= self.clock.monotonic for until in self.silent_until.values())
            quiet_rounds = quiet_rounds + 1 if is_quiet else 0
            if quiet_rounds == 2:
                self.is_calm = False
                return
        raise AssertionError(f"the gateway does not recover: {readings.halts(self.gateway)}")

    def _thaw(self):
        """A trader can be activated once a day, so a user may stay frozen."""
        frozen = [member for member in self.members if member.is_frozen]
        for member in self.members:
            if member.is_open:
                member.wire.logon.check_may_stay()
        for trader in [trader for member in frozen for trader in member.traders]:
            self.managers[2].activate(trader)
        if frozen:
            self.come_to_rest()

    def _finish(self):
        self.come_to_rest()
        self._thaw()
        for firm in self.gateway.firms.values():
            self.auditor.losses.check_doubt(firm.id, firm.state.doubt)
        if any(firm.state.doubt for firm in self.gateway.firms.values()):
            self._accept_doubt(may_wait=False)
            self.come_to_rest()
        for _ in range(self.config.gateway.heartbeat_seconds):
            if any(money.awaits_heartbeat() for money in self.auditor.money.values()):
                self.come_to_rest()
        self.auditor.check_at_rest()
        self.auditor.controls.check_remembered(*readings.controls(self.gateway))
        if self.operators:
            self.operators.check_suspended()
        for firm in self.gateway.firms.values():
            self.auditor.check_counters(
                firm.id, readings.counters(firm), readings.sums(firm.state), readings.ratios(firm)
            )
            self.auditor.money[firm.id].check_at_rest(readings.figures(firm))
        # A member that leaves loses its quotes. It hears of that first, so that the day stands still for the recap.
        self.is_calm = True
        users = [user for user in self.users if not user.is_frozen]
        for recap in (None, []):
            for user in users:
                user.leave()
                user.recap = recap
                user.connect()
            self.settle()
        for user in users:
            user.hand_in_recap()
